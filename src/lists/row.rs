//! Rows, which every format comes down to, and what reads them.

use std::{fmt, rc::Rc};

use crate::support::text::is_invisible;

pub(super) const DELIMITERS: [char; 4] = [',', ';', '\t', '|'];

pub(super) const MISMATCH: &str =
    "its cells do not match the headings; a cell with the delimiter needs quotes";

/// The keys under which a JSON object holds entries.
const CONTAINERS: [&str; 4] = ["embedded", "records", "entries", "addresses"];

/// A line, a row of a sheet, or the values of a JSON object.
#[derive(Clone)]
pub(super) struct Row {
    pub(super) place: Place,
    pub(super) cells: Vec<String>,
    pub(super) delimiter: char,
}

/// Where a row is.
#[derive(Clone, Default)]
pub(super) struct Place {
    /// Its sheet, if there are several, or the keys that it is under.
    pub(super) section: Rc<str>,
    /// Zero in YAML.
    pub(super) line: usize,
    /// Its number, in a JSON or YAML document.
    pub(super) entry: Option<usize>,
    /// Whether it is a value of JSON or YAML, and not a row of a table.
    pub(super) is_value: bool,
}

/// A column's heading, or a JSON key.
#[derive(Clone)]
pub(super) struct Heading {
    pub(super) text: String,
    /// Its `letters`.
    pub(super) key: String,
}

/// What a row is that holds no entry.
#[derive(Clone, Copy, PartialEq, Eq, strum::Display)]
pub(super) enum Aside {
    #[strum(to_string = "a comment")]
    Comment,
    #[strum(to_string = "a title")]
    Title,
    #[strum(to_string = "the heading row")]
    Headings,
    #[strum(to_string = "a row of units")]
    Units,
    #[strum(to_string = "a totals row")]
    Totals,
}

/// What a reader knows of a heading.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Familiarity {
    Unknown,
    Known,
    /// The operator has named it.
    Chosen,
}

/// Gives rows their meaning. An error refuses the whole file.
pub(super) trait Reader {
    /// Whether `text` has what is sought, rightly or wrongly written. No title or heading does.
    fn is_data(&self, text: &str) -> bool;

    fn familiarity(&self, heading: &Heading) -> Familiarity;

    /// Grows with each entry that is read. `None` if the operator has chosen to pass rows over.
    fn progress(&self) -> Option<usize>;

    /// `headings` is empty if there are none.
    fn row(&mut self, headings: &[Heading], row: &Row) -> anyhow::Result<()>;

    fn aside(&mut self, kind: Aside, row: &Row) -> anyhow::Result<()>;

    /// What else a JSON object has that holds entries.
    fn surroundings(&mut self, headings: &[Heading], row: &Row) -> anyhow::Result<()>;

    /// A line of JSON Lines that is not valid.
    fn broken(&mut self, place: &Place) -> anyhow::Result<()>;

    /// Called before the rows of a sheet that the operator has not named.
    fn sheet(&mut self, _name: &str, _is_hidden: bool) -> anyhow::Result<()> {
        Ok(())
    }

    fn holds_entries(&self, key: &Heading, _is_in_an_array: bool) -> bool {
        CONTAINERS.contains(&&*key.key)
    }
}

impl Row {
    pub(super) fn new(place: Place, cells: Vec<String>) -> Self {
        Self { place, cells, delimiter: '\t' }
    }

    pub(super) fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    pub(super) fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(String::as_str).filter(|text| !text.is_empty())
    }

    pub(super) fn text(&self) -> String {
        self.cells.join(self.delimiter.encode_utf8(&mut [0; 4]))
    }

    pub(super) fn has_data(&self, reader: &impl Reader) -> bool {
        self.filled().any(|text| reader.is_data(text))
    }

    pub(super) fn as_headings(&self) -> Vec<Heading> {
        self.cells.iter().map(|text| Heading::new(text)).collect()
    }
}

impl From<bool> for Familiarity {
    fn from(is_known: bool) -> Self {
        if is_known { Self::Known } else { Self::Unknown }
    }
}

impl Place {
    pub(super) fn line(line: usize) -> Self {
        Self { line, ..Self::default() }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.entry {
            // Programs write a whole document on one line.
            Some(entry) if self.line <= 1 => write!(f, "entry {entry}"),
            Some(_) => write!(f, "line {}", self.line),
            None if self.section.is_empty() => write!(f, "line {}", self.line),
            None => write!(f, "line {} of {}", self.line, quoted([&*self.section])),
        }
    }
}

impl Heading {
    pub(super) fn new(text: &str) -> Self {
        Self { text: trim(text).to_owned(), key: letters(text) }
    }
}

/// Strips the spaces, invisible marks and quotes that copying and spreadsheets add.
pub(super) fn trim(text: &str) -> &str {
    let is_added = |c: char| c.is_whitespace() || is_invisible(c) || "\"'‘’“”".contains(c);
    text.trim_start_matches(|c| is_added(c) || c == '=').trim_end_matches(is_added)
}

/// Its first letters alone, in lower case, by which words are compared.
pub(super) fn letters(text: &str) -> String {
    text.chars().filter(|c| c.is_alphabetic()).take(100).flat_map(char::to_lowercase).collect()
}

/// In any letter case and spacing.
pub(super) fn is_same_text(one: &str, other: &str) -> bool {
    let words = |text| trim(text).split_whitespace().map(str::to_lowercase);
    words(one).eq(words(other))
}

/// `words` are separated by spaces.
pub(super) fn is_among(word: &str, words: &str) -> bool {
    words.split(' ').any(|own| own == word)
}

pub(super) fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Names from a file, for a message.
pub(super) fn quoted<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    let quote = |name| format!("{:?}", format!("{name:.40}"));
    Vec::from_iter(names.into_iter().take(20).map(quote)).join(", ")
}
