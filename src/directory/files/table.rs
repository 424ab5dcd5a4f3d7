//! CSV and its relatives, and plain lists of addresses.

use std::collections::BTreeMap;

use anyhow::bail;

use super::{
    Field, Kind, Sink, cell,
    header::{Choice, Header},
    link,
    loose::Loose,
    memo,
    rows::{self, ListRow},
    side::{self, Sections},
};
use crate::{
    policy::{KNOWN_TAGS, Tags},
    transaction::is_federation_name,
};

/// `text` is `original` without its comments, which may be headings.
pub(super) fn read(text: &str, original: &str, sink: &mut Sink) -> anyhow::Result<()> {
    let mut rows = match rows::split(text) {
        Err(_) if sink.is_lenient() => rows::split(&rows::with_quotes_closed(text.lines())),
        rows => rows,
    }?;
    skip_the_honest(&mut rows, (1..).zip(original.lines()), sink);
    read_rows(&rows, sink)
}

/// Somebody else's list may also have the addresses that it clears, under a heading.
pub(super) fn skip_the_honest(
    rows: &mut Vec<ListRow>,
    lines: impl Iterator<Item = (usize, impl AsRef<str>)>,
    sink: &mut Sink,
) {
    if !sink.is_lenient() {
        return;
    }
    let mut sections = Sections::default();
    let mut honest = BTreeMap::new();
    for (number, line) in lines {
        if rows::words(line.as_ref()).map(link::unlinked).any(cell::is_address_like) {
            honest.extend(sections.honest_since().map(|heading| (number, heading)));
        } else {
            sections.note_heading(number, line.as_ref());
        }
    }
    rows.retain(|ListRow { line, .. }| {
        let Some(heading) = honest.get(line) else { return true };
        let cause = format_args!("the heading on line {heading} says that it is honest");
        sink.report.skip(format_args!("line {line}"), cause);
        false
    });
}

pub(super) fn read_rows(rows: &[ListRow], sink: &mut Sink) -> anyhow::Result<()> {
    let has_address = |row: &ListRow| row.cells.iter().any(|cell| rows::has_address(cell));
    let (preamble, data) = rows.split_at(rows.iter().position(has_address).unwrap_or(rows.len()));

    // It has no address, so nothing else would say what is wrong with it.
    if data.is_empty()
        && let Some((row, error)) = rows.iter().find_map(with_a_federation_name)
    {
        bail!("line {}: {error}", row.line);
    }

    // Titles stand above the header. Below it, every row is data and must read as such.
    let header = Header::find(preamble, data, &sink.kind)?;
    let is_guess = header.as_ref().is_none_or(|header| header.chosen_by == Choice::Content);
    let (above, body) = match &header {
        Some(header) if !is_guess => rows.split_at(header.position),
        Some(_) | None => (preamble, data),
    };
    for row @ ListRow { line, cells } in above {
        let place = format!("line {line}");
        if let Some((_, error)) = with_a_federation_name(row) {
            sink.flaw(place, error)?;
        } else if cell::hides_an_address(&cells.join(" ")) {
            sink.flaw(place, "write the address whole and by itself, or start the line with #")?;
        } else if header.is_none() && body.is_empty() {
            bail!("{place}: it is no address, no # comment, and no header with `address`");
        } else if is_guess && header.as_ref().is_none_or(|header| header.row.line != *line) {
            sink.report.warn(format!("{place} has no address, and was taken for a title"));
        }
    }
    let with_memos = header.as_ref().filter(|header| !header.memo.is_empty());
    let has_unread_memos = with_memos.is_none() && preamble.iter().any(heads_memos);
    for row in body {
        let first = sink.entries.len();
        let outcome = match &header {
            Some(header) if row.cells == header.row.cells => Ok(()),
            Some(header) if header.width > 1 || header.chosen_by == Choice::Operator => {
                header.read(row, sink)
            }
            Some(_) => Loose::of(&row.cells).without_quotes().and_then(|all| sink.add_loose(all)),
            None => sink.add_loose(Loose::of(&row.cells)),
        };
        if let Err(error) = outcome {
            sink.flaw(format_args!("line {}", row.line), error)?;
        }
        if has_unread_memos || with_memos.is_some_and(|header| header.may_have_moved(row)) {
            sink.doubt_memos(first, row.line);
        }
    }
    Ok(())
}

/// The row, and why that name is no address.
fn with_a_federation_name(row: &ListRow) -> Option<(&ListRow, String)> {
    let mut words = row.cells.iter().flat_map(|text| rows::words(text)).map(cell::trim);
    Some((row, cell::address(words.find(|word| is_federation_name(word))?).err()?))
}

/// Whether it would be a header with memos under another delimiter.
fn heads_memos(row: &ListRow) -> bool {
    let headings = row.cells.iter().flat_map(|cell| cell.split(rows::DELIMITERS));
    let fields = Vec::from_iter(headings.filter_map(Field::named).map(|(field, _)| field));
    fields.contains(&Field::Address) && fields.contains(&Field::Memo)
}

impl Header<'_> {
    fn surplus<'a>(&self, row: &'a ListRow) -> impl Iterator<Item = &'a String> + use<'a> {
        row.cells.iter().skip(self.width).filter(|cell| !cell.is_empty())
    }

    /// Whether a stray delimiter may have put another cell in the place of the row's memo.
    fn may_have_moved(&self, row: &ListRow) -> bool {
        let is_text = |memo: &str| !memo.chars().all(char::is_numeric);
        self.surplus(row).next().is_some()
            || row.cells.len() > self.row.cells.len()
                && self.memo.read(&row.cells).memo().is_some_and(is_text)
    }

    fn read(&self, row: &ListRow, sink: &mut Sink) -> Result<(), String> {
        let text = |column: Option<usize>| column.and_then(|c| row.cells.get(c)).map_or("", |s| s);
        let mut fields = self.row.cells.iter().zip(&row.cells);
        if sink.is_lenient() && fields.any(|(key, value)| side::marks_as_honest(key, value)) {
            return Err("its status says that it is honest".to_owned());
        }
        let own = text(Some(self.address));
        let addresses = match self.chosen_by {
            Choice::Heading => {
                let (address, memo) = memo::split(own);
                vec![(cell::address(address)?, memo)]
            }
            Choice::Operator if own.is_empty() => {
                let column = self.address + 1;
                sink.report.warn(format!("rows with nothing in column {column} are skipped"));
                Vec::new()
            }
            Choice::Operator | Choice::Content => {
                Loose::of(&[link::unlinked(own)]).without_quotes()?.without_flaw()?
            }
        };

        // A stray delimiter moves the tags out of their column. A list needs only its addresses.
        let is_directory = sink.kind == Kind::Directory;
        if self.surplus(row).any(|cell| is_directory || rows::has_address(cell))
            || is_directory && KNOWN_TAGS.contains(&text(self.domain))
        {
            return Err(format!(
                "its cells do not match the header on line {}; a cell that holds the delimiter \
                 needs quotes, with no space before them",
                self.row.line
            ));
        }
        let others = row.cells.iter().enumerate().filter(|(column, _)| *column != self.address);
        for (column, other) in others.clone() {
            let is_unread = match self.chosen_by {
                Choice::Heading => rows::starts_with_address(other),
                Choice::Content => rows::has_address(other),
                // A stray delimiter may have pushed it out of the named column.
                Choice::Operator => {
                    rows::starts_with_address(other) && !self.expects_addresses_in(column)
                }
            };
            if is_unread
                && !cell::address(other)
                    .is_ok_and(|same| addresses.iter().any(|(own, _)| *own == same))
            {
                sink.report.warn(format!("the addresses in column {} are not read", column + 1));
            }
        }
        let mut tags: Option<Tags> = None;
        for text in self.tags.iter().filter_map(|column| row.cells.get(*column)) {
            tags.get_or_insert_default().extend(sink.tags(text)?.iter());
        }
        let name = match (self.name, self.chosen_by) {
            (None, Choice::Content | Choice::Operator) => {
                let rest = others.flat_map(|(_, text)| rows::words(text));
                Vec::from_iter(rest.filter(|word| !cell::is_address_like(word))).join(" ")
            }
            (column, _) => text(column).to_owned(),
        };
        addresses.into_iter().try_for_each(|(address, memo)| {
            let memo = memo.or(|| self.memo.read(&row.cells));
            sink.add((address, memo), &name, text(self.domain), tags.clone())
        })
    }
}
