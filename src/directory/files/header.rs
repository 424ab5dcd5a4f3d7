//! Finds a table's heading row, and the column whose addresses are meant.

use std::collections::BTreeSet;

use anyhow::bail;

use super::{
    Field, Kind, cell,
    rows::{self, Row},
};

// These words only ever stop a guess, or accept an empty list. They never choose a column.
const SUSPECTS: [&str; 7] = ["suspect", "scam", "thief", "attack", "fraud", "hack", "perpetrator"];
const BYSTANDERS: [&str; 4] = ["victim", "reporter", "reported by", "complainant"];

pub(super) struct Header<'a> {
    /// Among the rows.
    pub(super) position: usize,
    pub(super) row: &'a Row,
    pub(super) width: usize,
    pub(super) address: usize,
    pub(super) chosen_by: Choice,
    pub(super) name: Option<usize>,
    pub(super) domain: Option<usize>,
    pub(super) tags: Vec<usize>,
}

/// What says that the address column is the one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Choice {
    /// A heading such as `address`.
    Heading,
    /// No other column holds addresses.
    Content,
    /// `FILE#COLUMN`
    Operator,
}

impl<'a> Header<'a> {
    /// `preamble` has the rows above the first address, and `data` the rest. Fails rather than
    /// guesses: the wrong column blocks the victims, and lets the thieves through.
    pub(super) fn find(
        preamble: &'a [Row],
        data: &[Row],
        kind: &Kind,
    ) -> anyhow::Result<Option<Self>> {
        let mut upwards = preamble.iter().enumerate().rev();
        let is_list = match kind {
            Kind::List { column: Some(name), .. } => return Self::named(name, preamble, data),
            Kind::List { column: None, .. } => true,
            Kind::Directory => false,
        };
        let known = upwards
            .clone()
            .find_map(|(position, row)| Some((position, row, columns(row, Field::Address).min()?)));
        if let Some((position, row, (rank, address))) = known {
            let header = Self::new(position, row, address, Choice::Heading);
            // An `account` beside other addresses may be the victim's, and so may an `address`
            // beside a `scammer`.
            let is_rival = |other: &usize| {
                *other != address && (rank > 0 || has_any(heading(row, *other), &SUSPECTS))
            };
            let holding = holding_addresses(data);
            if is_list && header.width > 1 && holding.iter().any(is_rival) {
                return unclear(row, &holding);
            }
            return Ok(Some(header));
        }
        match upwards.next() {
            Some((position, row)) if is_list => Self::inferred(position, row, data),
            Some(_) | None => Ok(None),
        }
    }

    fn named(name: &str, preamble: &'a [Row], data: &[Row]) -> anyhow::Result<Option<Self>> {
        let plain =
            |text| Vec::from_iter(cell::trim(text).split_whitespace()).join(" ").to_lowercase();
        for (position, row) in preamble.iter().enumerate().rev() {
            let matching = (0..row.cells.len()).filter(|n| plain(heading(row, *n)) == plain(name));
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

    /// `row` stands right above the first address, and has no heading that the guard knows.
    fn inferred(position: usize, row: &'a Row, data: &[Row]) -> anyhow::Result<Option<Self>> {
        let header = |column| Some(Self::new(position, row, column, Choice::Content));
        if data.is_empty() {
            // An emptied list may keep its headings. An error page must not pass for one.
            let names_addresses = |text: &String| {
                text.split_whitespace().count() <= 3
                    && (has_any(text, &["address", "wallet"]) || has_any(text, &SUSPECTS))
            };
            return Ok(row.cells.iter().position(names_addresses).and_then(header));
        }
        let is_title = row.cells.iter().filter(|text| !text.is_empty()).count() < 2
            || data.iter().all(|row| row.cells.len() < 2);
        match *holding_addresses(data) {
            _ if is_title => Ok(None),
            [only] if !has_any(heading(row, only), &BYSTANDERS) => Ok(header(only)),
            [] | [_] => unclear(row, &Vec::from_iter(0..row.cells.len())),
            ref several => unclear(row, several),
        }
    }

    fn new(position: usize, row: &'a Row, address: usize, chosen_by: Choice) -> Self {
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
            tags: others(Field::Tags).map(|(_, column)| column).collect(),
        }
    }
}

/// The columns whose heading names `wanted`, each after its heading's rank.
fn columns(row: &Row, wanted: Field) -> impl Iterator<Item = (u8, usize)> {
    row.cells.iter().enumerate().filter_map(move |(column, heading)| {
        Field::named(heading).filter(|(field, _)| *field == wanted).map(|(_, rank)| (rank, column))
    })
}

/// The columns in which some cell starts with an address. A note that quotes one does not.
fn holding_addresses(data: &[Row]) -> Vec<usize> {
    let is_hash = |text: &str| text.len() == 66 && text.starts_with("0x");
    let cells = data.iter().flat_map(|row| row.cells.iter().enumerate());
    let holding = cells.filter(|(_, text)| rows::starts_with_address(text) && !is_hash(text));
    Vec::from_iter(BTreeSet::from_iter(holding.map(|(column, _)| column)))
}

fn unclear<T>(row: &Row, columns: &[usize]) -> anyhow::Result<T> {
    bail!(
        "line {}: it is unclear which of the columns {} has the addresses to list; name it by its \
         heading, as in --list TAG=FILE#COLUMN, or start this line with `# ` to list every address",
        row.line,
        listed(row, columns.iter().copied())
    )
}

fn listed(row: &Row, columns: impl Iterator<Item = usize>) -> String {
    let name = |column| match heading(row, column) {
        "" => format!("number {}", column + 1),
        text => format!("{:?}", format!("{text:.40}")),
    };
    Vec::from_iter(columns.take(20).map(name)).join(", ")
}

fn heading(row: &Row, column: usize) -> &str {
    row.cells.get(column).map_or("", String::as_str)
}

fn has_any(heading: &str, words: &[&str]) -> bool {
    let heading = heading.to_lowercase().replace('_', " ");
    words.iter().any(|word| heading.contains(word))
}
