//! `sdn.csv`, whose addresses are in the remarks.

use std::collections::HashMap;

use anyhow::{Context, ensure};

use super::{MARKER, SAMPLE, Sink, add, plain};
use crate::support::text;

const COLUMNS: usize = 12;

/// Longer remarks are cut, even inside an address, and go on in `sdn_comments.csv`.
const LONGEST_REMARKS: usize = 1000;

/// It has no header: a number, and `-0-` for each empty cell.
pub(in crate::directory::files) fn starts(bytes: &[u8]) -> bool {
    let start = text::decode(bytes.get(..SAMPLE).unwrap_or(bytes));
    let first = start.ok().and_then(|start| rows(start.trim_start()).next()?.ok());
    first.is_some_and(|row| {
        row.len() == COLUMNS && is_number(row.get(0)) && row.iter().any(|cell| cell.trim() == "-0-")
    })
}

pub(in crate::directory::files) fn read(
    bytes: &[u8],
    comments: Option<&[u8]>,
    sink: &mut Sink,
) -> anyhow::Result<()> {
    let mut continued = comments.map(continuations).transpose().context("sdn_comments.csv")?;
    let is_blank = continued.as_ref().is_some_and(HashMap::is_empty);
    sink.is_published = true;
    for row in rows(&whole(bytes)?) {
        let row = row?;
        let line = row.position().map_or(0, csv::Position::line);
        ensure!(
            row.len() == COLUMNS,
            "line {line}: it lacks OFAC's 12 columns; is the file cut short?"
        );
        let [number, name, remarks] = [0, 1, COLUMNS - 1].map(|n| row.get(n).unwrap_or_default());
        let rest = continued.as_mut().and_then(|all| all.remove(number.trim()));
        if rest.is_none() && remarks.chars().count() >= LONGEST_REMARKS && remarks.contains(MARKER)
        {
            ensure!(!is_blank, "sdn_comments.csv is empty, and the remarks on line {line} need it");
            sink.report.warn(
                "long remarks are cut, and addresses with them; put sdn_comments.csv beside it"
                    .into(),
            );
        }
        for mention in [remarks, &rest.unwrap_or_default()].concat().split(MARKER).skip(1) {
            let mut words = mention.split([' ', ';', '.']).filter(|word| !word.is_empty());
            if let (Some(currency), Some(address)) = (words.next(), words.next()) {
                add(address, currency, name, sink)?;
            }
        }
    }
    Ok(())
}

fn whole(bytes: &[u8]) -> anyhow::Result<String> {
    let text = plain(&text::decode(bytes)?);
    ensure!(
        text.matches('"').count().is_multiple_of(2),
        "it ends inside a quote; is the file cut short?"
    );
    Ok(text)
}

/// By the number of the entry.
fn continuations(bytes: &[u8]) -> anyhow::Result<HashMap<String, String>> {
    let mut all: HashMap<String, String> = HashMap::new();
    for row in rows(&whole(bytes)?) {
        let row = row?;
        let line = row.position().map_or(0, csv::Position::line);
        ensure!(
            row.len() == 2 && is_number(row.get(0)),
            "line {line}: it is not a number and a remark"
        );
        let [number, remarks] = [0, 1].map(|n| row.get(n).unwrap_or_default());
        all.entry(number.trim().to_owned()).or_default().push_str(remarks);
    }
    Ok(all)
}

/// A spreadsheet that saved the file may have used another delimiter. It follows the first number.
fn rows(text: &str) -> impl Iterator<Item = csv::Result<csv::StringRecord>> {
    let delimiter = text.bytes().find(|byte| b",;\t".contains(byte)).unwrap_or(b',');
    let mut builder = csv::ReaderBuilder::new();
    let reader =
        builder.has_headers(false).flexible(true).delimiter(delimiter).from_reader(text.as_bytes());
    let is_blank =
        |cell: &str| cell.trim_matches(|c: char| c.is_whitespace() || c == '\u{1a}').is_empty();
    reader.into_records().filter(move |row| !row.as_ref().is_ok_and(|row| row.iter().all(is_blank)))
}

fn is_number(cell: Option<&str>) -> bool {
    cell.is_some_and(|cell| cell.trim().parse::<u64>().is_ok())
}
