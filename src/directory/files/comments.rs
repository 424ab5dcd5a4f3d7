//! Tells comment lines from rows that merely start with `#`.

use super::{Sink, cell, rows::DELIMITERS};

/// Empties comment lines before a quote in one can mislead a parser, and keeps the line numbers.
pub(super) fn blank(text: &str, sink: &mut Sink) -> String {
    let lines = (1..).zip(text.split_inclusive('\n'));
    lines.map(|(number, line)| if is_comment(number, line, sink) { "\n" } else { line }).collect()
}

pub(super) fn is_comment(number: usize, line: &str, sink: &mut Sink) -> bool {
    // Spreadsheets quote a comment that holds the delimiter.
    let line = line.trim_start();
    let line = line.strip_prefix('"').unwrap_or(line);
    let Some(rest) = line.strip_prefix('#') else { return line.starts_with("//") };
    let mut cells = rest.split(DELIMITERS);
    let first = cells.next().unwrap_or_default();
    if cell::address(first).is_ok() {
        return true;
    }
    // A mistyped one counts too, so that it becomes an error.
    let is_address = |text: &str| {
        cell::is_address_like(text) && cell::trim(text).chars().all(char::is_alphanumeric)
    };
    if !cells.any(is_address) {
        // A lone `#` heads a column of row numbers, and `#12` is one of them.
        let is_heading = first.trim_matches('"').is_empty() && rest.contains(char::is_alphabetic);
        let is_numbered = first.starts_with(char::is_numeric) && super::rows::has_address(rest);
        return !is_heading && !is_numbered;
    }
    // `#N/A,G…` is a row, and `# Old case,G…` was one. Neither is certain, so both are reported.
    let is_comment = first.starts_with(' ') && first.trim().parse::<u64>().is_err();
    if !first.trim().chars().all(char::is_numeric) {
        let reading = if is_comment { "a comment" } else { "a row; a comment starts with `# `" };
        sink.report
            .warn(format!("line {number} has # before an address; it was read as {reading}"));
    }
    is_comment
}
