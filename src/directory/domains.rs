//! Blocked domains, and finding them in text.

use std::{collections::BTreeSet, ops::Bound};

use super::Order;
use crate::support::{
    domain::{DOTS, canonical, domain},
    text::is_invisible,
};

/// In lower case, and in punycode where they are not ASCII.
#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Domains(BTreeSet<Box<str>>);

impl Domains {
    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn contains(&self, domain: &str) -> bool {
        self.0.contains(domain)
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(AsRef::as_ref)
    }

    /// The entry that is `host`, or a parent of it.
    pub(crate) fn covering(&self, host: &str) -> Option<&str> {
        let name = canonical(host);
        let mut parents = std::iter::successors(Some(&*name), |name| Some(name.split_once('.')?.1));
        parents.find_map(|name| self.0.get(name.trim_start_matches('-')).map(AsRef::as_ref))
    }

    pub(crate) fn find_in(&self, text: &str) -> Option<&str> {
        if self.0.is_empty() || !text.contains(DOTS) {
            return None;
        }
        // Whether a character is part of a name depends on the name, so words are cut three ways.
        let ends_a_word: [fn(char) -> bool; 3] = [
            |c| c.is_whitespace() || c.is_ascii() && !may_be_in_a_name(c),
            |c| !may_be_in_a_name(c),
            // Chinese, Japanese and Korean put no space after a name.
            |c| !may_be_in_a_name(c) || matches!(c, '\u{3040}'..='\u{d7af}'),
        ];
        let ways = ends_a_word.into_iter().take(if text.is_ascii() { 1 } else { 3 });
        let mut hosts = ways.flat_map(|ends| text.split(ends)).filter(|word| word.contains(DOTS));
        hosts.find_map(|host| host.split("..").find_map(|host| self.covering(host)))
    }

    pub(crate) fn page(&self, cursor: Option<&str>, order: Order, limit: usize) -> Vec<&str> {
        let from = cursor.map_or(Bound::Unbounded, Bound::Excluded);
        let names: &mut dyn Iterator<Item = _> = match order {
            Order::Asc => &mut self.0.range::<str, _>((from, Bound::Unbounded)),
            Order::Desc => &mut self.0.range::<str, _>((Bound::Unbounded, from)).rev(),
        };
        names.take(limit).map(AsRef::as_ref).collect()
    }
}

/// Of names that are canonical already.
impl From<BTreeSet<Box<str>>> for Domains {
    fn from(names: BTreeSet<Box<str>>) -> Self {
        Self(names)
    }
}

/// Leaves out what is no domain.
impl<S: AsRef<str>> FromIterator<S> for Domains {
    fn from_iter<I: IntoIterator<Item = S>>(names: I) -> Self {
        Self(names.into_iter().filter_map(|name| domain(name.as_ref())).collect())
    }
}

fn may_be_in_a_name(c: char) -> bool {
    let is_accent = matches!(c, '\u{300}'..='\u{36f}');
    c.is_alphanumeric() || c == '-' || DOTS.contains(&c) || is_accent || is_invisible(c)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_domain_is_found_however_it_is_written() {
        let list: Domains =
            ["Evil.example", "stéllar.example", "com", "a b.c"].into_iter().collect();
        assert_eq!(list.len(), 2);
        for text in [
            "evil.example",
            "gift at WWW.EVIL.example/x",
            "https://u@a.evil.example:8?x",
            "(evil.example).",
            "go...evil.example...now",
            "-evil.example-",
            "ｅｖｉｌ。example",
            "ev\u{200b}il.example",
            "xn--.evil.example",
            "访问evil.example领取",
            "🎁evil.example🎁",
            "free_evil.example",
            "evil.example에서",
        ] {
            assert_eq!(list.find_in(text), Some("evil.example"), "{text}");
        }
        for name in ["i❤.example", "हिन्दी.example"] {
            assert!(
                Domains::from_iter([name]).find_in(&format!("see {name}/x")).is_some(),
                "{name}"
            );
        }
        for text in ["STÉLLAR.example", "ste\u{301}llar.example", "a.XN--STLLAR-CVA.example"] {
            assert_eq!(list.find_in(text), Some("xn--stllar-cva.example"), "{text}");
        }
        for text in [
            "devil.example",
            "not-evil.example",
            "evil.example.org",
            "evil.examples",
            "stellar.example",
            "a.com",
            "evil example",
            ".",
        ] {
            assert_eq!(list.find_in(text), None, "{text}");
        }
    }
}
