//! Records as CSV, with a line for each.

use std::io;

use super::Exported;

/// What a spreadsheet takes for the start of a formula, in both widths.
const FORMULA_STARTS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];

pub(super) fn heading<R: Exported>() -> io::Result<Vec<u8>> {
    row(R::csv_columns())
}

pub(super) fn line(record: &impl Exported) -> io::Result<Vec<u8>> {
    row(record.csv_row()?.iter().map(|cell| defused(cell)))
}

fn row(cells: impl Iterator<Item: AsRef<[u8]>>) -> io::Result<Vec<u8>> {
    let mut writer =
        csv::WriterBuilder::new().terminator(csv::Terminator::CRLF).from_writer(Vec::new());
    writer.write_record(cells)?;
    writer.into_inner().map_err(|error| error.into_error())
}

/// Puts an apostrophe wherever a formula could start. That is not only the cell's start: a
/// spreadsheet set to another delimiter cuts the line elsewhere.
fn defused(cell: &str) -> String {
    let mut safe = String::with_capacity(cell.len());
    let mut may_start = true;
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
