//! A domain on each line, with headings between them.

use std::{borrow::Cow, net::IpAddr};

use super::{ENTRY_KEYS, Found, Side, host, is_a_domain, refanged};
use crate::directory::files::side::{self, Sections};

/// A hosts file starts each line with one of these.
const SINKHOLES: [&str; 3] = ["0.0.0.0", "127.0.0.1", "::1"];

/// After a domain, these start an ad blocker's rule that only hides a part of its pages.
const COSMETIC_RULES: [&str; 4] = ["##", "#@#", "#?#", "#$#"];

/// A line of a list, or what a row of a table comes to.
pub(super) struct Line<'a> {
    pub(super) number: usize,
    /// `None` for a row that lacks its domain.
    pub(super) text: Option<Cow<'a, str>>,
    pub(super) is_marked_honest: bool,
}

impl<'a, T: Into<Cow<'a, str>>> From<(usize, T)> for Line<'a> {
    fn from((number, text): (usize, T)) -> Self {
        Self { number, text: Some(text.into()), is_marked_honest: false }
    }
}

pub(super) fn read<'a>(lines: impl IntoIterator<Item = Line<'a>>, side: Side, found: &mut Found) {
    let mut sections = Sections::default();
    for Line { number, text, is_marked_honest } in lines {
        let place = format!("line {number}");
        let Some(line) = text else {
            found.add(None, side, place);
            continue;
        };
        let text = refanged(line.trim());
        let content = text.split('#').next().unwrap_or_default();
        let words = words_of(content);
        if side::is_comment(&text) || !words.iter().any(|word| host(word).is_some()) {
            sections.note_heading(number, &line);
            if sections.honest_since() == Some(number) {
                found.report.warn(format!("what follows {place} is read as its allow-list"));
                continue;
            }
        }
        let is_honest =
            is_marked_honest || sections.honest_since().is_some() || content.starts_with("@@");
        match words.first() {
            _ if side::is_comment(&text) || !content.contains(char::is_alphanumeric) => {}
            Some(first) if is_a_rule_for_pages(first, &text) => {
                found.report.skip(place, "it is a rule for some pages, and not a whole domain");
            }
            _ => read_words(&words, if is_honest { Side::Honest } else { side }, &place, found),
        }
    }
}

fn read_words(words: &[&str], side: Side, place: &str, found: &mut Found) {
    match words {
        [] => found.add(None, side, place),
        [heading] if ENTRY_KEYS.contains(&heading.trim_end_matches('s')) => {}
        [first, names @ ..] if SINKHOLES.contains(first) => {
            let is_local = |name: &str| name.starts_with("localhost.") || SINKHOLES.contains(&name);
            let names = names.iter().filter(|name| name.contains('.') && !is_local(name));
            names.for_each(|name| found.add(host(name), side, place));
        }
        [first, rest @ ..] => {
            let name = host(first);
            // A link after a plain name leads to the evidence.
            let is_rival = |word: &&str| {
                is_a_domain(word)
                    && host(word) != name
                    && (first.contains("://") || !word.contains("://"))
            };
            match rest {
                _ if name.is_some() && rest.iter().any(is_rival) => {
                    found.report.skip(place, "it has several domains; put a note after a #");
                }
                [only] if side::names_the_honest(only) => found.add(name, Side::Honest, place),
                _ => found.add(name, side, place),
            }
        }
    }
}

/// As in `shop.example##.banner` and `||shop.example/ads.js`.
fn is_a_rule_for_pages(first_word: &str, line: &str) -> bool {
    let after = line.strip_prefix(first_word).unwrap_or_default();
    COSMETIC_RULES.iter().any(|mark| after.starts_with(mark))
        || first_word.starts_with("||") && first_word.trim_end_matches(['/', '^']).contains('/')
}

/// Without a leading bullet, number or date, or the key of YAML that is too broken for its parser.
fn words_of(line: &str) -> Vec<&str> {
    let words =
        line.trim_start_matches("@@").split(|c: char| c.is_whitespace() || ",;\"'".contains(c));
    let is_key = |word: &str| word.strip_suffix(':').is_some_and(|key| ENTRY_KEYS.contains(&key));
    let is_mark = |word: &&str| {
        is_key(word) || !word.contains(char::is_alphabetic) && word.parse::<IpAddr>().is_err()
    };
    words.filter(|word| !word.is_empty()).skip_while(is_mark).collect()
}
