//! The fields of a text log line. tracing's own format lets a line break through, so a stranger's
//! text could forge a line.

use std::fmt::{self, Write};

use tracing_subscriber::{
    field::MakeExt,
    fmt::{FormatFields, format::debug_fn},
};

pub(super) fn escaped() -> impl for<'a> FormatFields<'a> {
    let field = debug_fn(|line, field, value| match field.name() {
        "message" => write!(Harmless(line), "{value:?}"),
        name => write!(Harmless(line), "{name}={value:?}"),
    });
    field.delimited(" ")
}

/// Lets no text drive a terminal, or start what looks like a line of the guard's.
struct Harmless<W>(W);

impl<W: Write> Write for Harmless<W> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        // With no early exit, so that it compiles to vector instructions.
        let is_plain = text.bytes().fold(true, |all, byte| all & (b' '..=b'~').contains(&byte));
        if is_plain {
            return self.0.write_str(text);
        }
        text.chars().try_for_each(|character| match character {
            '\n' => self.0.write_str("\n    "),
            control if control.is_control() => write!(self.0, "{}", control.escape_debug()),
            other => self.0.write_char(other),
        })
    }
}

#[cfg(test)]
mod tests {
    use std::{fs, sync::Arc};

    #[test]
    fn text_cannot_forge_a_line_or_a_field() {
        let log = tempfile::NamedTempFile::new().unwrap();
        let lines = tracing_subscriber::fmt().with_ansi(false).with_target(false);
        let lines = lines.fmt_fields(super::escaped());
        let lines = lines.with_writer(Arc::new(log.reopen().unwrap())).finish();
        let text = "é\" a=\u{1b}[2J\r\n2030";
        tracing::subscriber::with_default(lines, || {
            tracing::warn!(plain = "a b", quoted = text, count = 2, "said {text}");
        });
        let written = fs::read_to_string(log.path()).unwrap();
        let (time, rest) = written.split_once(' ').unwrap();
        assert_eq!(time.len(), "2030-01-01T00:00:00.000000Z".len());
        assert_eq!(
            rest,
            " WARN said é\" a=\\u{1b}[2J\\r\n    2030 \
             plain=\"a b\" quoted=\"é\\\" a=\\u{1b}[2J\\r\\n2030\" count=2\n"
        );
    }
}
