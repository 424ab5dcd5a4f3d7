//! Lists of blocked domains: as lines, a table, JSON or YAML. Real ones have a few flaws, so a line
//! that cannot be read is skipped.

mod lines;
#[cfg(test)]
mod tests;
mod tree;

use std::{
    collections::BTreeSet,
    fmt::Display,
    io::{Read, Seek},
};

use anyhow::ensure;

use super::{
    Report,
    archive::{self, Content},
    json, workbook,
};
use crate::{
    directory::{Domains, domain},
    support::text,
};

/// What lists call their honest sites. MetaMask's `fuzzylist` has those that scams imitate.
const HONEST: [&str; 18] = [
    "allow",
    "allowed",
    "allowlisted",
    "white",
    "whitelisted",
    "fuzzy",
    "legit",
    "legitimate",
    "trusted",
    "safe",
    "benign",
    "honest",
    "exceptions",
    "excluded",
    "exclude",
    "ignore",
    "ignored",
    "falsepositives",
];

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
    report: Report,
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
) -> anyhow::Result<(Domains, Report)> {
    let mut found = Found::default();
    archive::open(file, largest_whole, |content| match content {
        Content::Stream(stream) => found.read_text(&text::decode(&stream.whole()?)?.content),
        Content::Workbook(bytes) => workbook::sheets(&bytes).map(|sheets| {
            sheets.iter().for_each(|sheet| lines::read_sheet(sheet, &mut found));
        }),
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

/// Whether a key, a heading or a file's name says so, as `whitelist` and `Allowed domains` do.
pub(in crate::directory) fn names_honest_sites(name: &str) -> bool {
    let name = letters(name);
    let nouns = ["domains", "sites", "hosts", "urls", "list"];
    let bare = nouns.iter().fold(&*name, |name, noun| name.strip_suffix(noun).unwrap_or(name));
    HONEST.contains(&bare) || ["allowlist", "whitelist"].iter().any(|word| name.starts_with(word))
}

fn letters(text: &str) -> String {
    text.chars().filter(|c| c.is_alphabetic()).flat_map(char::to_lowercase).collect()
}

impl Found {
    fn read_text(&mut self, text: &str) -> anyhow::Result<()> {
        ensure!(!text.trim_start().starts_with('<'), "it is a web page, and no list of domains");
        if json::starts(text) {
            return tree::read_json(text, self);
        }
        match tree::yaml(text) {
            Some(document) => tree::read(&[document], self),
            None => {
                lines::read(text, self);
                Ok(())
            }
        }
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
