//! What to check in a table, or on plain lines.

use std::collections::BTreeSet;

use anyhow::bail;

use super::{BatchItem, BatchSubject, holds_a_subject, is_envelope, may_be_an_envelope};
use crate::directory::files::{
    cell::{self, may_be_an_address},
    link,
    memo::{self, MemoColumns},
    rows::{self, DELIMITERS, ListRow},
};

/// Above a single column of envelopes, a line of only these words is its heading. Any other may be
/// a broken envelope.
const HEADINGS: [&str; 16] = [
    "xdr",
    "envelope",
    "envelopes",
    "tx",
    "txs",
    "transaction",
    "transactions",
    "base64",
    "signed",
    "unsigned",
    "envelopexdr",
    "txxdr",
    "address",
    "addresses",
    "wallet",
    "wallets",
];

/// The lines from which the delimiter is told.
const SAMPLE: usize = 100;

/// Where the subjects of a table are.
struct Columns {
    envelopes: BTreeSet<usize>,
    /// Of the first address, for the error about a row that has none.
    address: Option<usize>,
    memo: MemoColumns,
}

pub(super) fn read(text: &str, name: &str) -> anyhow::Result<Vec<BatchItem>> {
    let lines = Vec::from_iter(text.lines().map(|line| if is_comment(line) { "" } else { line }));
    let plain =
        (1..).zip(&lines).map(|(line, text)| ListRow { line, cells: vec![text.trim().into()] });
    let plain = Vec::from_iter(plain.filter(is_filled));
    // `base64` wraps its output.
    if let [ListRow { line, cells }, _, ..] = plain.as_slice()
        && !is_envelope(&cells.concat())
        && let joined = String::from_iter(plain.iter().map(|row| row.cells.concat()))
        && is_envelope(&joined)
    {
        return Ok(super::items(format!("{name}:{line}"), vec![BatchSubject::Envelope(joined)]));
    }
    let Some(delimiter) = delimiter_of(&lines) else { return Ok(items(&plain, name)) };
    let mut rows = rows::split_at(&lines.join("\n"), delimiter)?;
    rows.retain(is_filled);
    let is_sought = |word: &str| may_be_an_address(word) || may_be_an_envelope(word);
    if let Some(ListRow { line, .. }) = rows.iter().find(|row| rows::swallows_a_row(row, is_sought))
    {
        bail!("line {line}: a quoted cell runs on over the next row; is its quote closed?");
    }
    Ok(items(&rows, name))
}

/// A lone `#` may head a column of row numbers, and a row may start with `#12` or `#N/A`.
fn is_comment(line: &str) -> bool {
    let is_subject = |text: &str| starts_with_an_address(text) || may_be_an_envelope(text);
    let is_row = |(first, others): (&str, &str)| {
        first.chars().all(char::is_numeric)
            || !first.contains(' ')
                && !is_subject(first)
                && others.split(DELIMITERS).any(is_subject)
    };
    let rest = line.trim_start().strip_prefix('#');
    rest.is_some_and(|rest| !rest.split_once(DELIMITERS).is_some_and(is_row))
}

fn is_filled(row: &ListRow) -> bool {
    row.cells.iter().any(|cell| !cell.is_empty())
}

/// The one that leaves the most cells that are an envelope or an address, and nothing else.
fn delimiter_of(lines: &[&str]) -> Option<char> {
    let filled = lines.iter().copied().filter(|line| !line.trim().is_empty());
    let sample = Vec::from_iter(filled.take(SAMPLE));
    let score = |delimiter: &char| {
        let rows = rows::split_at(&sample.join("\n"), *delimiter).unwrap_or_default();
        let count = |is_sought: fn(&str) -> bool| {
            rows.iter().filter(|row| row.cells.iter().any(|text| is_sought(text))).count()
        };
        let is_address = |text: &str| may_be_an_address(memo::split(text).0);
        (count(is_envelope), count(is_address), count_in(sample.first(), *delimiter))
    };
    let used =
        DELIMITERS.into_iter().filter(|one| sample.iter().any(|line| line.trim().contains(*one)));
    used.rev().max_by_key(score)
}

fn count_in(line: Option<&&str>, delimiter: char) -> usize {
    line.map_or(0, |line| line.matches(delimiter).count())
}

pub(super) fn has_subjects(rows: &[ListRow]) -> bool {
    rows.iter().any(has_a_subject)
}

fn has_a_subject(row: &ListRow) -> bool {
    row.cells.iter().any(|text| holds_a_subject(text))
}

pub(super) fn items(rows: &[ListRow], name: &str) -> Vec<BatchItem> {
    let (preamble, data) = rows.split_at(rows.iter().position(has_a_subject).unwrap_or(rows.len()));
    let mut columns = Columns::of(data);
    // Titles stand above the headings, and below them every row is data.
    let is_wide = data.first().is_some_and(|row| row.cells.len() > 1);
    let is_heading = |row: &ListRow| {
        let text = row.cells.join(" ");
        let is_attempt =
            text.contains("AAAA") || rows::has_address(&text) || cell::hides_an_address(&text);
        !is_attempt
            && (is_wide || columns.address.is_some() || row.cells.iter().any(|c| is_known(c)))
    };
    let candidates = preamble.iter().enumerate().take_while(|(_, row)| is_heading(row));
    let rank = |row: &ListRow| (row.filled(), row.cells.iter().any(|text| is_known(text)));
    let header = Vec::from_iter(candidates).into_iter().rev().max_by_key(|(_, row)| rank(row));
    if let Some((_, ListRow { cells, .. })) = header {
        columns.memo = MemoColumns::under(cells);
    }
    let body = rows.iter().skip(header.map_or(0, |(place, _)| place + 1));
    let body = body.filter(|row| header.is_none_or(|(_, header)| header.cells != row.cells));
    body.flat_map(|row| super::items(format!("{name}:{}", row.line), columns.subjects(row)))
        .collect()
}

fn is_known(heading: &str) -> bool {
    let mut words = heading.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.clone().next().is_some() && words.all(|word| HEADINGS.contains(&&*word.to_lowercase()))
}

impl Columns {
    fn of(data: &[ListRow]) -> Self {
        let with = |is_sought: fn(&str) -> bool| {
            let mut columns = BTreeSet::new();
            for (column, text) in data.iter().flat_map(|row| row.cells.iter().enumerate()) {
                if !columns.contains(&column) && is_sought(text) {
                    columns.insert(column);
                }
            }
            columns
        };
        // Results and ledger entries start as envelopes do.
        let envelopes = Some(with(is_envelope)).filter(|columns| !columns.is_empty());
        let envelopes = envelopes.unwrap_or_else(|| with(may_be_an_envelope));
        let first = data.first().filter(|_| envelopes.is_empty());
        let has_address = |text: &String| !BatchSubject::addresses_in(text).is_empty();
        let address = first.and_then(|row| row.cells.iter().position(has_address));
        Self { envelopes, address, memo: MemoColumns::default() }
    }

    fn subjects(&self, ListRow { cells, .. }: &ListRow) -> Vec<BatchSubject> {
        let text = |column: &usize| cells.get(*column).map_or("", String::as_str);
        let Some(address) = &self.address else {
            let filled = self.envelopes.iter().map(text).filter(|text| !text.is_empty());
            let subjects = filled.flat_map(|text| match BatchSubject::addresses_in(text) {
                addresses if !addresses.is_empty() && starts_with_an_address(text) => addresses,
                _ => vec![BatchSubject::Envelope(text.to_owned())],
            });
            return match Vec::from_iter(subjects) {
                none if none.is_empty() && self.envelopes.is_empty() => {
                    vec![BatchSubject::Envelope(cells.join(","))]
                }
                none if none.is_empty() => {
                    vec![BatchSubject::Unreadable("its envelope is missing".into())]
                }
                subjects => subjects,
            };
        };
        let others = cells.iter().enumerate().filter(|(column, _)| !self.memo.contains(*column));
        // An address in a note counts only if the row has no other.
        let has_own = others.clone().any(|(_, text)| starts_with_an_address(text));
        let holding = others
            .filter(|(column, text)| !has_own || column == address || starts_with_an_address(text));
        let memo = match self.memo.is_empty() {
            true => memo::in_note(&cells.join(" ")),
            false => self.memo.read(cells),
        };
        let found = holding.flat_map(|(_, text)| BatchSubject::addresses_in(text));
        match Vec::from_iter(found.map(|subject| subject.or_for(&memo))) {
            none if none.is_empty() => vec![BatchSubject::address(text(address))],
            subjects => subjects,
        }
    }
}

fn starts_with_an_address(text: &str) -> bool {
    let first = rows::words(text).next().and_then(|word| word.split('(').next());
    first.map(link::unlinked).is_some_and(may_be_an_address)
}
