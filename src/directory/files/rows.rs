//! Splits delimited text into rows that know their line.

use anyhow::bail;

use super::{cell, link};

pub(super) const DELIMITERS: [char; 4] = [',', ';', '\t', '|'];

/// One row of a table, and the line on which it starts.
pub(super) struct ListRow {
    pub(super) line: usize,
    /// Trimmed.
    pub(super) cells: Vec<String>,
}

impl ListRow {
    /// How many of its cells are not empty.
    pub(super) fn filled(&self) -> usize {
        self.cells.iter().filter(|text| !text.is_empty()).count()
    }

    /// `None` for a row of dashes, which underlines a header. A link beside an address, or after
    /// other words, is a note. Any other stands in for its address.
    pub(super) fn tidied(mut self) -> Option<Self> {
        let is_bare = |word: &str| !link::is_link(word) && cell::has_the_shape_of_an_address(word);
        if self.cells.iter().any(|text| text.contains('/'))
            && !self.cells.iter().flat_map(|text| words(text)).any(is_bare)
        {
            for text in self.cells.iter_mut().filter(|text| starts_with_a_link(text)) {
                *text = Vec::from_iter(text.split(' ').map(link::unlinked)).join(" ");
            }
        }
        let is_filled = |text: &String| cell::trim(text).contains(|c| !"-: ".contains(c));
        self.cells.iter().any(is_filled).then_some(self)
    }
}

/// After a bullet or a number, if it has one.
fn starts_with_a_link(text: &str) -> bool {
    let first = text.split(' ').find(|word| word.contains(char::is_alphabetic));
    first.is_some_and(|word| link::unlinked(word) != word)
}

pub(super) fn may_name_an_address(ListRow { cells, .. }: &ListRow) -> bool {
    cells.iter().flat_map(|text| words(text)).any(cell::may_be_an_address)
}

pub(super) fn quotes_an_address(text: &str) -> bool {
    words(text).any(cell::has_the_shape_of_an_address)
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

pub(super) fn split(text: &str) -> anyhow::Result<Vec<ListRow>> {
    let rows = split_at(text, delimiter(text))?;
    if let Some(row) = rows.iter().find(|row| swallows_a_row(row, cell::is_address_like)) {
        bail!("line {}: a quoted cell runs on over an address; is its quote closed?", row.line);
    }
    Ok(rows.into_iter().filter_map(ListRow::tidied).collect())
}

/// A quote that is not closed would take all the lines after it, so such a line loses its quotes.
pub(super) fn with_quotes_closed<'a>(lines: impl Iterator<Item = &'a str>) -> String {
    let closed = lines.map(|line| match line.matches('"').count() % 2 {
        0 => format!("{line}\n"),
        _ => format!("{}\n", line.replace('"', "")),
    });
    closed.collect()
}

/// The rows as they are, with their cells trimmed.
pub(super) fn split_at(text: &str, delimiter: char) -> anyhow::Result<Vec<ListRow>> {
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(delimiter as u8)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let mut rows = Vec::new();
    for record in reader.records() {
        let record = record?;
        // A record's position is that of the empty lines before it.
        let line = record.position().map_or(0, |position| {
            let rest = text.as_bytes().get(position.byte() as usize..).unwrap_or_default();
            position.line() as usize + rest.iter().take_while(|byte| **byte == b'\n').count()
        });
        rows.push(ListRow {
            line,
            cells: record.iter().map(|cell| cell.trim().to_owned()).collect(),
        });
    }
    Ok(rows)
}

/// Whether a later line of a quoted cell has a field that starts with what rows are read for.
pub(super) fn swallows_a_row(row: &ListRow, is_sought: fn(&str) -> bool) -> bool {
    let lines = row.cells.iter().flat_map(|cell| cell.lines().skip(1));
    let mut fields = lines.flat_map(|line| line.split(DELIMITERS));
    fields.any(|field| field.split_whitespace().next().map(link::unlinked).is_some_and(is_sought))
}

/// The delimiter is what stands beside an address, since names and tags may hold any of them.
fn delimiter(text: &str) -> char {
    let beside_address = |line: &str| {
        let word = words(line).find(|word| cell::address(link::unlinked(word)).is_ok())?;
        let (before, after) = line.split_once(word)?;
        let is_content = |c: &char| !matches!(c, ' ' | '\u{a0}');
        let neighbours = [after.chars().find(is_content), before.chars().rfind(is_content)];
        neighbours.into_iter().flatten().find(|c| DELIMITERS.contains(c))
    };
    let first_seen = || text.chars().find(|c| DELIMITERS.contains(c));
    text.lines().find_map(beside_address).or_else(first_seen).unwrap_or(',')
}
