//! An immutable set of entries, by address, by parts of one, and in SEP-37's order.

use std::{
    collections::{BTreeMap, BTreeSet, hash_map},
    sync::{Arc, OnceLock},
};

use foldhash::HashMap;
use sha2::{Digest, Sha256};

use super::postings::Postings;
use crate::{
    chain::Foreign,
    policy::{Listing, Tags},
    transaction::{Address, Ends, Hint},
};

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Entry {
    pub(crate) address: Address,
    pub(crate) listing: Listing,
}

#[derive(Default)]
pub(super) struct Index {
    by_address: HashMap<Address, Arc<Entry>>,
    /// In ASCII order of the address's text, which is not the order of its bytes.
    ordered: Vec<Arc<Entry>>,
    tags: BTreeSet<Box<str>>,
    /// Only lists have these, and only trust scores read them.
    pub(super) foreign: BTreeMap<Foreign, Tags>,
    /// Equal for equal entries, on any machine.
    pub(super) digest: u64,
    postings: OnceLock<Postings>,
    by_hint: Positions<Hint>,
    by_ends: Positions<Ends>,
}

/// Places in `ordered`, sorted by a key that several entries may share.
#[derive(Debug, Default)]
struct Positions<K>(Vec<(K, u32)>);

impl<K: Ord + Copy> Positions<K> {
    fn new(entries: &[Arc<Entry>], key: impl Fn(&Address) -> Option<K>) -> Self {
        let keyed = entries.iter().zip(0..).filter_map(|(e, at)| Some((key(&e.address)?, at)));
        let mut positions: Vec<_> = keyed.collect();
        positions.sort_unstable();
        positions.shrink_to_fit();
        Self(positions)
    }

    fn find<'a>(&'a self, key: K, entries: &'a [Arc<Entry>]) -> impl Iterator<Item = &'a Entry> {
        let (_, rest) = self.0.split_at(self.0.partition_point(|(own, _)| *own < key));
        let equal = rest.iter().take_while(move |(own, _)| *own == key);
        equal.filter_map(|(_, at)| entries.get(*at as usize).map(Arc::as_ref))
    }
}

impl Index {
    pub(super) fn with_foreign(mut self, foreign: BTreeMap<Foreign, Tags>) -> Self {
        let mut hasher = Sha256::new().chain_update(self.digest.to_be_bytes());
        for (address, tags) in &foreign {
            hasher.update(format!("{} {tags}\n", address.as_str()));
        }
        if !foreign.is_empty() {
            self.digest = shortened(hasher);
        }
        Self { foreign, ..self }
    }

    /// On all chains.
    pub(super) fn len(&self) -> usize {
        self.ordered.len() + self.foreign.len()
    }

    pub(super) fn get(&self, address: &Address) -> Option<&Arc<Entry>> {
        self.by_address.get(address)
    }

    pub(super) fn with_hint(&self, hint: Hint) -> impl Iterator<Item = &Entry> {
        self.by_hint.find(hint, &self.ordered)
    }

    pub(super) fn with_ends(&self, ends: Ends) -> impl Iterator<Item = &Entry> {
        self.by_ends.find(ends, &self.ordered)
    }

    /// Slow the first time.
    pub(super) fn postings(&self) -> &Postings {
        self.postings.get_or_init(|| Postings::new(&self.ordered))
    }

    pub(super) fn entries(&self) -> &[Arc<Entry>] {
        &self.ordered
    }

    pub(super) fn tags(&self) -> impl Iterator<Item = &str> {
        self.tags.iter().map(AsRef::as_ref)
    }
}

/// Entries for one address are united: all their tags, and the first name and domain.
impl<E: Into<Arc<Entry>>> FromIterator<E> for Index {
    fn from_iter<I: IntoIterator<Item = E>>(entries: I) -> Self {
        let mut by_address: HashMap<Address, Arc<Entry>> = HashMap::default();
        let mut tags = BTreeSet::new();
        for entry in entries {
            let entry: Arc<Entry> = entry.into();
            for tag in entry.listing.tags.iter() {
                if !tags.contains(tag) {
                    tags.insert(tag.into());
                }
            }
            match by_address.entry(entry.address) {
                hash_map::Entry::Vacant(place) => {
                    place.insert(entry);
                }
                hash_map::Entry::Occupied(mut place) => {
                    Arc::make_mut(place.get_mut()).listing.absorb(&entry.listing);
                }
            }
        }
        let mut ordered: Vec<_> = by_address.values().cloned().collect();
        ordered.sort_by_cached_key(|entry| entry.address.to_string());
        let by_hint = Positions::new(&ordered, Address::hint);
        let by_ends = Positions::new(&ordered, |address| Some(address.ends()));
        Self {
            digest: digest(&ordered),
            by_address,
            ordered,
            tags,
            by_hint,
            by_ends,
            foreign: BTreeMap::new(),
            postings: OnceLock::new(),
        }
    }
}

fn digest(entries: &[Arc<Entry>]) -> u64 {
    let mut hasher = Sha256::new();
    for Entry { address, listing } in entries.iter().map(Arc::as_ref) {
        let (Address::Account(key) | Address::Contract(key)) = address;
        hasher.update(key);
        for text in [&*listing.name, &listing.domain].into_iter().chain(listing.tags.iter()) {
            hasher.update(text);
            hasher.update([0xff]);
        }
    }
    shortened(hasher)
}

fn shortened(hasher: Sha256) -> u64 {
    u64::from_be_bytes(hasher.finalize().first_chunk().copied().unwrap_or_default())
}
