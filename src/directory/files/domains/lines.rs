//! A domain on each line, with headings between them, or in one column of a table.

use super::{ENTRY_KEYS, Found, Side, host, letters, names_honest_sites, refanged};
use crate::directory::files::{
    rows::{self, Row},
    workbook::Sheet,
};

/// A hosts file starts each line with one of these.
const SINKHOLES: [&str; 3] = ["0.0.0.0", "127.0.0.1", "::1"];

/// The heading under which the lines are honest sites.
#[derive(Clone, Copy)]
struct HonestSection {
    indent: usize,
    is_comment: bool,
}

pub(super) fn read(text: &str, found: &mut Found) {
    match table_in(text) {
        Some(rows) => _ = read_table(&rows, Side::Blocked, found),
        None => read_lines((1..).zip(text.lines()), Side::Blocked, found),
    }
}

pub(super) fn read_sheet(Sheet { name, rows, .. }: &Sheet, found: &mut Found) {
    let side = if names_honest_sites(name) { Side::Honest } else { Side::Blocked };
    if read_table(rows, side, found).is_none() {
        let lines = Vec::from_iter(rows.iter().map(|row| (row.line, row.cells.join("\t"))));
        read_lines(lines.iter().map(|(number, line)| (*number, line.as_str())), side, found);
    }
}

/// Its rows, if its first line has several headings, of which one is for domains.
fn table_in(text: &str) -> Option<Vec<Row>> {
    let first = text.lines().find(|line| !line.trim().is_empty() && !is_comment(line.trim()))?;
    let delimiter = first.chars().find(|c| rows::DELIMITERS.contains(c))?;
    column_of(first.split(delimiter))?;
    let lines = text.lines().map(|line| if is_comment(line.trim()) { "" } else { line });
    rows::split_at(&rows::with_quotes_closed(lines), delimiter).ok()
}

fn column_of<'a>(headings: impl Iterator<Item = &'a str>) -> Option<usize> {
    let headings =
        Vec::from_iter(headings.map(|text| (!text.contains('.')).then(|| letters(text))));
    let place = |key| {
        headings
            .iter()
            .position(|own| own.as_ref().is_some_and(|own| own.trim_end_matches('s') == key))
    };
    ENTRY_KEYS.into_iter().find_map(place).filter(|_| headings.iter().all(Option::is_some))
}

/// `None` if the first row has no heading for domains.
fn read_table(rows: &[Row], side: Side, found: &mut Found) -> Option<()> {
    let (headings, data) = rows.split_first()?;
    let column = column_of(headings.cells.iter().map(String::as_str))?;
    let mut section = side;
    for Row { line, cells } in data.iter().filter(|row| row.cells != headings.cells) {
        let text = refanged(cells.get(column).map_or("", String::as_str));
        let name = text.split(" #").next().and_then(|text| host(text.trim()));
        let mut filled = cells.iter().filter(|cell| !cell.is_empty());
        let is_honest = filled.clone().any(|cell| !cell.contains('.') && names_honest_sites(cell));
        match (filled.next(), filled.next(), &name) {
            (None, ..) => continue,
            (Some(_), None, None) if is_honest => section = Side::Honest,
            (Some(only), None, None) if !only.contains('.') => section = side,
            _ => {}
        }
        found.add(
            name,
            if is_honest { Side::Honest } else { section },
            format_args!("line {line}"),
        );
    }
    Some(())
}

fn read_lines<'a>(lines: impl Iterator<Item = (usize, &'a str)>, side: Side, found: &mut Found) {
    let mut section: Option<HonestSection> = None;
    for (number, line) in lines {
        let (text, is_comment) = (refanged(line.trim()), is_comment(line.trim()));
        let indent = line.len() - line.trim_start().len();
        let content = if is_comment { &*text } else { text.split('#').next().unwrap_or_default() };
        let words = words_of(content);
        let is_heading = !words.iter().any(|word| host(word).is_some());
        if is_heading && content.contains(char::is_alphabetic) && !content.starts_with("- ") {
            let is_within =
                |own: &HonestSection| indent > own.indent || is_comment && !own.is_comment;
            let opened =
                names_honest_sites(content).then_some(HonestSection { indent, is_comment });
            // A broken line of the section is no heading.
            section = section.filter(|own| is_within(own) || content.contains('.')).or(opened);
            if opened.is_some() {
                found.report.warn(format!("what follows line {number} is read as its allow-list"));
                continue;
            }
        }
        if is_comment {
            continue;
        }
        let (is_excepted, place) = (content.starts_with("@@"), format!("line {number}"));
        let side = if section.is_some() || is_excepted { Side::Honest } else { side };
        match words.as_slice() {
            [] => {}
            [first, ..] if is_heading && is_heading_of_a_column(first) => {}
            [first, names @ ..] if SINKHOLES.contains(first) => {
                let names =
                    names.iter().filter(|name| name.contains('.') && !SINKHOLES.contains(name));
                names.for_each(|name| found.add(host(name), side, &place));
            }
            [first, rest @ ..] => match host(first) {
                Some(name) if rest.iter().any(|word| is_another_domain(word, &name)) => {
                    found.report.skip(place, "it has several domains; put a note after a #");
                }
                name if matches!(rest, [only] if names_honest_sites(only)) => {
                    found.add(name, Side::Honest, place);
                }
                name => found.add(name, side, place),
            },
        }
    }
}

fn is_comment(line: &str) -> bool {
    line.starts_with(['#', '!']) || line.starts_with("//")
}

/// Without the marks of a bulleted list, or of YAML that is too broken for its own parser.
fn words_of(line: &str) -> Vec<&str> {
    let words =
        line.trim_start_matches("@@").split(|c: char| c.is_whitespace() || ",;\"'".contains(c));
    let is_key = |word: &str| word.strip_suffix(':').is_some_and(|key| ENTRY_KEYS.contains(&key));
    let is_mark = |word: &&str| ["-", "*", "•", "---", "..."].contains(word) || is_key(word);
    words.filter(|word| !word.is_empty()).skip_while(is_mark).collect()
}

fn is_heading_of_a_column(word: &str) -> bool {
    ENTRY_KEYS.contains(&word.trim_end_matches('s'))
}

/// A date or an amount in a further column is none.
fn is_another_domain(word: &str, name: &str) -> bool {
    host(word).is_some_and(|other| *other != *name && other.contains(char::is_alphabetic))
}
