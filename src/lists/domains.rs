//! What the rows of a list of blocked domains mean. Real lists have a few flaws, so a line that
//! cannot be read is skipped.

use std::{
    collections::BTreeSet,
    io::{Read, Seek},
    net::IpAddr,
};

use anyhow::{bail, ensure};
use serde::de::IgnoredAny;

use super::{
    Purpose,
    archive::{self, Content},
    choice::{Choice, unclear_column},
    formats,
    report::ListReport,
    row::{Aside, DELIMITERS, Familiarity, Heading, Place, Reader, Row, is_among, quoted},
    sides::{Sides, names_an_allow_list, names_bystanders, names_culprits},
    text::{Blank, Text},
    tree,
};
use crate::support::{
    domain::domain,
    text::{STRAY_BYTES, has_stray_bytes},
};

/// A small archive could otherwise unpack to fill the memory.
const MAX_DOMAINS: usize = 5_000_000;

/// The headings and keys under which an entry has its domain, the most telling first.
const HEADINGS: [&str; 8] =
    ["domain", "domainname", "hostname", "host", "url", "website", "site", "indicator"];

/// Parts of the heading of the sites that scams imitate.
const GENUINE: [&str; 4] = ["target", "real", "official", "legit"];

/// The keys under which a document has the blocked domains.
const CONTAINERS: &str = "blocked deny denylist phishing malicious domains \
    hosts urls sites list entries records embedded items data result results";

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

/// A hosts file starts each line with one of these.
const SINKHOLES: [&str; 3] = ["0.0.0.0", "127.0.0.1", "::1"];

/// What may follow `||name^` in an ad blocker's rule for a whole domain.
const WHOLE_DOMAIN: [&str; 5] = ["", "$all", "$doc", "$document", "$important"];

/// After a domain, these start an ad blocker's rule that only hides a part of its pages.
const COSMETIC_RULES: [&str; 5] = ["##", "#@#", "#?#", "#$#", "#%#"];

/// The domains of one file so far.
struct Domains<'a> {
    choice: &'a Choice,
    sides: Sides,
    /// The heading of the first domain, where none is known. All others must be under it too.
    heading: Option<String>,
    blocked: BTreeSet<Box<str>>,
    /// Under a format's own key for them, or in an ad blocker's exceptions.
    honest: BTreeSet<Box<str>>,
    /// With repeats.
    read: usize,
    report: ListReport,
}

pub(crate) fn read_domains(
    file: &mut (impl Read + Seek),
    largest: u64,
    choice: &Choice,
) -> anyhow::Result<(BTreeSet<Box<str>>, ListReport)> {
    archive::open(file, largest, |content| {
        let choice = &formats::choice_within(&content, choice);
        let (blocked, honest, report) = Default::default();
        let sides = Sides::new(Purpose::Block);
        let mut reader = Domains { choice, sides, heading: None, blocked, honest, read: 0, report };
        match content {
            Content::Text(text, _) if text.is_blank() => bail!(Blank),
            Content::Text(text, _) if text.first_line().starts_with('<') => {
                bail!("it is a web page, and no list of domains")
            }
            Content::Text(text, _) if may_be_yaml(&text) => read_yaml(text, &mut reader)?,
            content => formats::read(content, choice, &mut reader)?,
        }
        reader.finish()
    })
}

fn may_be_yaml(text: &Text<'_>) -> bool {
    let has_items = |line: &str| line.starts_with("- ") || line.contains(": [");
    let first = text.first_line();
    !tree::is_json(text)
        && (first.starts_with('-') || first.contains(':'))
        && text.first_lines().any(has_items)
}

/// Lines with bullets need not be valid YAML.
fn read_yaml(text: Text<'_>, reader: &mut Domains<'_>) -> anyhow::Result<()> {
    let whole = tree::whole_yaml(text)?;
    if tree::parse_yaml::<IgnoredAny>(&whole).is_err() {
        return formats::read_table(Text::new(whole.as_bytes(), u64::MAX)?, reader);
    }
    tree::read_yaml(&whole, reader)
}

impl Reader for Domains<'_> {
    fn is_data(&self, text: &str) -> bool {
        !text.starts_with('!') && words_of(&refanged(text)).any(is_a_domain)
    }

    fn familiarity(&self, heading: &Heading) -> Familiarity {
        if self.choice.names(heading) {
            return Familiarity::Chosen;
        }
        HEADINGS.iter().any(|end| heading.key.trim_end_matches('s').ends_with(end)).into()
    }

    fn progress(&self) -> Option<usize> {
        self.choice.text.is_empty().then_some(self.read)
    }

    fn row(&mut self, headings: &[Heading], row: &Row) -> anyhow::Result<()> {
        if row.cell(0).starts_with('!') {
            return self.aside(Aside::Comment, row);
        }
        if !row.has_data(self) {
            self.sides.note_heading(row);
            return self.read_line(&row.text(), &[], row);
        }
        if !self.choice.admits(headings, row)? {
            return Ok(());
        }
        let column = match self.choice.column_in(headings, &row.place)? {
            None if headings.is_empty() => {
                let text = row.text();
                return text.lines().try_for_each(|line| self.read_line(line, headings, row));
            }
            None => self.column(headings, row)?,
            Some(chosen) => chosen,
        };
        let mut later = row.filled().flat_map(|text| text.lines().skip(1));
        ensure!(
            row.place.is_value
                || !later.any(|line| line.contains(DELIMITERS) && self.is_data(line)),
            "{}: a quoted cell runs on over a domain; is its quote closed?",
            row.place
        );
        // A JSON array has one on each line.
        let mut lines = row.cell(column).split(|c| c == '\n' && row.place.is_value);
        lines.try_for_each(|line| self.read_line(line, headings, row))
    }

    /// An error message must not pass for an emptied list, so a title counts as skipped.
    fn aside(&mut self, kind: Aside, row: &Row) -> anyhow::Result<()> {
        let is_known = |one: &Heading| HEADINGS.contains(&one.key.trim_end_matches('s'));
        if kind != Aside::Headings {
            self.sides.note_heading(row);
        }
        match kind {
            _ if row.cell(0).starts_with('!') || row.as_headings().iter().any(is_known) => Ok(()),
            Aside::Title => self.read_line(&row.text(), &[], row),
            Aside::Comment | Aside::Headings | Aside::Units | Aside::Totals => Ok(()),
        }
    }

    /// A key that the guard does not know may hold honest sites.
    fn surroundings(&mut self, headings: &[Heading], row: &Row) -> anyhow::Result<()> {
        let unread = headings.iter().zip(&row.cells).filter(|(_, text)| self.is_data(text));
        let keys = quoted(unread.map(|(heading, _)| &*heading.text));
        if !keys.is_empty() {
            self.report.warn(format!("the domains under {keys} are not read"));
        }
        Ok(())
    }

    fn broken(&mut self, place: &Place) -> anyhow::Result<()> {
        self.report.skip(place, "it is not valid JSON")
    }

    fn sheet(&mut self, name: &str, is_hidden: bool) -> anyhow::Result<()> {
        self.heading = None;
        self.sides.check_sheet(name, is_hidden, self.choice)
    }

    fn holds_entries(&self, Heading { key, .. }: &Heading, is_in_an_array: bool) -> bool {
        !is_in_an_array
            && (is_among(key, CONTAINERS)
                || is_honest_key(key)
                || key.ends_with("blocklist")
                || key.ends_with("blacklist"))
    }
}

impl Domains<'_> {
    /// The one with a known heading, or else the only one that has a domain.
    fn column(&mut self, headings: &[Heading], row: &Row) -> anyhow::Result<usize> {
        let key = |column: usize| headings.get(column).map_or("", |one| &*one.key);
        let holding = Vec::from_iter((0..row.cells.len()).filter(|at| self.is_data(row.cell(*at))));
        let known = HEADINGS.iter().find_map(|name| {
            (0..headings.len()).find(|at| key(*at).trim_end_matches('s') == *name)
        });
        let has_rival =
            holding.iter().any(|at| names_culprits(key(*at)) && !key(*at).contains("detail"));
        let is_vague = |only: usize| {
            row.place.is_value && key(only) != "name"
                || names_bystanders(key(only))
                || GENUINE.iter().any(|word| key(only).contains(word))
        };
        match (known, &*holding) {
            (Some(known), _) if !has_rival => Ok(known),
            (None, &[only])
                if (!is_vague(only) || names_culprits(key(only)))
                    && self.heading.get_or_insert_with(|| key(only).to_owned()) == key(only) =>
            {
                Ok(only)
            }
            _ => Err(unclear_column(headings, known.into_iter().chain(holding), &row.place)),
        }
    }

    /// `line` is the part of `row` that has its domain.
    fn read_line(&mut self, line: &str, headings: &[Heading], row: &Row) -> anyhow::Result<()> {
        let line = refanged(line.trim());
        let words = Vec::from_iter(words_of(&line));
        let names = match names_in(&words, &line, row.place.is_value) {
            Ok(names) => names,
            // It may be a domain with an accent, which would go unblocked.
            Err(_) if has_stray_bytes(&line) => bail!("{}: {STRAY_BYTES}", row.place),
            Err(cause) => return self.report.skip(&row.place, cause),
        };
        self.read += 1;
        if line.starts_with("@@")
            || row.place.section.split('/').any(|key| row.place.is_value && is_honest_key(key))
        {
            self.honest.extend(names);
        } else {
            let note = words.get(1..).unwrap_or_default().concat();
            self.sides.check(headings, row, &note, self.choice)?;
            self.blocked.extend(names);
        }
        let count = self.blocked.len() + self.honest.len();
        ensure!(count <= MAX_DOMAINS, "it has over {MAX_DOMAINS} domains");
        Ok(())
    }

    fn finish(self) -> anyhow::Result<(BTreeSet<Box<str>>, ListReport)> {
        let Self { mut blocked, honest, read, mut report, choice, .. } = self;
        report.refuse_if_mostly_skipped(read)?;
        ensure!(!blocked.is_empty() || honest.is_empty(), "it names only honest sites");
        ensure!(!blocked.is_empty() || choice.text.is_empty(), "none of its domains was chosen");
        let before = blocked.len();
        blocked.retain(|name| !honest.contains(name));
        if let both @ 1.. = before - blocked.len() {
            report.warn(format!(
                "{both} of its domains are on its allow-list too, and are not blocked"
            ));
        }
        Ok((blocked, report))
    }
}

/// MetaMask's `fuzzylist` has the sites that scams imitate.
fn is_honest_key(key: &str) -> bool {
    key == "allow" || names_an_allow_list(key)
}

/// The domains that a line blocks, or why it blocks none.
fn names_in(words: &[&str], line: &str, is_value: bool) -> Result<Vec<Box<str>>, &'static str> {
    let (first, rest) = words.split_first().ok_or("it is not a domain")?;
    if SINKHOLES.contains(first) {
        let is_local = |name: &str| name.starts_with("localhost.") || SINKHOLES.contains(&name);
        return Ok(rest
            .iter()
            .filter(|name| !is_local(name))
            .filter_map(|name| host(name))
            .collect());
    }
    // MetaMask and ad blockers block single pages of shared hosts in this way.
    let has_path = !first.contains("://") && first.trim_end_matches(['/', '^']).contains('/');
    let after = line.strip_prefix(first).unwrap_or_default();
    let options = first.split_once('^').map_or("", |(_, options)| options);
    let is_rule = first.starts_with('|');
    if has_path && (is_value || is_rule)
        || is_rule && (first.contains("://") || !WHOLE_DOMAIN.contains(&options))
        || COSMETIC_RULES.iter().any(|mark| after.starts_with(mark))
    {
        return Err("it is about some pages, and not a whole domain");
    }
    let is_host = |name: &str| is_a_domain(name) || name.parse::<IpAddr>().is_ok();
    let name = host(first).filter(|name| is_host(name)).ok_or("it is not a domain")?;
    // A link after a plain name leads to the evidence.
    let is_rival = |word: &&str| {
        is_a_domain(word)
            && host(word).as_ref() != Some(&name)
            && (first.contains("://") || !word.contains("://"))
    };
    if rest.iter().any(is_rival) {
        return Err("it has several domains; put a note after a #");
    }
    Ok(vec![name])
}

/// Up to a comment, and without a leading bullet, number, date or key.
fn words_of(line: &str) -> impl Iterator<Item = &str> {
    let content = line.trim_start_matches(['@', '#']).split('#').next().unwrap_or_default();
    let words = content.split(|c: char| c.is_whitespace() || ",;\"'".contains(c));
    let is_mark = |word: &&str| {
        word.strip_suffix(':').is_some_and(|key| HEADINGS.contains(&key))
            || !word.contains(char::is_alphabetic) && word.parse::<IpAddr>().is_err()
    };
    words.filter(|word| !word.is_empty()).skip_while(is_mark)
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
    let authority = rest.trim_start_matches("||").split(['/', '?', '#', '^', '|']).next()?;
    let authority = authority.rsplit_once('@').filter(|_| is_link).map_or(authority, |(_, a)| a);
    domain(authority.split(':').next()?.trim_start_matches('*'))
}

/// A date, an amount or a version may have dots too.
fn is_a_domain(word: &str) -> bool {
    let ends_in_letters = |name: Box<str>| {
        name.rsplit('.').next().is_some_and(|top| top.contains(char::is_alphabetic))
    };
    word.contains(['.', '。']) && host(word).is_some_and(ends_in_letters)
}
