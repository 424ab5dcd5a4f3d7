//! SEP-37 queries over an index.

use std::{ops::Range, sync::Arc};

use fixedbitset::FixedBitSet;

use super::{Entry, index::Index, postings};
use crate::{policy::Tags, transaction::Address};

/// About how many postings can be marked in the time that it takes to read one entry's text.
const MARKS_PER_READING: usize = 200;

/// A SEP-37 query for one page of entries.
#[derive(Debug, Clone)]
pub(crate) struct Query {
    /// Any of these; empty for no filter.
    pub(crate) addresses: Vec<Address>,
    /// Any of these; empty for no filter.
    pub(crate) tags: Tags,
    /// Each term must start a word of the name or domain, or start the address.
    pub(crate) search: String,
    pub(crate) cursor: Option<Address>,
    pub(crate) order: Order,
    pub(crate) limit: usize,
}

/// The direction in which a collection is paged.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::Display, strum::EnumString)]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
pub(crate) enum Order {
    Asc,
    Desc,
}

impl Query {
    pub(crate) fn first(limit: usize) -> Self {
        let (addresses, tags, search) = Default::default();
        Self { addresses, tags, search, cursor: None, order: Order::Asc, limit }
    }

    /// In the spelling that StellarExpert requires.
    pub(crate) fn to_query_string(&self) -> String {
        let mut query = form_urlencoded::Serializer::new(String::new());
        query.extend_pairs(self.addresses.iter().map(|address| ("address[]", address.to_string())));
        query.extend_pairs(self.tags.iter().map(|tag| ("tag[]", tag)));
        if !self.search.is_empty() {
            query.append_pair("search", &self.search);
        }
        query.append_pair("order", &self.order.to_string());
        query.extend_pairs(self.cursor.map(|cursor| ("cursor", cursor.to_string())));
        query.append_pair("limit", &self.limit.to_string()).finish()
    }
}

impl Index {
    pub(super) fn search(&self, query: &Query) -> Vec<Arc<Entry>> {
        if !query.addresses.is_empty() {
            let named: Self = query.addresses.iter().filter_map(|a| self.get(a).cloned()).collect();
            return named.search(&Query { addresses: Vec::new(), ..query.clone() });
        }
        let search = postings::lower(&query.search);
        let terms: Vec<_> = search.split_whitespace().map(|t| (t, self.starting_with(t))).collect();
        let mut candidates = self.beyond_cursor(query);
        if !query.tags.is_empty() {
            let runs = query.tags.iter().map(|tag| self.postings().tags.exactly(tag));
            candidates &= self.marked(|marks| runs.for_each(|run| mark(run, marks)));
        }
        let words = terms.iter().flat_map(|(term, addresses)| {
            postings::words(term)
                .map(move |word| (self.postings().words.starting_with(word), addresses))
        });
        let mut words: Vec<_> = words.collect();
        words.sort_by_key(|(run, _)| run.len());
        // The postings know words, and not how a term such as `stellar.org` joins them.
        let entry = |position: usize| {
            self.entries().get(position).filter(|entry| {
                terms.iter().all(|(term, addresses)| {
                    addresses.contains(&position)
                        || starts_a_word(term, &entry.listing.name)
                        || starts_a_word(term, &entry.listing.domain)
                })
            })
        };
        let read = |candidates: &FixedBitSet, at_most: usize| -> Vec<_> {
            let in_order: &mut dyn Iterator<Item = _> = match query.order {
                Order::Asc => &mut candidates.ones(),
                Order::Desc => &mut candidates.ones().rev(),
            };
            in_order.take(at_most).filter_map(entry).take(query.limit).cloned().collect()
        };
        for (run, addresses) in words {
            // A common word fills the page from the first entries, sooner than its run is marked.
            let effort = run.len() / MARKS_PER_READING;
            let page = read(&candidates, effort);
            if page.len() == query.limit || candidates.count_ones(..) <= effort {
                return page;
            }
            candidates &= self.marked(|marks| {
                mark(run, marks);
                marks.insert_range(addresses.clone());
            });
        }
        read(&candidates, usize::MAX)
    }

    fn beyond_cursor(&self, query: &Query) -> FixedBitSet {
        self.marked(|marks| match (query.cursor.map(|cursor| cursor.to_string()), query.order) {
            (None, _) => marks.insert_range(..),
            (Some(cursor), Order::Asc) => marks.insert_range(self.count(|text| *text <= *cursor)..),
            (Some(cursor), Order::Desc) => marks.insert_range(..self.count(|text| *text < *cursor)),
        })
    }

    /// One bit for each entry.
    fn marked(&self, mark: impl FnOnce(&mut FixedBitSet)) -> FixedBitSet {
        let mut marks = FixedBitSet::with_capacity(self.entries().len());
        mark(&mut marks);
        marks
    }

    /// The positions of the addresses that start with `term`.
    fn starting_with(&self, term: &str) -> Range<usize> {
        let prefix = term.to_ascii_uppercase();
        self.count(|text| *text < *prefix)
            ..self.count(|text| *text < *prefix || text.starts_with(&prefix))
    }

    /// How many entries at the front have an address that is `before`.
    fn count(&self, before: impl Fn(&str) -> bool) -> usize {
        self.entries().partition_point(|entry| before(&entry.address.to_string()))
    }
}

fn mark(run: &[u32], marks: &mut FixedBitSet) {
    // A word at a time: setting neighbouring bits one by one makes each wait for the last.
    let words = marks.as_mut_slice();
    let bits = usize::BITS;
    for neighbours in run.chunk_by(|one, next| one / bits == next / bits) {
        if let Some(word) = neighbours.first().and_then(|at| words.get_mut((at / bits) as usize)) {
            *word |= neighbours.iter().fold(0, |word, at| word | 1 << (at % bits));
        }
    }
}

fn starts_a_word(term: &str, text: &str) -> bool {
    let mut inside_word = false;
    text.char_indices().any(|(offset, character)| {
        let starts = !std::mem::replace(&mut inside_word, character.is_alphanumeric());
        let mut rest = text.split_at(offset).1.chars().flat_map(char::to_lowercase);
        starts && term.chars().all(|wanted| rest.next() == Some(wanted))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::policy::Listing;

    #[test]
    fn every_shortcut_finds_what_reading_all_entries_does() {
        let mut random = fastrand::Rng::with_seed(1);
        let entry = |n: u32| Entry {
            address: Address::Account(std::array::from_fn(|_| random.u8(..))),
            listing: Listing {
                name: format!("Scam {} {n}", ["odd", "even"][n as usize % 2]).into(),
                domain: "".into(),
                tags: [if n < 5 { "rare" } else { "usual" }].into_iter().collect(),
            },
        };
        let index: Index = (0..4000).map(entry).collect();
        for search in ["scam", "odd sc", "odd even", "scam 12", "1", "nothing"] {
            for (tag, limit) in [("usual", 3), ("usual", 200), ("rare", 10)] {
                let matches = |Entry { listing, .. }: &Entry| {
                    listing.tags.contains(tag)
                        && search.split(' ').all(|term| starts_a_word(term, &listing.name))
                };
                let expected = index.entries().iter().rev().filter(|entry| matches(entry));
                let search = search.to_owned();
                let tags = [tag].into_iter().collect();
                let query = Query { search, tags, order: Order::Desc, ..Query::first(limit) };
                assert!(index.search(&query).iter().eq(expected.take(limit)), "{query:?}");
            }
        }
    }
}
