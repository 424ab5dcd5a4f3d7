//! Lists of blocked domains: as lines, a table, JSON or YAML. Real ones have a few flaws, so a line
//! that cannot be read is skipped.

mod lines;
mod table;
#[cfg(test)]
mod tests;
mod tree;

use std::{
    collections::BTreeSet,
    fmt::Display,
    io::{Read, Seek},
};

use anyhow::ensure;

use self::lines::Line;
use super::{
    ListReport,
    archive::{self, Content},
    cell, json, side,
    workbook::{self, Sheet},
};
use crate::{
    directory::{Domains, domain},
    support::text,
};

/// The headings and keys under which an entry has its domain, the most telling first.
const ENTRY_KEYS: [&str; 8] =
    ["domain", "hostname", "host", "url", "website", "site", "indicator", "domainname"];

/// How analysts keep a name from becoming a link, each with what it stands for.
const DEFANGED: [(&str, &str); 9] = [
    ("[.]", "."),
    ("(.)", "."),
    ("{.}", "."),
    ("[dot]", "."),
    ("(dot)", "."),
    ("\\.", "."),
    ("[://]", "://"),
    ("[:]", ":"),
    ("[/]", "/"),
];

/// The domains of one file so far.
#[derive(Default)]
struct Found {
    blocked: BTreeSet<Box<str>>,
    honest: BTreeSet<Box<str>>,
    /// With repeats.
    read: usize,
    report: ListReport,
}

/// Which of its two lists a part of a file belongs to.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    Blocked,
    Honest,
}

pub(in crate::directory) fn read_domains(
    file: &mut (impl Read + Seek),
    largest_whole: u64,
) -> anyhow::Result<(Domains, ListReport)> {
    let mut found = Found::default();
    archive::open(file, largest_whole, |content| match content {
        Content::Stream(stream) => {
            let text = text::decode(&stream.whole()?)?;
            found.read_text(&text)?;
            // What was skipped may be a domain with an accent, which would go unblocked.
            ensure!(found.report.skipped == 0 || !text::has_stray_bytes(&text), text::STRAY_BYTES);
            Ok(())
        }
        Content::Workbook(bytes) => found.read_sheets(&workbook::sheets(&bytes)?),
    })?;
    let Found { mut blocked, honest, read, mut report } = found;
    report.refuse_if_mostly_skipped(read)?;
    let before = blocked.len();
    blocked.retain(|name| !honest.contains(name));
    if let both @ 1.. = before - blocked.len() {
        report
            .warn(format!("{both} of its domains are on its allow-list too, and are not blocked"));
    }
    Ok((blocked.into(), report))
}

impl Found {
    fn read_text(&mut self, text: &str) -> anyhow::Result<()> {
        ensure!(!text.trim_start().starts_with('<'), "it is a web page, and no list of domains");
        if json::starts(text) {
            return tree::read_json(text, self);
        }
        if let Some(document) = tree::yaml(text) {
            return tree::read(&[document], self);
        }
        match table::lines_of_text(text) {
            Some(lines) => lines::read(lines, Side::Blocked, self),
            None => lines::read((1..).zip(text.lines()).map(Line::from), Side::Blocked, self),
        }
        self.refuse_if_all_honest()
    }

    fn read_sheets(&mut self, sheets: &[Sheet]) -> anyhow::Result<()> {
        for sheet @ Sheet { name, rows, .. } in sheets.iter().filter(|one| !one.rows.is_empty()) {
            let is_honest = side::mentions_the_honest(name);
            ensure!(
                is_honest || !sheet.is_apart() || sheets.len() == 1,
                "it is unclear whether the sheet {} has domains to block; remove or rename it",
                cell::quoted([name.as_str()].into_iter())
            );
            let lines = table::lines_of_rows(rows).unwrap_or_else(|| {
                rows.iter().map(|row| Line::from((row.line, row.cells.join("\t")))).collect()
            });
            lines::read(lines, if is_honest { Side::Honest } else { Side::Blocked }, self);
        }
        self.refuse_if_all_honest()
    }

    /// A title that was taken for the heading of an allow-list must not empty the list.
    fn refuse_if_all_honest(&self) -> anyhow::Result<()> {
        ensure!(
            self.honest.is_empty() || !self.blocked.is_empty(),
            "its headings say that all of its domains are honest"
        );
        Ok(())
    }

    fn add(&mut self, name: Option<Box<str>>, side: Side, place: impl Display) {
        match (name, side) {
            (Some(name), Side::Blocked) => _ = self.blocked.insert(name),
            (Some(name), Side::Honest) => _ = self.honest.insert(name),
            (None, _) => return self.report.skip(place, "it is not a domain"),
        }
        self.read += 1;
    }
}

fn refanged(text: &str) -> String {
    let text = text.to_lowercase();
    if !text.contains(['[', '(', '{', '\\']) {
        return text;
    }
    DEFANGED.iter().fold(text, |text, (mark, plain)| {
        text.replace(&format!(" {mark} "), plain).replace(mark, plain)
    })
}

/// People paste links and wildcards, and ad blockers write `||name^`.
fn host(word: &str) -> Option<Box<str>> {
    let (rest, is_link) = word.split_once("://").map_or((word, false), |(_, rest)| (rest, true));
    let authority = rest.trim_start_matches("||").split(['/', '?', '#', '^']).next()?;
    let authority = authority.rsplit_once('@').filter(|_| is_link).map_or(authority, |(_, a)| a);
    domain(authority.split(':').next()?.trim_start_matches('*'))
}

/// A date or an amount may have dots too.
fn is_a_domain(word: &str) -> bool {
    host(word).is_some_and(|name| name.contains(char::is_alphabetic))
}
