//! CSV and its relatives, and plain lists of addresses.

use anyhow::{anyhow, bail};

use super::{
    Field, Kind, Sink, cell,
    rows::{self, Row},
};
use crate::policy::{KNOWN_TAGS, Tags};

pub(super) fn read(text: &str, sink: &mut Sink<'_>) -> anyhow::Result<()> {
    let rows = rows::split(text)?;
    let has_address = |row: &Row| row.cells.iter().any(|cell| rows::has_address(cell));
    let first_address = rows.iter().position(has_address).unwrap_or(rows.len());

    // Titles stand above the header. Below it, every row is data and must read as such.
    let mut preamble = rows.iter().take(first_address).enumerate().rev();
    let header = preamble.find_map(|(position, row)| Some((position, Header::of(row)?)));
    let (titles, body) = rows.split_at(header.as_ref().map_or(first_address, |header| header.0));
    for Row { line, cells } in titles {
        if cell::hides_an_address(&cells.join(" ")) {
            bail!("line {line}: write the address whole and by itself, or start the line with #");
        } else if body.is_empty() {
            bail!("line {line}: it is no address, no # comment, and no header with `address`");
        } else if header.is_none() {
            sink.warn(format!("line {line} has no address, and was taken for a title"));
        }
    }
    for row in body {
        let outcome = match &header {
            Some((_, header)) if row.cells == header.row.cells => Ok(()),
            Some((_, header)) if header.width > 1 => header.read(row, sink),
            Some(_) | None => read_loose(row, sink),
        };
        outcome.map_err(|error| anyhow!("line {}: {error}", row.line))?;
    }
    Ok(())
}

struct Header<'a> {
    row: &'a Row,
    width: usize,
    address: usize,
    name: Option<usize>,
    domain: Option<usize>,
    tags: Vec<usize>,
}

impl<'a> Header<'a> {
    fn of(row: &'a Row) -> Option<Self> {
        let columns = |wanted| {
            let fields = row.cells.iter().map(|heading| Field::named(heading)).enumerate();
            fields.filter_map(move |(column, field)| {
                field.filter(|(field, _)| *field == wanted).map(|(_, rank)| (rank, column))
            })
        };
        let best = |field| columns(field).min().map(|(_, column)| column);
        Some(Self {
            row,
            width: row.cells.iter().rposition(|heading| !heading.is_empty())? + 1,
            address: best(Field::Address)?,
            name: best(Field::Name),
            domain: best(Field::Domain),
            tags: columns(Field::Tags).map(|(_, column)| column).collect(),
        })
    }

    fn read(&self, row: &Row, sink: &mut Sink<'_>) -> Result<(), String> {
        let text = |column: Option<usize>| column.and_then(|c| row.cells.get(c)).map_or("", |s| s);
        let address = cell::address(text(Some(self.address)))?;

        // A stray delimiter moves the tags out of their column. A list needs only its addresses.
        let is_directory = *sink.kind == Kind::Directory;
        let mut surplus = row.cells.iter().skip(self.width).filter(|cell| !cell.is_empty());
        if surplus.any(|cell| is_directory || rows::has_address(cell))
            || is_directory && KNOWN_TAGS.contains(&text(self.domain))
        {
            return Err(format!(
                "its cells do not match the header on line {}; a cell that holds the delimiter \
                 needs quotes, with no space before them",
                self.row.line
            ));
        }
        for (column, other) in row.cells.iter().enumerate() {
            let starts_with_address = rows::words(other).next().is_some_and(cell::is_address_like);
            if starts_with_address && cell::address(other).as_ref() != Ok(&address) {
                sink.warn(format!("the addresses in column {} are not read", column + 1));
            }
        }
        let mut tags: Option<Tags> = None;
        for text in self.tags.iter().filter_map(|column| row.cells.get(*column)) {
            tags.get_or_insert_default().extend(sink.tags(text)?.iter());
        }
        sink.add(address, text(self.name), text(self.domain), tags)
    }
}

/// Every address on the row counts, but for those in a cell's `#` comment. The rest names them.
fn read_loose(row: &Row, sink: &mut Sink<'_>) -> Result<(), String> {
    let (mut addresses, mut note) = (Vec::new(), Vec::new());
    for text in &row.cells {
        let (content, comment) = match text.split_once('#') {
            Some((content, comment)) if !addresses.is_empty() || rows::has_address(content) => {
                (content, comment)
            }
            Some(_) | None => (text.as_str(), ""),
        };
        for word in rows::words(content) {
            if cell::is_address_like(word) {
                addresses.push(cell::address(word)?);
            } else {
                note.push(word);
            }
        }
        note.extend(comment.split_whitespace());
    }
    if addresses.is_empty() {
        let first = row.cells.iter().find(|cell| !cell.is_empty());
        addresses.push(cell::address(first.map_or("", |cell| cell))?);
    }
    addresses.into_iter().try_for_each(|address| sink.add(address, &note.join(" "), "", None))
}
