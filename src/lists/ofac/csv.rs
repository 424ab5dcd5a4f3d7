//! `sdn.csv`, whose addresses are in the remarks.

use std::{
    collections::HashMap,
    io::{Read, Seek},
};

use anyhow::{Context, bail, ensure};

use super::{MARKER, Sink, add, plain};
use crate::lists::{
    archive::{self, Content},
    delimited::Delimited,
    row::{Row, is_digits},
    text::Text,
};

const COLUMNS: usize = 12;

/// Longer remarks are cut, even inside an address, and go on in `sdn_comments.csv`.
const LONGEST_REMARKS: usize = 1000;

/// OFAC's has a few kilobytes.
const LARGEST_COMMENTS: u64 = 4 << 20;

/// It has no header: a number, and `-0-` for each empty cell.
pub(in crate::lists) fn starts(text: &Text<'_>) -> bool {
    let start = Text::new(text.first_line().as_bytes(), u64::MAX);
    let first = start.ok().and_then(|start| next(&mut Delimited::after_first_cell(start)).ok()?);
    first.is_some_and(|row| {
        row.cells.len() == COLUMNS
            && is_digits(row.cell(0).trim())
            && row.filled().any(|cell| cell.trim() == "-0-")
    })
}

pub(in crate::lists) fn read(
    text: Text<'_>,
    comments: Option<impl Read + Seek>,
    sink: &mut Sink<'_>,
) -> anyhow::Result<()> {
    sink.begin_published()?;
    let mut continued = comments.map(continuations).transpose().context("sdn_comments.csv")?;
    let is_blank = continued.as_ref().is_some_and(HashMap::is_empty);
    let mut rows = Delimited::after_first_cell(text);
    while let Some(row) = next(&mut rows)? {
        let place = &row.place;
        let is_whole = row.cells.len() == COLUMNS;
        ensure!(is_whole, "{place}: it lacks OFAC's 12 columns; is the file cut short?");
        let remarks = plain(row.cell(COLUMNS - 1));
        let rest = continued.as_mut().and_then(|all| all.remove(row.cell(0).trim()));
        if rest.is_none() && remarks.chars().count() >= LONGEST_REMARKS && remarks.contains(MARKER)
        {
            ensure!(!is_blank, "sdn_comments.csv is empty, and the remarks on {place} need it");
            sink.report.warn(
                "long remarks are cut, and addresses with them; put sdn_comments.csv beside it"
                    .into(),
            );
        }
        for mention in (remarks + &rest.unwrap_or_default()).split(MARKER).skip(1) {
            let mut words = mention.split([' ', ';', '.']).filter(|word| !word.is_empty());
            if let (Some(currency), Some(address)) = (words.next(), words.next()) {
                add(address, currency, row.cell(1), sink)?;
            }
        }
    }
    Ok(())
}

/// By the number of the entry.
fn continuations(mut file: impl Read + Seek) -> anyhow::Result<HashMap<String, String>> {
    archive::open(&mut file, LARGEST_COMMENTS, |content| {
        let Content::Text(text, _) = content else { bail!("it is a workbook; save it as CSV") };
        let mut all = HashMap::<String, String>::new();
        let mut rows = Delimited::after_first_cell(text);
        while let Some(row) = next(&mut rows)? {
            let number = row.cell(0).trim();
            let is_valid = row.cells.len() == 2 && is_digits(number);
            ensure!(is_valid, "{}: it is not a number and a remark", row.place);
            all.entry(number.to_owned()).or_default().push_str(&plain(row.cell(1)));
        }
        Ok(all)
    })
}

fn next(rows: &mut Delimited<'_>) -> anyhow::Result<Option<Row>> {
    rows.next(|_| false)
}
