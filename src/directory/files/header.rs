//! Finds a table's heading row, and the column whose addresses are meant.

use std::collections::BTreeSet;

use anyhow::bail;

use super::{
    Field, Kind, cell, link,
    memo::MemoColumns,
    rows::{self, ListRow, quotes_an_address},
};

// Words in headings. They tell a heading from a title and stop a guess, but never choose a column.
const ADDRESSES: &[&str] = &["address", "wallet"];
const CHAINS: &[&str] = &["stellar", "xlm", "crypto"];
const SUSPECTS: &[&str] = &["suspect", "scam", "thief", "attack", "fraud", "hack", "perpetrator"];
const BYSTANDERS: &[&str] = &["victim", "reporter", "reported by", "complainant"];

/// A table's heading row, and what its columns hold.
pub(super) struct Header<'a> {
    /// Among the rows.
    pub(super) position: usize,
    pub(super) row: &'a ListRow,
    pub(super) width: usize,
    pub(super) address: usize,
    pub(super) chosen_by: Choice,
    pub(super) name: Option<usize>,
    pub(super) domain: Option<usize>,
    pub(super) memo: MemoColumns,
    pub(super) tags: Vec<usize>,
}

/// What says that the address column is the one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Choice {
    /// A heading such as `address`.
    Heading,
    /// No other column holds addresses.
    Content,
    /// `FILE#COLUMN`, or its heading where `Address` means a street. A row may leave it empty.
    Operator,
}

impl<'a> Header<'a> {
    /// `preamble` has the rows above the first address, and `data` the rest. Fails rather than
    /// guesses: the wrong column blocks the victims, and lets the thieves through.
    pub(super) fn find(
        preamble: &'a [ListRow],
        data: &[ListRow],
        kind: &Kind,
    ) -> anyhow::Result<Option<Self>> {
        let is_list = match kind {
            Kind::List { column: Some(name), .. } => return Self::named(name, preamble, data),
            Kind::List { column: None, .. } => true,
            Kind::Directory => false,
        };
        let known =
            preamble.iter().enumerate().rev().find_map(|(position, row)| {
                Some((position, row, columns(row, Field::Address).min()?))
            });
        let Some((position, row, (rank, address))) = known else {
            return if is_list { Self::inferred(preamble, data) } else { Ok(None) };
        };
        if is_list && let Some(wallets) = beside_streets(row, address, data)? {
            return Ok(Some(Self::new(position, row, wallets, Choice::Operator)));
        }
        let header = Self::new(position, row, address, Choice::Heading);
        if is_list && header.width > 1 {
            // An `account` beside other addresses may be the victim's. So may an `address` beside
            // a second one, or beside a `scammer`.
            let is_rival = |other: &usize| {
                let heading = heading(row, *other);
                *other != address
                    && (rank > 0
                        || Field::named(heading) == Some((Field::Address, 0))
                        || has_any(heading, SUSPECTS))
            };
            let holding = holding_addresses(row, data);
            if holding.iter().any(is_rival) {
                return unclear(row, holding);
            }
        }
        Ok(Some(header))
    }

    fn named(
        name: &str,
        preamble: &'a [ListRow],
        data: &[ListRow],
    ) -> anyhow::Result<Option<Self>> {
        for (position, row) in preamble.iter().enumerate().rev() {
            let matching = (0..row.cells.len()).filter(|n| is_named(heading(row, *n), name));
            match *Vec::from_iter(matching) {
                [] => {}
                [column] => return Ok(Some(Self::new(position, row, column, Choice::Operator))),
                _ => bail!("line {}: several columns have the heading {name:?}", row.line),
            }
        }
        match (preamble.last(), data) {
            (Some(row), _) => {
                let all = listed(row, 0..row.cells.len());
                bail!("line {}: no column has the heading {name:?}; there are {all}", row.line)
            }
            (None, [_, ..]) => bail!("it has no heading row, so leave out the #COLUMN"),
            (None, []) => Ok(None),
        }
    }

    /// For a list with no heading that the guard knows.
    fn inferred(preamble: &'a [ListRow], data: &[ListRow]) -> anyhow::Result<Option<Self>> {
        // Titles and rows without an address may stand on either side of the headings.
        let has_telling_word = |row: &ListRow| row.cells.iter().any(|text| is_telling(text));
        let rows = preamble.iter().enumerate();
        let fullest = rows.max_by_key(|(_, row)| (row.filled(), has_telling_word(row)));
        let Some((position, row)) = fullest else { return Ok(None) };
        let header = |column| Some(Self::new(position, row, column, Choice::Content));
        let is_about_bystanders = |column| has_any(heading(row, column), BYSTANDERS);

        if data.is_empty() {
            // An emptied list may keep its headings. An error message must not pass for them.
            let most_words = if row.filled() > 1 { 3 } else { 1 };
            let is_heading = |text: &String| is_telling(text) && words_in(text) <= most_words;
            let is_last = position + 1 == preamble.len() && (row.filled() > 1 || position == 0);
            return Ok(row.cells.iter().position(is_heading).filter(|_| is_last).and_then(header));
        }
        let holding = holding_addresses(row, data);
        if row.filled() == 1 {
            let only = row.cells.iter().position(|text| !text.is_empty()).unwrap_or_default();
            return match heading(row, only) {
                text if !is_telling(text) || words_in(text) > 3 => Ok(None),
                _ if only > 0 && !holding.contains(&only) => Ok(None),
                _ if is_about_bystanders(only) => unclear(row, [only]),
                _ => Ok(header(only)),
            };
        }
        let is_title = data.iter().all(|row| row.cells.len() < 2)
            || holding.first().is_some_and(|first| *first >= row.cells.len());
        // A title with a comma looks like headings, and a heading may be in any language. So
        // addresses in notes are passed over only under headings that leave no doubt.
        let leaves_no_doubt = |only| {
            let is_dated = row.cells.iter().any(|text| text.contains(char::is_numeric));
            is_telling(heading(row, only)) && !is_dated
                || columns_where(data, |_, text| quotes_an_address(text)) == [only]
        };
        match *holding {
            _ if is_title => Ok(None),
            [only] if !is_about_bystanders(only) && leaves_no_doubt(only) => Ok(header(only)),
            [] | [_] => unclear(row, 0..row.cells.len()),
            _ => unclear(row, holding),
        }
    }

    /// Whether the heading of `column` says that it has addresses of some kind.
    pub(super) fn expects_addresses_in(&self, column: usize) -> bool {
        is_telling(heading(self.row, column))
    }

    fn new(position: usize, row: &'a ListRow, address: usize, chosen_by: Choice) -> Self {
        let others = |field| columns(row, field).filter(move |(_, column)| *column != address);
        let best = |field| others(field).min().map(|(_, column)| column);
        Self {
            position,
            row,
            width: row.cells.iter().rposition(|heading| !heading.is_empty()).map_or(0, |n| n + 1),
            address,
            chosen_by,
            name: best(Field::Name),
            domain: best(Field::Domain),
            memo: MemoColumns::under(&row.cells).without(address),
            tags: others(Field::Tags).map(|(_, column)| column).collect(),
        }
    }
}

/// In any letter case and spacing.
pub(super) fn is_named(heading: &str, name: &str) -> bool {
    let plain = |text| Vec::from_iter(cell::trim(text).split_whitespace()).join(" ").to_lowercase();
    plain(heading) == plain(name)
}

/// The column of wallets, if the one that is headed `address` has none, as in a sheet of customers.
fn beside_streets(
    row: &ListRow,
    address: usize,
    data: &[ListRow],
) -> anyhow::Result<Option<usize>> {
    let mut own = data.iter().filter_map(|row| row.cells.get(address));
    if own.any(|text| quotes_an_address(text)) {
        return Ok(None);
    }
    let is_meant = |column| {
        let heading = heading(row, column);
        let is_known = Field::named(heading).is_some_and(|(field, _)| field == Field::Address);
        (is_known || is_telling(heading) || has_any(heading, CHAINS))
            && !has_any(heading, BYSTANDERS)
    };
    match *holding_addresses(row, data) {
        [] => Ok(None),
        [only] if is_meant(only) => Ok(Some(only)),
        ref holding => unclear(row, holding.iter().copied().chain([address])),
    }
}

/// The columns whose heading names `wanted`, each after its heading's rank.
fn columns(row: &ListRow, wanted: Field) -> impl Iterator<Item = (u8, usize)> {
    row.cells.iter().enumerate().filter_map(move |(column, heading)| {
        Field::named(heading).filter(|(field, _)| *field == wanted).map(|(_, rank)| (rank, column))
    })
}

/// The columns in which some cell starts with an address. One that a note quotes or links to does
/// not count, unless its column is about suspects.
fn holding_addresses(headings: &ListRow, data: &[ListRow]) -> Vec<usize> {
    columns_where(data, |column, text| {
        rows::words(text).next().is_some_and(cell::has_the_shape_of_an_address)
            || rows::words(text).map(link::unlinked).any(cell::has_the_shape_of_an_address)
                && has_any(heading(headings, column), SUSPECTS)
    })
}

fn columns_where(data: &[ListRow], holds: impl Fn(usize, &str) -> bool) -> Vec<usize> {
    let mut columns = BTreeSet::new();
    for (column, text) in data.iter().flat_map(|row| row.cells.iter().enumerate()) {
        if !columns.contains(&column) && holds(column, text) {
            columns.insert(column);
        }
    }
    Vec::from_iter(columns)
}

fn unclear<T>(row: &ListRow, columns: impl IntoIterator<Item = usize>) -> anyhow::Result<T> {
    bail!(
        "line {}: it is unclear which of the columns {} has the addresses to list; name it by its \
         heading, as in --list TAG=FILE#COLUMN, or start this line with `# ` to list every address",
        row.line,
        listed(row, columns.into_iter())
    )
}

fn listed(row: &ListRow, columns: impl Iterator<Item = usize>) -> String {
    let name = |column| match heading(row, column) {
        "" => format!("number {}", column + 1),
        text => cell::quoted([text].into_iter()),
    };
    Vec::from_iter(columns.take(20).map(name)).join(", ")
}

fn heading(row: &ListRow, column: usize) -> &str {
    row.cells.get(column).map_or("", String::as_str)
}

fn is_telling(heading: &str) -> bool {
    [ADDRESSES, SUSPECTS, BYSTANDERS].iter().any(|words| has_any(heading, words))
}

fn words_in(text: &str) -> usize {
    text.split_whitespace().count()
}

fn has_any(heading: &str, words: &[&str]) -> bool {
    let heading = heading.to_lowercase().replace('_', " ");
    words.iter().any(|word| heading.contains(word))
}
