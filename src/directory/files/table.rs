//! CSV and its relatives, and plain lists of addresses.

use anyhow::{anyhow, bail};

use super::{
    Field, Kind, Sink,
    cell::{self, Found},
    header::{Choice, Header},
    memo,
    rows::{self, Row},
};
use crate::policy::{KNOWN_TAGS, Tags};

pub(super) fn read(text: &str, sink: &mut Sink<'_>) -> anyhow::Result<()> {
    let rows = rows::split(text)?;
    let has_address = |row: &Row| row.cells.iter().any(|cell| rows::has_address(cell));
    let (preamble, data) = rows.split_at(rows.iter().position(has_address).unwrap_or(rows.len()));

    // Titles stand above the header. Below it, every row is data and must read as such.
    let header = Header::find(preamble, data, sink.kind)?;
    let is_guess = header.as_ref().is_none_or(|header| header.chosen_by == Choice::Content);
    let (above, body) = match &header {
        Some(header) if !is_guess => rows.split_at(header.position),
        Some(_) | None => (preamble, data),
    };
    for Row { line, cells } in above {
        if cell::hides_an_address(&cells.join(" ")) {
            bail!("line {line}: write the address whole and by itself, or start the line with #");
        } else if header.is_none() && body.is_empty() {
            bail!("line {line}: it is no address, no # comment, and no header with `address`");
        } else if is_guess && header.as_ref().is_none_or(|header| header.row.line != *line) {
            sink.warn(format!("line {line} has no address, and was taken for a title"));
        }
    }
    let with_memos = header.as_ref().filter(|header| header.memo.is_some());
    let has_unread_memos = with_memos.is_none() && preamble.iter().any(heads_memos);
    for row in body {
        let first = sink.entries.len();
        let outcome = match &header {
            Some(header) if row.cells == header.row.cells => Ok(()),
            Some(header) if header.width > 1 || header.chosen_by == Choice::Operator => {
                header.read(row, sink)
            }
            Some(_) => {
                Loose::of(&row.cells).and_then(Loose::without_quotes).and_then(|all| all.add(sink))
            }
            None => Loose::of(&row.cells).and_then(|all| all.add(sink)),
        };
        outcome.map_err(|error| anyhow!("line {}: {error}", row.line))?;
        if has_unread_memos || with_memos.is_some_and(|header| header.surplus(row).next().is_some())
        {
            sink.doubt_memos(first, row.line);
        }
    }
    Ok(())
}

/// Whether it would be a header with memos under another delimiter.
fn heads_memos(row: &Row) -> bool {
    let headings = row.cells.iter().flat_map(|cell| cell.split(rows::DELIMITERS));
    let fields = Vec::from_iter(headings.filter_map(Field::named).map(|(field, _)| field));
    fields.contains(&Field::Address) && fields.contains(&Field::Memo)
}

impl Header<'_> {
    fn surplus<'a>(&self, row: &'a Row) -> impl Iterator<Item = &'a String> + use<'a> {
        row.cells.iter().skip(self.width).filter(|cell| !cell.is_empty())
    }

    fn read(&self, row: &Row, sink: &mut Sink<'_>) -> Result<(), String> {
        let text = |column: Option<usize>| column.and_then(|c| row.cells.get(c)).map_or("", |s| s);
        let own = text(Some(self.address));
        let addresses = match self.chosen_by {
            Choice::Heading => {
                let (address, memo) = memo::split(own);
                vec![(cell::address(address)?, memo)]
            }
            Choice::Operator if own.is_empty() => {
                sink.warn(format!("rows with nothing in column {} are skipped", self.address + 1));
                Vec::new()
            }
            Choice::Operator | Choice::Content => Loose::of(&[own])?.without_quotes()?.addresses,
        };

        // A stray delimiter moves the tags out of their column. A list needs only its addresses.
        let is_directory = *sink.kind == Kind::Directory;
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
                sink.warn(format!("the addresses in column {} are not read", column + 1));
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
            let memo = memo.or_else(|| memo::in_cell(text(self.memo)));
            sink.add((address, memo), &name, text(self.domain), tags.clone())
        })
    }
}

/// Every address in some cells, but for those in a `#` comment. The rest names them.
struct Loose<'a> {
    /// Each with its memo.
    addresses: Vec<(Found, Option<String>)>,
    note: Vec<&'a str>,
    /// Whether words stand between two addresses, so that the second may be part of a note.
    may_quote: bool,
}

impl<'a> Loose<'a> {
    fn of(cells: &'a [impl AsRef<str>]) -> Result<Self, String> {
        let (mut addresses, mut note) = (Vec::new(), Vec::new());
        let (mut is_in_note, mut may_quote) = (false, false);
        for text in cells.iter().map(AsRef::as_ref) {
            let (content, comment) = match text.split_once('#') {
                Some((content, comment)) if !addresses.is_empty() || rows::has_address(content) => {
                    (content, comment)
                }
                Some(_) | None => (text, ""),
            };
            for word in rows::words(content) {
                if cell::is_address_like(word) {
                    addresses.push((cell::address(word)?, memo::in_address(word)));
                    may_quote |= is_in_note;
                } else {
                    note.push(word);
                    is_in_note = !addresses.is_empty();
                }
            }
            note.extend(comment.split_whitespace());
        }
        if addresses.is_empty() {
            let first = cells.iter().map(AsRef::as_ref).find(|cell| !cell.is_empty());
            addresses.push((cell::address(first.unwrap_or_default())?, None));
        }
        let noted = memo::in_note(&note.join(" "));
        for (_, memo) in addresses.iter_mut().filter(|(_, memo)| memo.is_none()) {
            memo.clone_from(&noted);
        }
        Ok(Self { addresses, note, may_quote })
    }

    fn without_quotes(self) -> Result<Self, String> {
        if self.may_quote {
            return Err("it is unclear whether its second address is to be listed; give that one \
                        a row of its own, or put a # before the note"
                .to_owned());
        }
        Ok(self)
    }

    fn add(self, sink: &mut Sink<'_>) -> Result<(), String> {
        let name = self.note.join(" ");
        self.addresses.into_iter().try_for_each(|address| sink.add(address, &name, "", None))
    }
}
