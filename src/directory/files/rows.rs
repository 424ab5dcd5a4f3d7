//! Splits delimited text into rows that know their line.

use anyhow::bail;

use super::cell;

pub(super) const DELIMITERS: [char; 4] = [',', ';', '\t', '|'];

/// One row of a table, and the line on which it starts.
pub(super) struct Row {
    pub(super) line: usize,
    /// Trimmed. At least one is not empty.
    pub(super) cells: Vec<String>,
}

pub(super) fn has_address(line: &str) -> bool {
    words(line).any(cell::is_address_like)
}

pub(super) fn starts_with_address(text: &str) -> bool {
    words(text).next().is_some_and(cell::is_address_like)
}

pub(super) fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| c.is_whitespace() || DELIMITERS.contains(&c)).filter(|w| !w.is_empty())
}

pub(super) fn split(text: &str) -> anyhow::Result<Vec<Row>> {
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(delimiter(text) as u8)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let mut rows = Vec::new();
    for record in reader.records() {
        let record = record?;
        // A record's position is that of the empty lines before it.
        let line = record.position().map_or(0, |position| {
            let skipped = text.bytes().skip(position.byte() as usize).take_while(|b| *b == b'\n');
            position.line() as usize + skipped.count()
        });
        if record.iter().any(swallows_a_row) {
            bail!("line {line}: a quoted cell runs on over an address; is its quote closed?");
        }
        let cells: Vec<String> = record.iter().map(|cell| cell.trim().to_owned()).collect();
        // Rows of dashes underline a header.
        if cells.iter().any(|text| cell::trim(text).contains(|c| !"-: ".contains(c))) {
            rows.push(Row { line, cells });
        }
    }
    Ok(rows)
}

/// Whether a later line of a quoted cell has an address as a field of its own.
fn swallows_a_row(cell: &str) -> bool {
    let mut fields = cell.lines().skip(1).flat_map(|line| line.split(DELIMITERS));
    fields.any(|field| field.split_whitespace().next().is_some_and(cell::is_address_like))
}

/// The delimiter is what stands beside an address, since names and tags may hold any of them.
fn delimiter(text: &str) -> char {
    let beside_address = |line: &str| {
        let word = words(line).find(|word| cell::address(word).is_ok())?;
        let (before, after) = line.split_once(word)?;
        let is_content = |c: &char| !matches!(c, ' ' | '\u{a0}');
        let neighbours = [after.chars().find(is_content), before.chars().rfind(is_content)];
        neighbours.into_iter().flatten().find(|c| DELIMITERS.contains(c))
    };
    let first_seen = || text.chars().find(|c| DELIMITERS.contains(c));
    text.lines().find_map(beside_address).or_else(first_seen).unwrap_or(',')
}
