//! The sheet, the column and the rows that the operator has chosen: `May!Wallet[status=blocked]`.

use std::{collections::BTreeSet, str::FromStr};

use anyhow::{Context, bail, ensure};

use super::row::{Heading, MISMATCH, Place, Row, is_same_text, quoted};

/// Where a choice is written, for messages.
pub(crate) const AFTER_THE_NAME: &str = "after the file's name and a #";

/// What follows the `#` after a file's name.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Choice {
    /// As it was written.
    pub(crate) text: String,
    /// Known only once a workbook is open.
    pub(super) sheet: Option<String>,
    pub(super) column: Option<String>,
    conditions: Vec<Condition>,
    /// `[*]`, by which the operator says that no word sets a row apart.
    pub(super) is_every_row: bool,
}

/// `[status=blocked|frozen]` or `[status!=cleared]`
#[derive(Debug, Clone, PartialEq, Eq)]
struct Condition {
    column: String,
    values: Vec<String>,
    is_negated: bool,
}

impl FromStr for Choice {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> anyhow::Result<Self> {
        ensure!(!text.trim().is_empty(), "a column's heading must follow the #");
        let is_every_row = text.trim().ends_with("[*]");
        let mut name = text.trim().trim_end_matches("[*]").trim_end();
        let mut conditions = Vec::new();
        while let Some((before, inside)) = name.strip_suffix(']').and_then(|s| s.rsplit_once('['))
            && let Some((column, values)) = inside.split_once('=')
        {
            conditions.push(Condition {
                column: column.trim_end_matches('!').to_owned(),
                values: values.split('|').map(str::to_owned).collect(),
                is_negated: column.ends_with('!'),
            });
            name = before.trim_end();
        }
        let column = Some(name.to_owned()).filter(|name| !name.is_empty());
        Ok(Self { text: text.to_owned(), sheet: None, column, conditions, is_every_row })
    }
}

impl Choice {
    pub(super) fn among_sheets(&self, sheets: &[String]) -> Self {
        let name = self.column.as_deref().unwrap_or_default();
        let (sheet, column) = name.split_once('!').map_or((name, None), |(a, b)| (a, Some(b)));
        match sheets.iter().any(|own| is_same_text(own, sheet)) {
            true => {
                Self { sheet: Some(sheet.into()), column: column.map(Into::into), ..self.clone() }
            }
            false => self.clone(),
        }
    }

    /// Whether it is the chosen column, or one by which rows are chosen.
    pub(super) fn names(&self, heading: &Heading) -> bool {
        let mut names = self.column.iter().chain(self.conditions.iter().map(|one| &one.column));
        names.any(|name| is_same_text(name, &heading.text))
    }

    /// `None` if no column was chosen.
    pub(super) fn column_in(
        &self,
        headings: &[Heading],
        place: &Place,
    ) -> anyhow::Result<Option<usize>> {
        self.column.as_ref().map(|name| position(name, headings, place)).transpose()
    }

    pub(super) fn admits(&self, headings: &[Heading], row: &Row) -> anyhow::Result<bool> {
        // A stray delimiter may have put another cell under the condition's heading.
        let fits = row.cells.iter().skip(headings.len()).all(String::is_empty);
        ensure!(
            fits || headings.is_empty() || self.conditions.is_empty(),
            "{}: {MISMATCH}",
            row.place
        );
        for Condition { column, values, is_negated } in &self.conditions {
            let own = row.cell(position(column, headings, &row.place)?);
            if values.iter().any(|value| is_same_text(value, own)) == *is_negated {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

fn position(name: &str, headings: &[Heading], place: &Place) -> anyhow::Result<usize> {
    ensure!(!headings.is_empty(), "{place}: no heading row has {name:?}");
    let is_named = |heading: &Heading| is_same_text(&heading.text, name);
    if headings.iter().filter(|heading| is_named(heading)).count() > 1 {
        bail!("{place}: several columns have the heading {name:?}; rename one");
    }
    headings.iter().position(is_named).with_context(|| {
        let all = quoted(headings.iter().map(|heading| &*heading.text));
        format!("{place}: no column has the heading {name:?}; there are {all}")
    })
}

/// The refusal of a file in which any of `columns` may be meant.
pub(super) fn unclear_column(
    headings: &[Heading],
    columns: impl IntoIterator<Item = usize>,
    place: &Place,
) -> anyhow::Error {
    let name = |column: usize| match headings.get(column).filter(|one| !one.text.is_empty()) {
        Some(heading) => quoted([&*heading.text]),
        None => format!("number {}", column + 1),
    };
    anyhow::anyhow!(
        "{place}: it is unclear which column to read ({}); write its heading {AFTER_THE_NAME}",
        Vec::from_iter(BTreeSet::from_iter(columns).into_iter().take(20).map(name)).join(" or ")
    )
}
