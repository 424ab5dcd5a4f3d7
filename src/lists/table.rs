//! Tells a table's titles, headings, comments and totals from its rows of data.

use std::mem::take;

use anyhow::ensure;

use super::row::{Aside, DELIMITERS, Familiarity, Heading, Reader, Row, is_digits, letters};

/// The rows among which the headings must be.
const MAX_PREAMBLE: usize = 30;

/// Each heading costs time in every row, so a small archive could pair thousands with short rows.
const MAX_MISSING_CELLS: usize = 10_000_000;

/// The bytes that may pass without an entry, so that a file of anything else is refused quickly.
const MAX_IDLE: usize = 3 << 20;

/// How a totals row starts. Such a row has no address, so the word drops none.
const TOTALS: [&str; 7] = ["total", "grandtotal", "subtotal", "sum", "count", "gesamt", "итого"];

/// Hands each row of one text or sheet to a reader.
pub(super) struct Table<'a, R> {
    reader: &'a mut R,
    /// The rows above the first that has data. `None` once the headings are known.
    preamble: Option<Vec<Row>>,
    /// The comments among them that may be headings.
    comments: Vec<String>,
    headings: Vec<Heading>,
    missing_cells: usize,
    /// The reader's, and the bytes since that last grew.
    progress: Option<usize>,
    idle: usize,
}

impl<'a, R: Reader> Table<'a, R> {
    pub(super) fn new(reader: &'a mut R) -> Self {
        Self {
            reader,
            preamble: Some(Vec::new()),
            comments: Vec::new(),
            headings: Vec::new(),
            missing_cells: 0,
            progress: None,
            idle: 0,
        }
    }

    /// `# note`, `// note` and `#G…` are comments. `#12 G…` and `#,Address` are rows.
    pub(super) fn is_comment(&self, line: &str) -> bool {
        // Spreadsheets quote a comment that holds the delimiter.
        let line = line.trim_start().trim_start_matches('"');
        let Some(rest) = line.strip_prefix('#') else { return line.starts_with("//") };
        let mut words = rest.split(|c: char| c == ' ' || DELIMITERS.contains(&c));
        match rest.trim_start_matches('"').chars().next() {
            Some(next) if DELIMITERS.contains(&next) => !rest.contains(char::is_alphanumeric),
            Some(' ') => {
                !rest.split_once(DELIMITERS).is_some_and(|(first, _)| is_digits(first.trim()))
            }
            Some(next) if next.is_alphanumeric() => {
                words.next().is_some_and(|first| self.reader.is_data(first))
                    || !self.reader.is_data(rest)
            }
            Some(_) | None => true,
        }
    }

    pub(super) fn push(&mut self, mut row: Row) -> anyhow::Result<()> {
        if !row.filled().any(|text| text.contains(char::is_alphanumeric)) {
            return Ok(());
        }
        self.refuse_if_idle(&row)?;
        if row.cell(0).contains(['#', '/']) && self.is_comment(&row.text()) {
            self.keep_comment(row.text());
            return self.reader.aside(Aside::Comment, &row);
        }
        let is_json = row.cell(0).trim_start().starts_with("{\"");
        ensure!(!is_json, "{}: it is JSON, and the lines above it are not; remove them", row.place);
        row.cells.iter_mut().for_each(|text| *text = text.trim().to_owned());
        match &mut self.preamble {
            Some(rows) if rows.len() < MAX_PREAMBLE && !row.has_data(self.reader) => {
                rows.push(row);
                Ok(())
            }
            Some(_) | None => {
                self.read_preamble(Some(&row))?;
                self.read(&row)
            }
        }
    }

    fn refuse_if_idle(&mut self, row: &Row) -> anyhow::Result<()> {
        let progress = self.reader.progress();
        if progress.is_none() || progress != self.progress {
            self.progress = progress;
            self.idle = 0;
        }
        ensure!(
            self.idle <= MAX_IDLE,
            "{}: over {} MiB above it have no entry",
            row.place,
            MAX_IDLE >> 20
        );
        self.idle += row.cells.iter().map(|text| text.len() + 8).sum::<usize>();
        Ok(())
    }

    pub(super) fn finish(mut self) -> anyhow::Result<()> {
        self.read_preamble(None)
    }

    /// `first` is the first row of data.
    fn read_preamble(&mut self, first: Option<&Row>) -> anyhow::Result<()> {
        let Some(rows) = take(&mut self.preamble) else { return Ok(()) };
        let width = first.map_or(0, |row| row.cells.len());
        self.headings = first.and_then(|row| self.headings_in_comment(row)).unwrap_or_default();
        let candidates =
            (0..).zip(&rows).filter_map(|(at, row)| Some((self.rank(row, at, width)?, at)));
        let position = candidates.max().map_or(isize::MAX, |(_, at)| at);
        for (at, row) in (0..).zip(&rows) {
            if at < position {
                self.reader.aside(Aside::Title, row)?;
            } else if at == position {
                self.headings = row.as_headings();
                self.reader.aside(Aside::Headings, row)?;
            } else if at == position + 1 && has_units(row) {
                self.reader.aside(Aside::Units, row)?;
            } else {
                self.read(row)?;
            }
        }
        Ok(())
    }

    fn keep_comment(&mut self, text: String) {
        let is_known = |cell: &str| self.is_known(&Heading::new(cell));
        let has_room = self.preamble.is_some() && self.comments.len() < MAX_PREAMBLE;
        if has_room && text.split(DELIMITERS).any(is_known) && !self.reader.is_data(&text) {
            self.comments.push(text);
        }
    }

    /// As in `# address,status`. They count unless there is a heading row.
    fn headings_in_comment(&self, first: &Row) -> Option<Vec<Heading>> {
        let fitting = self.comments.iter().filter_map(|text| {
            let cells = text.trim_start_matches(['#', '/']).split(first.delimiter);
            let headings =
                Vec::from_iter(cells.take(MAX_PREAMBLE + first.cells.len()).map(Heading::new));
            let known = headings.iter().filter(|one| self.is_known(one)).count();
            let fits = known > 1 || headings.len() == first.cells.len() && headings.len() > 1;
            fits.then_some((known, headings))
        });
        fitting.max_by_key(|(known, _)| *known).map(|(_, headings)| headings)
    }

    fn is_known(&self, heading: &Heading) -> bool {
        self.reader.familiarity(heading) != Familiarity::Unknown
    }

    /// `None` if it cannot be the heading row. One line of text above the data is a title.
    fn rank(&self, row: &Row, at: isize, width: usize) -> Option<(bool, usize, usize, isize)> {
        let all = Vec::from_iter(row.as_headings().iter().map(|one| self.reader.familiarity(one)));
        let is_chosen = all.contains(&Familiarity::Chosen);
        let known = all.iter().filter(|one| **one != Familiarity::Unknown).count();
        let filled = row.filled().count();
        // Of rows that are alike, titles come before known headings, and data after unknown ones.
        let order = if known > 0 { at } else { -at };
        (is_chosen || filled > 1 && (known > 0 || width > 1))
            .then_some((is_chosen, known, filled, order))
    }

    fn read(&mut self, row: &Row) -> anyhow::Result<()> {
        self.missing_cells += self.headings.len().saturating_sub(row.cells.len());
        ensure!(
            self.missing_cells <= MAX_MISSING_CELLS,
            "its rows are far shorter than its headings"
        );
        let headings = self.headings.iter().map(|heading| &heading.text);
        if !self.headings.is_empty() && headings.eq(&row.cells) {
            self.reader.aside(Aside::Headings, row)
        } else if has_totals(row) && !row.has_data(self.reader) {
            self.reader.aside(Aside::Totals, row)
        } else {
            self.reader.row(&self.headings, row)
        }
    }
}

/// As in `,,EUR` or `(text),(EUR)`.
fn has_units(row: &Row) -> bool {
    !row.cell(0).starts_with(char::is_alphanumeric) && !row.text().contains(char::is_numeric)
}

fn has_totals(row: &Row) -> bool {
    let first = row.filled().next().unwrap_or_default();
    let label = letters(first.split([':', '(']).next().unwrap_or_default());
    TOTALS.iter().any(|word| label.trim_end_matches('s') == *word) || label.starts_with("total")
}
