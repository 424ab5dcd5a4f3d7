//! CSV and its relatives, row by row.

use anyhow::{bail, ensure};
use csv_core::{ReadRecordResult, Terminator};

use super::{
    row::{DELIMITERS, Place, Row, trim},
    text::{Lines, Text},
};

/// As many as a spreadsheet has.
const MAX_COLUMNS: usize = 16_384;

/// The lines from which the delimiter is told.
const SAMPLE_LINES: usize = 100;

/// No address is shorter.
const LONG_WORD: usize = 26;

/// The rows of a text.
pub(super) struct Delimited<'a> {
    pub(super) lines: Lines<'a>,
    /// `None` if each line is one cell.
    parser: Option<(csv_core::Reader, char)>,
    ends: Vec<usize>,
}

impl<'a> Delimited<'a> {
    pub(super) fn new(text: Text<'a>) -> Self {
        Self::with(likeliest_delimiter(&text), text)
    }

    /// For a format whose first cell is one word. A spreadsheet may have changed its delimiter.
    pub(super) fn after_first_cell(text: Text<'a>) -> Self {
        Self::with(text.first_line().chars().find(|c| DELIMITERS.contains(c)), text)
    }

    fn with(delimiter: Option<char>, text: Text<'a>) -> Self {
        let parser = delimiter.map(|delimiter| {
            let mut builder = csv_core::ReaderBuilder::new();
            (
                builder.delimiter(delimiter as u8).terminator(Terminator::Any(b'\n')).build(),
                delimiter,
            )
        });
        Self { lines: text.lines(), parser, ends: vec![0; MAX_COLUMNS] }
    }

    /// The cells are not trimmed. A comment is one cell, so that a quote in it opens nothing.
    pub(super) fn next(
        &mut self,
        is_comment: impl Fn(&str) -> bool,
    ) -> anyhow::Result<Option<Row>> {
        let (place, mut line) = loop {
            match self.lines.next()? {
                None => return Ok(None),
                Some((_, line)) if line.trim().is_empty() => {}
                Some((number, line)) => break (Place::line(number), line.to_owned()),
            }
        };
        let Some((parser, delimiter)) = self.parser.as_mut().filter(|_| !is_comment(&line)) else {
            return Ok(Some(Row::new(place, vec![line])));
        };
        let mut content = Vec::new();
        let mut count = 0;
        loop {
            line.push('\n');
            let mut output = vec![0; line.len() + 1];
            let ends = self.ends.get_mut(count..).unwrap_or_default();
            let (result, _, written, ended) =
                parser.read_record(line.as_bytes(), &mut output, ends);
            content.extend(output.into_iter().take(written));
            count += ended;
            match result {
                ReadRecordResult::Record | ReadRecordResult::End => break,
                ReadRecordResult::InputEmpty => {}
                ReadRecordResult::OutputEndsFull | ReadRecordResult::OutputFull => {
                    bail!("{place} has over {MAX_COLUMNS} cells")
                }
            }
            let fits = content.len() <= self.lines.longest;
            let next = self.lines.next()?.filter(|_| fits);
            ensure!(next.is_some(), "{place}: a quote is not closed; is the file cut short?");
            line = next.unwrap_or_default().1.to_owned();
        }
        let mut start = 0;
        let cells = self.ends.iter().take(count).map(|&end| {
            let cell = content.get(start..end).unwrap_or_default();
            start = end;
            String::from_utf8_lossy(cell).into_owned()
        });
        Ok(Some(Row { place, cells: cells.collect(), delimiter: *delimiter }))
    }
}

/// The one that splits the most rows. A row counts twice if that sets an address apart.
fn likeliest_delimiter(text: &Text<'_>) -> Option<char> {
    let sample = Vec::from_iter(text.first_lines().take(SAMPLE_LINES)).join("\n");
    let is_long_word = |cell: &str| {
        let word = trim(cell);
        word.len() >= LONG_WORD && !word.contains(|c| DELIMITERS.contains(&c) || c == ' ')
    };
    let score = |delimiter: char| {
        let mut builder = csv::ReaderBuilder::new();
        builder.delimiter(delimiter as u8).has_headers(false).flexible(true);
        let rows = builder.from_reader(sample.as_bytes()).into_records().flatten();
        let split = rows.filter(|row| row.len() > 1);
        split.map(|row| 1 + usize::from(row.iter().any(is_long_word))).sum::<usize>()
    };
    let scores = DELIMITERS.into_iter().rev().map(|delimiter| (score(delimiter), delimiter));
    let (best, delimiter) = scores.max_by_key(|(score, _)| *score)?;
    (best > 0).then_some(delimiter)
}
