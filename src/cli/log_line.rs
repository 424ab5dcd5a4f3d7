//! A log line as plain text. It reads as tracing-subscriber's does, whose styling and escaping, a
//! character at a time, cost more than screening the transaction that the line is about.

use std::fmt::{self, Debug, Write};

use jiff::Timestamp;
use tracing::{
    Event, Subscriber,
    field::{Field, Visit},
};
use tracing_subscriber::{
    fmt::{FmtContext, FormatEvent, FormatFields, format::Writer},
    registry::LookupSpan,
};

/// The format of a log line where there is no terminal.
pub(super) struct PlainLine;

impl<S, N> FormatEvent<S, N> for PlainLine
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    N: for<'a> FormatFields<'a> + 'static,
{
    fn format_event(
        &self,
        _: &FmtContext<'_, S, N>,
        mut line: Writer<'_>,
        event: &Event<'_>,
    ) -> fmt::Result {
        write!(line, "{:.6} {:>5}", Timestamp::now(), event.metadata().level())?;
        event.record(&mut Fields(line.by_ref()));
        line.write_char('\n')
    }
}

/// Writes into a `String`, which cannot fail.
struct Fields<W>(W);

impl<W: Write> Fields<W> {
    fn start(&mut self, field: &Field) {
        let name = if field.name() == "message" { [" ", "", ""] } else { [" ", field.name(), "="] };
        name.into_iter().try_for_each(|part| self.0.write_str(part)).ok();
    }
}

impl<W: Write> Visit for Fields<W> {
    fn record_str(&mut self, field: &Field, text: &str) {
        self.start(field);
        if is_plain(text) {
            ["\"", text, "\""].into_iter().try_for_each(|part| self.0.write_str(part)).ok();
        } else {
            write!(self.0, "{text:?}").ok();
        }
    }

    fn record_debug(&mut self, field: &Field, value: &dyn Debug) {
        self.start(field);
        write!(Harmless(&mut self.0), "{value:?}").ok();
    }
}

/// Lets no text drive a terminal, or start what looks like a line of the guard's.
struct Harmless<W>(W);

impl<W: Write> Write for Harmless<W> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        if is_plain(text) {
            return self.0.write_str(text);
        }
        text.chars().try_for_each(|character| match character {
            '\n' => self.0.write_str("\n    "),
            control if control.is_control() => write!(self.0, "{}", control.escape_debug()),
            other => self.0.write_char(other),
        })
    }
}

/// With no early exit, so that it compiles to vector instructions.
fn is_plain(text: &str) -> bool {
    let is_plain = |byte| (b' '..=b'~').contains(&byte) & (byte != b'"') & (byte != b'\\');
    text.bytes().fold(true, |all, byte| all & is_plain(byte))
}

#[cfg(test)]
mod tests {
    use std::{fs, sync::Arc};

    #[test]
    fn text_cannot_forge_a_line_or_a_field() {
        let log = tempfile::NamedTempFile::new().unwrap();
        let lines = tracing_subscriber::fmt().event_format(super::PlainLine);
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
