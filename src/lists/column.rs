//! Which column of a table has the addresses. They must all be in one, so no heading chooses it.

use anyhow::ensure;

use super::{
    choice::unclear_column,
    mention::Scan,
    row::{DELIMITERS, Heading, Place, Row},
    sides::{names_bystanders, names_culprits},
};

/// How the heading of a column of addresses ends.
const ADDRESSES: [&str; 7] =
    ["address", "addresses", "wallet", "wallets", "account", "accountid", "publickey"];

pub(super) const NAMES: [&str; 2] = ["name", "label"];
pub(super) const DOMAINS: [&str; 2] = ["domain", "website"];

/// The column of a table's first address.
pub(super) struct Column {
    position: usize,
    key: String,
}

impl Column {
    /// `holding` are the columns of the first row that has addresses, each with its scan.
    pub(super) fn first(
        holding: &[(usize, Scan)],
        headings: &[Heading],
        place: &Place,
    ) -> anyhow::Result<Self> {
        let is_headed = |at: usize| headings.get(at).is_some_and(is_for_addresses);
        let first = holding.iter().find(|(at, _)| is_headed(*at));
        let first = first.or_else(|| holding.iter().find(|(_, scan)| scan.is_leading));
        match first.and_then(|(at, _)| Some((*at, headings.get(*at)?))) {
            Some((position, Heading { key, .. })) if !names_bystanders(key) => {
                Ok(Self { position, key: key.clone() })
            }
            Some(_) | None => {
                Err(unclear_column(headings, holding.iter().map(|(at, _)| *at), place))
            }
        }
    }

    /// A JSON object may have its keys in any order, or lack one.
    pub(super) fn among(&self, headings: &[Heading]) -> Option<usize> {
        let is_own = |heading: &Heading| heading.key == self.key;
        let in_place = headings.get(self.position).is_some_and(is_own).then_some(self.position);
        in_place.or_else(|| headings.iter().position(is_own))
    }
}

/// Whether another column's cell is more than a note that mentions an address, or links to one.
pub(super) fn is_rival(heading: &Heading, text: &str, scan: &Scan) -> bool {
    scan.is_leading && !text.contains("://")
        || is_for_addresses(heading)
        || names_culprits(&heading.key)
}

pub(super) fn is_for_addresses(heading: &Heading) -> bool {
    ADDRESSES.iter().any(|end| heading.key.ends_with(end))
}

/// The cell under the first of `keys` that is a heading.
pub(super) fn under<'a>(keys: [&str; 2], headings: &[Heading], row: &'a Row) -> Option<&'a str> {
    let column = keys.iter().find_map(|key| headings.iter().position(|one| one.key == *key))?;
    Some(row.cell(column))
}

/// A stray quote takes the rows after it into one cell. `own` is the column of addresses.
pub(super) fn refuse_open_quotes(row: &Row, own: Option<usize>) -> anyhow::Result<()> {
    let cells = (0..).zip(&row.cells).filter(|(column, _)| Some(*column) != own);
    for (_, text) in cells.filter(|(_, text)| text.contains('\n') && !row.place.is_value) {
        let mut later = text.lines().skip(1).flat_map(|line| line.split(DELIMITERS));
        ensure!(
            !later.any(|field| Scan::of(field).is_leading) || Scan::of(text).note.is_empty(),
            "{}: a quoted cell runs on over an address; is its quote closed?",
            row.place
        );
    }
    Ok(())
}

/// A name may start with `# `, as a comment does.
pub(super) fn warning_about_comment(row: &Row) -> Option<String> {
    let is_address = |scan: Scan| scan.is_leading && scan.note.is_empty();
    let has_one = row.text().split(DELIMITERS).skip(1).map(Scan::of).any(is_address);
    has_one.then(|| format!("{} has # before an address, and is a comment", row.place))
}
