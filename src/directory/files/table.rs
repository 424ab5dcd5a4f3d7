//! CSV and its relatives, and plain lists of addresses.

use anyhow::{anyhow, bail};

use super::{
    Field, Kind, Sink, cell,
    rows::{self, Row},
};

pub(super) fn read(text: &str, sink: &mut Sink<'_>) -> anyhow::Result<()> {
    let rows = rows::split(text)?;
    let has_address = |row: &Row| row.cells.iter().any(|cell| rows::has_address(cell));
    let (preamble, body) = rows.split_at(rows.iter().position(has_address).unwrap_or(rows.len()));

    // Titles stand above the header. Below it, every row is data and must read as such.
    let header = (preamble.iter().enumerate().rev())
        .find_map(|(position, row)| Some((position, Header::of(row)?)));
    let Some((position, header)) = header else { return read_headless(preamble, body, sink) };
    for row in rows.iter().skip(position + 1).filter(|row| row.cells != header.row.cells) {
        header.read(row, sink).map_err(|error| at(row, error))?;
    }
    Ok(())
}

fn at(row: &Row, error: String) -> anyhow::Error {
    anyhow!("line {}: {error}", row.line)
}

struct Header<'a> {
    row: &'a Row,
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
            address: best(Field::Address)?,
            name: best(Field::Name),
            domain: best(Field::Domain),
            tags: columns(Field::Tags).map(|(_, column)| column).collect(),
        })
    }

    fn read(&self, row: &Row, sink: &mut Sink<'_>) -> Result<(), String> {
        let text = |column: Option<usize>| column.and_then(|c| row.cells.get(c)).map_or("", |s| s);
        let address = cell::address(text(Some(self.address)))?;
        let width = self.row.cells.iter().rposition(|c| !c.is_empty()).map_or(0, |last| last + 1);
        let mut surplus = row.cells.iter().skip(width).filter(|cell| !cell.is_empty());
        // A shifted column could turn a tag into a domain. A list needs only its addresses.
        if surplus.any(|cell| *sink.kind == Kind::Directory || rows::has_address(cell)) {
            return Err(format!(
                "it has more cells than the header on line {}; \
                 put quotes around a cell that holds the delimiter",
                self.row.line
            ));
        }
        let others = row.cells.iter().enumerate().filter(|(column, _)| *column != self.address);
        for (column, _) in
            others.filter(|(_, cell)| cell::address(cell).is_ok_and(|a| a != address))
        {
            sink.warn_once(format!("the addresses in column {} are not read", column + 1));
        }
        let tags: Vec<String> =
            self.tags.iter().filter_map(|c| row.cells.get(*c)).cloned().collect();
        let tags = (!tags.is_empty()).then_some(tags.as_slice());
        sink.add(address, text(self.name), text(self.domain), tags)
    }
}

fn read_headless(titles: &[Row], body: &[Row], sink: &mut Sink<'_>) -> anyhow::Result<()> {
    for title in titles {
        let text = title.cells.join(" ");
        if let Some(word) = rows::words(&text).find(|word| is_start_of_address(word)) {
            cell::address(word).map_err(|error| at(title, error))?;
        }
        if body.is_empty() {
            bail!("line {}: it is neither an address, a header nor a # comment", title.line);
        }
        sink.warnings
            .push(format!("line {} has no address, and was taken for a title", title.line));
    }
    body.iter().try_for_each(|row| read_loose(row, sink).map_err(|error| at(row, error)))
}

/// Tells an abbreviated address, such as `GABC…XYZ`, from a word of a title.
fn is_start_of_address(word: &str) -> bool {
    let abbreviated = word.contains('…') || word.contains("..");
    let letters = word.chars().filter(|c| !"….".contains(*c));
    word.starts_with(['G', 'C', 'M'])
        && letters.clone().all(|c| c.is_ascii_uppercase() || c.is_ascii_digit())
        && (abbreviated
            || letters.count() >= 12
            || word.starts_with("GA") && word.contains(char::is_numeric))
}

/// Every address on the row counts, up to a `#` comment; the rest names them.
fn read_loose(row: &Row, sink: &mut Sink<'_>) -> Result<(), String> {
    let text = row.cells.join(" ");
    let (mut addresses, mut note, mut commented) = (Vec::new(), Vec::new(), false);
    for word in rows::words(&text) {
        let (word, comment) = word
            .split_once('#')
            .filter(|_| !word.contains("://"))
            .map_or((word, None), |(word, comment)| (word, Some(comment)));
        if !commented && cell::is_address_like(word) {
            addresses.push(cell::address(word)?);
        } else {
            note.push(word);
        }
        commented |= comment.is_some() && !addresses.is_empty();
        note.extend(comment);
    }
    if addresses.is_empty() {
        cell::address(row.cells.iter().find(|cell| !cell.is_empty()).map_or("", |cell| cell))?;
    }
    note.retain(|word| !word.is_empty());
    addresses.into_iter().try_for_each(|address| sink.add(address, &note.join(" "), "", None))
}
