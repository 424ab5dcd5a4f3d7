//! A complaint about a policy or a file of settings, with its place and a way to mend it.

use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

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

    /// Each as compilers do: `file:line:column`, then the line with the fault marked.
    pub(crate) fn render_all(all: &[Self], file: &str, text: &str) -> Vec<String> {
        let line_breaks = Vec::from_iter(memchr::memchr_iter(b'\n', text.as_bytes()));
        let render = |one: &Self| {
            let line = line_breaks.partition_point(|at| *at < one.span.start) + 1;
            one.render(file, text, line)
        };
        all.iter().map(render).collect()
    }

    fn render(&self, file: &str, text: &str, line: usize) -> String {
        let (before, after) = text.split_at_checked(self.span.start).unwrap_or((text, ""));
        let head = before.rsplit('\n').next().unwrap_or_default();
        let tail = after.lines().next().unwrap_or_default();
        let column = head.chars().count() + 1;
        let marked = head.len()..head.len() + tail.floor_char_boundary(self.span.len());
        // Only the one line, since the renderer goes through all that it is given.
        let quote = Snippet::source([head, tail].concat())
            .line_start(line)
            .annotation(AnnotationKind::Primary.span(marked));
        let details = Group::with_level(Level::ERROR)
            .elements((!self.secret).then_some(quote))
            .element(Level::HELP.message(&self.help));
        let details = Renderer::plain().render(&[details]);
        format!("{file}:{line}:{column}: {}\n{details}", self.message)
    }
}

/// The one of `known` that was most likely meant.
pub(crate) fn closest<'a>(found: &str, known: &[&'a str]) -> Option<&'a str> {
    let found = found.to_lowercase();
    let scored = known.iter().map(|word| (strsim::jaro_winkler(&found, word), *word));
    let (score, word) = scored.max_by(|a, b| a.0.total_cmp(&b.0))?;
    (score > 0.8).then_some(word)
}
