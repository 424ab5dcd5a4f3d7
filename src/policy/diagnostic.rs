//! A complaint about a policy or a file of settings, with its place and a way to mend it.

use std::ops::Range;

/// An error or a warning about one place in such a file.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Diagnostic {
    pub(super) span: Range<usize>,
    pub(super) message: String,
    pub(super) help: String,
    /// Whether the line must not be shown, as it holds a secret key.
    pub(super) secret: bool,
}

impl Diagnostic {
    pub(crate) fn new(
        span: Range<usize>,
        message: impl Into<String>,
        help: impl Into<String>,
    ) -> Self {
        Self { span, message: message.into(), help: help.into(), secret: false }
    }

    /// `found` is none of `known`: suggests the closest, or lists them all.
    pub(super) fn unknown(span: Range<usize>, what: &str, found: &str, known: &[&str]) -> Self {
        let help = match closest(found, known) {
            Some(word) => format!("did you mean `{word}`?"),
            None => format!("expected one of: {}", known.join(", ")),
        };
        Self::new(span, format!("unknown {what} `{}`", found.escape_debug()), help)
    }

    pub(crate) fn without_its_line(self) -> Self {
        Self { secret: true, ..self }
    }

    /// As compilers do: `file:line:column`, then the line with the fault marked.
    pub(crate) fn render(&self, file: &str, text: &str) -> String {
        let (before, after) = text.split_at_checked(self.span.start).unwrap_or((text, ""));
        let number = before.matches('\n').count() + 1;
        let head = before.rsplit('\n').next().unwrap_or_default();
        let tail = after.lines().next().unwrap_or_default();
        let column = head.chars().count();
        let mut out = format!("{file}:{number}:{}: {}\n", column + 1, self.message);
        let gutter = " ".repeat(number.to_string().len());
        if !self.secret {
            let line = format!("{head}{tail}").replace(char::is_control, " ");
            let width = tail.get(..self.span.len()).unwrap_or(tail).chars().count().max(1);
            let marker = " ".repeat(column) + &"^".repeat(width);
            out += &format!("  {number} | {line}\n  {gutter} | {marker}\n");
        }
        out + &format!("  {gutter} = help: {}", self.help)
    }
}

/// The one of `known` that was most likely meant.
pub(crate) fn closest<'a>(found: &str, known: &[&'a str]) -> Option<&'a str> {
    let found = found.to_lowercase();
    let scored = known.iter().map(|word| (strsim::jaro_winkler(&found, word), *word));
    let (score, word) = scored.max_by(|a, b| a.0.total_cmp(&b.0))?;
    (score > 0.8).then_some(word)
}
