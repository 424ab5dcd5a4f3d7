//! Which entries have a word or a tag. Built apart from the index: screening needs none of it.

use std::{collections::HashMap, ops::Range, sync::Arc};

use super::Entry;

pub(super) struct Postings {
    pub(super) words: Lexicon,
    pub(super) tags: Lexicon,
}

/// Sorted keys, so that all with one prefix share one run of `positions`.
pub(super) struct Lexicon {
    /// Each with the start of its run.
    keys: Vec<(Box<str>, usize)>,
    positions: Vec<u32>,
}

impl Postings {
    pub(super) fn new(entries: &[Arc<Entry>]) -> Self {
        let (mut words, mut tags) = (Runs::new(), Runs::new());
        for (position, Entry { listing, .. }) in (0..).zip(entries.iter().map(Arc::as_ref)) {
            let text = lower(&format!("{} {}", listing.name, listing.domain));
            self::words(&text).for_each(|word| post(&mut words, word, position));
            listing.tags.iter().for_each(|tag| post(&mut tags, tag, position));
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

type Runs = HashMap<Box<str>, Vec<u32>>;

fn post(runs: &mut Runs, key: &str, position: u32) {
    match runs.get_mut(key) {
        Some(run) => run.push(position),
        None => drop(runs.insert(key.into(), vec![position])),
    }
}

impl From<Runs> for Lexicon {
    fn from(runs: Runs) -> Self {
        let mut runs = Vec::from_iter(runs);
        runs.sort_unstable_by(|one, other| one.0.cmp(&other.0));
        let (mut keys, mut positions) = (Vec::with_capacity(runs.len()), Vec::new());
        for (key, run) in runs {
            keys.push((key, positions.len()));
            positions.extend(run);
        }
        Self { keys, positions }
    }
}

impl Lexicon {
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
