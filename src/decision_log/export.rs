//! Decisions as lines of a file.

use std::io;

use serde_json::Value;

use super::Record;

/// What a spreadsheet takes for the start of a formula, in both widths.
const FORMULA_STARTS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];

const COLUMNS: [&str; 18] = [
    "time",
    "id",
    "hash",
    "inner_hash",
    "decision",
    "previously_forwarded",
    "outcome",
    "upstream_status",
    "upstream_result",
    "route",
    "client",
    "policy_version",
    "directory_version",
    "messages",
    "findings",
    "exceptions",
    "parties",
    "envelope_xdr",
];

/// The file formats of an export.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::EnumString)]
#[strum(serialize_all = "lowercase")]
pub(crate) enum Format {
    Jsonl,
    Csv,
}

impl Format {
    pub(crate) fn heading(self) -> io::Result<Vec<u8>> {
        match self {
            Self::Jsonl => Ok(Vec::new()),
            Self::Csv => row(COLUMNS),
        }
    }

    pub(crate) fn line(self, record: &Record) -> io::Result<Vec<u8>> {
        if self == Self::Jsonl {
            return Ok((serde_json::to_string(record)? + "\n").into_bytes());
        }
        let fields = serde_json::to_value(record)?;
        row(COLUMNS.map(|column| {
            defused(&match fields.get(column) {
                _ if column == "messages" => {
                    record.of_findings("message").collect::<Vec<_>>().join(" ")
                }
                None | Some(Value::Null) => String::new(),
                Some(Value::String(text)) => text.clone(),
                Some(other) => other.to_string(),
            })
        }))
    }
}

fn row(cells: [impl AsRef<[u8]>; COLUMNS.len()]) -> io::Result<Vec<u8>> {
    let mut writer =
        csv::WriterBuilder::new().terminator(csv::Terminator::CRLF).from_writer(Vec::new());
    writer.write_record(cells)?;
    writer.into_inner().map_err(|error| error.into_error())
}

/// Puts an apostrophe wherever a formula could start. That is not only the cell's start: a
/// spreadsheet set to another delimiter cuts the line elsewhere.
fn defused(cell: &str) -> String {
    let (mut safe, mut may_start) = (String::with_capacity(cell.len()), true);
    for character in cell.chars() {
        if may_start && FORMULA_STARTS.contains(&character) {
            safe.push('\'');
        }
        let is_skipped = character.is_whitespace() || character.is_control() || character == '"';
        may_start = ",;\t\r\n".contains(character) || may_start && is_skipped;
        safe.push(character);
    }
    safe
}

#[cfg(test)]
mod tests {
    use super::defused;

    #[test]
    fn no_piece_of_a_cell_starts_a_formula() {
        for (cell, expected) in [
            ("=1+1", "'=1+1"),
            (" \t@SUM(A1)", " \t'@SUM(A1)"),
            ("a;\"-2\n＝3", "a;\"'-2\n'＝3"),
            ("AAAA+b== memo-required", "AAAA+b== memo-required"),
        ] {
            assert_eq!(defused(cell), expected);
        }
    }
}
