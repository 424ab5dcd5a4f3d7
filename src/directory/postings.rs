//! Which entries have a word or a tag. Built apart from the index: screening needs none of it.

use std::{collections::HashMap, ops::Range};

use crate::policy::Listing;

/// For each word and each tag, the positions of the entries that have it.
pub(super) struct Postings {
    pub(super) words: TermIndex,
    pub(super) tags: TermIndex,
}

/// Sorted keys, so that all with one prefix share one run of `positions`.
pub(super) struct TermIndex {
    /// Each with the start of its run.
    keys: Vec<(Box<str>, usize)>,
    positions: Vec<u32>,
}

impl Postings {
    pub(super) fn new<'a>(listings: impl Iterator<Item = &'a Listing>) -> Self {
        let mut words = Draft::default();
        let mut tags = Draft::default();
        for (position, listing) in (0..).zip(listings) {
            let text = lower(&format!("{} {}", listing.name, listing.domain));
            self::words(&text).for_each(|word| words.post(word, position));
            listing.tags.iter().for_each(|tag| tags.post(tag, position));
        }
        Self { words: words.into(), tags: tags.into() }
    }
}

/// Letter by letter, so that a prefix of a text stays a prefix.
pub(super) fn lower(text: &str) -> String {
    text.chars().flat_map(char::to_lowercase).collect()
}

pub(super) fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty())
}

/// Keys are numbered as they come. A list for each would leave the allocator a million small holes,
/// which slow the next hundreds of queries by milliseconds.
#[derive(Default)]
struct Draft {
    numbers: HashMap<Box<str>, u32>,
    /// A key's number, and an entry's position.
    postings: Vec<(u32, u32)>,
}

impl Draft {
    fn post(&mut self, key: &str, position: u32) {
        let next = self.numbers.len() as u32;
        let known = self.numbers.get(key).copied();
        let number = known.unwrap_or_else(|| *self.numbers.entry(key.into()).or_insert(next));
        self.postings.push((number, position));
    }
}

impl From<Draft> for TermIndex {
    fn from(Draft { numbers, mut postings }: Draft) -> Self {
        let mut numbers = Vec::from_iter(numbers);
        numbers.sort_unstable();
        postings.sort_unstable();
        let mut positions = Vec::with_capacity(postings.len());
        let keys = numbers.into_iter().map(|(key, number)| {
            let start = positions.len();
            let (_, rest) = postings.split_at(postings.partition_point(|(own, _)| *own < number));
            positions.extend(rest.iter().map_while(|(own, at)| (*own == number).then_some(*at)));
            (key, start)
        });
        Self { keys: keys.collect(), positions }
    }
}

impl TermIndex {
    pub(super) fn exactly(&self, key: &str) -> &[u32] {
        self.run(self.count(|own| own < key)..self.count(|own| own <= key))
    }

    pub(super) fn starting_with(&self, prefix: &str) -> &[u32] {
        let end = self.count(|own| own < prefix || own.starts_with(prefix));
        self.run(self.count(|own| own < prefix)..end)
    }

    fn count(&self, before: impl Fn(&str) -> bool) -> usize {
        self.keys.partition_point(|(key, _)| before(key))
    }

    fn run(&self, keys: Range<usize>) -> &[u32] {
        let start = |key: usize| self.keys.get(key).map_or(self.positions.len(), |key| key.1);
        self.positions.get(start(keys.start)..start(keys.end)).unwrap_or_default()
    }
}
