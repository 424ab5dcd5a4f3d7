//! Finds the column of a table that has the blocked domains.

use super::{ENTRY_KEYS, Line, is_a_domain, refanged};
use crate::directory::files::{
    cell::letters,
    rows::{self, DELIMITERS, ListRow},
    side,
};

/// The lines among which the headings must be, with any titles above them.
const TOP: usize = 20;

/// Words in the heading of a column whose domains are not the culprits.
const BYSTANDERS: [&str; 8] =
    ["target", "real", "official", "legit", "brand", "source", "reference", "reporter"];

/// How surely a heading is that of the blocked domains, the surest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    /// `Phishing site`
    BlockedDomains,
    /// `Domain`
    Plain,
    /// `Blacklist`
    Blocked,
    /// `Full URL`
    Qualified,
}

/// `None` if it is no table with a heading for domains.
pub(super) fn lines_of_text(text: &str) -> Option<Vec<Line<'static>>> {
    let top = text.lines().filter(|line| !line.trim().is_empty() && !is_comment(line)).take(TOP);
    let mut titles = top.take_while(|line| !has_a_domain(line));
    let delimiter = titles.find_map(|line| {
        let is_wide = |delimiter: &char| {
            line.contains(*delimiter) && line.split(*delimiter).any(|text| rank(text).is_some())
        };
        DELIMITERS.into_iter().find(is_wide)
    })?;
    lines_of_rows(&rows::split_at(&rows::with_quotes_closed(text.lines()), delimiter).ok()?)
}

/// `None` if no row above the domains has a heading for them.
pub(super) fn lines_of_rows(rows: &[ListRow]) -> Option<Vec<Line<'static>>> {
    let is_data =
        |row: &ListRow| !is_commented_out(row) && row.cells.iter().any(|c| has_a_domain(c));
    let (top, data) = rows.split_at(rows.iter().position(is_data).unwrap_or(rows.len()));
    let candidates = top.iter().filter(|row| !is_commented_out(row)).take(TOP);
    let headed = candidates.filter_map(|row| Some((row, column_of(row, data)?)));
    let (headings, column) = headed.max_by_key(|(row, _)| row.filled())?;
    let others = rows.iter().filter(|row| row.cells != headings.cells);
    Some(others.map(|row| line_of(row, headings, column)).collect())
}

fn column_of(headings: &ListRow, data: &[ListRow]) -> Option<usize> {
    let ranked = headings.cells.iter().zip(0..).filter_map(|(text, at)| Some((rank(text)?, at)));
    let mut ranked = Vec::from_iter(ranked);
    ranked.sort_unstable();
    let fits = |((rank, _), column): &(_, usize)| match data {
        // An emptied list may keep its headings. An error message must not pass for them.
        [] => *rank == Rank::Plain,
        _ => data.iter().filter_map(|row| row.cells.get(*column)).any(|text| has_a_domain(text)),
    };
    ranked.into_iter().take(TOP).find(fits).map(|(_, column)| column)
}

/// With the place of its word among `ENTRY_KEYS`.
fn rank(heading: &str) -> Option<(Rank, usize)> {
    let name = letters(heading);
    let key = ENTRY_KEYS.iter().position(|key| name.contains(key));
    let exact = ENTRY_KEYS.iter().position(|key| *key == name.trim_end_matches('s'));
    if side::mentions_the_honest(heading) || BYSTANDERS.iter().any(|word| name.contains(word)) {
        None
    } else if side::names_the_blocked(heading) && !name.ends_with("by") {
        key.map(|key| (Rank::BlockedDomains, key)).or(Some((Rank::Blocked, 0)))
    } else {
        exact.map(|key| (Rank::Plain, key)).or(key.map(|key| (Rank::Qualified, key)))
    }
}

fn line_of(
    row @ ListRow { line, cells }: &ListRow,
    headings: &ListRow,
    column: usize,
) -> Line<'static> {
    let whole = cells.join(" ");
    let own = cells.get(column).filter(|text| !text.is_empty());
    let is_heading = row.filled() <= 1 && !has_a_domain(&whole);
    let text =
        if is_heading || is_commented_out(row) { Some(whole.trim()) } else { own.map(|s| &**s) };
    let mut fields = headings.cells.iter().zip(cells);
    Line {
        number: *line,
        text: text.map(|text| text.to_owned().into()),
        is_marked_honest: fields.any(|(key, value)| side::marks_as_honest(key, value)),
    }
}

fn is_commented_out(row: &ListRow) -> bool {
    row.cells.first().is_some_and(|text| is_comment(text))
}

/// A lone `#` heads a column of row numbers, and `#12` is one of them.
fn is_comment(text: &str) -> bool {
    let first = text.trim().split(DELIMITERS).next().unwrap_or_default();
    side::is_comment(first) && !first.trim_start_matches('#').chars().all(char::is_numeric)
}

fn has_a_domain(text: &str) -> bool {
    rows::words(&refanged(text)).any(|word| is_a_domain(word.trim_matches('"')))
}
