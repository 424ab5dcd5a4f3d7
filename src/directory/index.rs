//! An immutable set of entries, by address, by parts of one, and in SEP-37's order.

use std::{
    collections::{BTreeMap, BTreeSet, hash_map},
    hash::Hash,
    iter::successors,
    mem::take,
    sync::{Arc, OnceLock},
};

use foldhash::{HashMap, HashSet};
use sha2::{Digest, Sha256};

use super::postings::Postings;
use crate::{
    policy::{Listing, Tags},
    support::sync::drop_in_background,
    transaction::{Address, Customer, Ends, Foreign, Hint},
};

/// An index with more entries than this is freed on another thread.
const LARGE: usize = 1000;

/// An address, and what one directory or list says of it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Entry {
    pub(crate) address: Address,
    pub(crate) listing: Listing,
}

/// Some customers of each address, by their memos.
pub(super) type Memos = BTreeMap<Address, BTreeSet<Box<str>>>;

/// A set of entries that never changes. Building one takes long.
#[derive(Default)]
pub(super) struct Index {
    by_address: HashMap<Address, Arc<Entry>>,
    /// In ASCII order of the address's text, which is not the order of its bytes.
    ordered: Vec<Arc<Entry>>,
    tags: BTreeSet<Box<str>>,
    /// Only lists have these.
    pub(super) foreign: BTreeMap<Foreign, Listing>,
    pub(super) foreign_tags: Tags,
    /// The addresses that a list has only for some of their customers, each with those memos.
    memos: Memos,
    /// How many entries on Stellar have no tag.
    pub(super) untagged: usize,
    /// Equal for equal entries, on any machine.
    pub(super) digest: u64,
    postings: OnceLock<Postings>,
    by_hint: Positions<Hint>,
    by_ends: Positions<Ends>,
}

/// Places in `ordered`, by a key that several entries may share. Hashed, so that a miss costs the
/// same at any size.
#[derive(Default)]
struct Positions<K> {
    first: HashMap<K, u32>,
    /// From a place to the next one with the same key.
    next: HashMap<u32, u32>,
}

impl<K: Hash + Eq + Default> Positions<K> {
    fn new(entries: &[Arc<Entry>], key: impl Fn(&Address) -> Option<K>) -> Self {
        let mut positions = Self::default();
        positions.first.reserve(entries.len());
        for (entry, place) in entries.iter().zip(0..entries.len() as u32).rev() {
            let later = key(&entry.address).and_then(|key| positions.first.insert(key, place));
            positions.next.extend(later.map(|later| (place, later)));
        }
        positions
    }

    fn find<'a>(&'a self, key: K, entries: &'a [Arc<Entry>]) -> impl Iterator<Item = &'a Entry> {
        let places = successors(self.first.get(&key), |place| self.next.get(*place));
        places.filter_map(|place| entries.get(*place as usize).map(Arc::as_ref))
    }
}

impl Index {
    pub(super) fn with_foreign(mut self, foreign: BTreeMap<Foreign, Listing>) -> Self {
        let mut hasher = Sha256::new().chain_update(self.digest.to_be_bytes());
        for (address, Listing { name, tags, .. }) in &foreign {
            hasher.update(format!("{} {tags} {name}\n", address.as_str()));
        }
        if !foreign.is_empty() {
            self.digest = shortened(hasher);
        }
        self.foreign_tags = foreign.values().flat_map(|listing| listing.tags.iter()).collect();
        self.foreign = foreign;
        self
    }

    pub(super) fn with_memos(mut self, memos: Memos) -> Self {
        if !memos.is_empty() {
            let hasher = Sha256::new().chain_update(self.digest.to_be_bytes());
            self.digest = shortened(hasher.chain_update(format!("{memos:?}")));
        }
        self.memos = memos;
        self
    }

    /// Whether it has this customer, or all of the account.
    pub(super) fn covers(&self, Customer { address, memo }: &Customer) -> bool {
        let is_among = |only: &BTreeSet<_>| memo.as_ref().is_some_and(|memo| only.contains(memo));
        self.by_address.contains_key(address) && self.memos.get(address).is_none_or(is_among)
    }

    /// On all chains.
    pub(super) fn listings(&self) -> impl Iterator<Item = &Listing> {
        self.ordered.iter().map(|entry| &entry.listing).chain(self.foreign.values())
    }

    /// The same entries, all with `tag` or all without it.
    pub(super) fn retagged(self: Arc<Self>, tag: &str, has_it: bool) -> Arc<Self> {
        if self.listings().all(|listing| listing.tags.contains(tag) == has_it) {
            return self;
        }
        let retag = |listing: &Listing| {
            let others = listing.tags.iter().filter(|other| *other != tag);
            Listing { tags: others.chain(has_it.then_some(tag)).collect(), ..listing.clone() }
        };
        let entries = self.ordered.iter().map(|e| Entry { listing: retag(&e.listing), ..**e });
        let foreign = self.foreign.iter().map(|(address, own)| (address.clone(), retag(own)));
        Arc::new(
            Self::from_iter(entries).with_foreign(foreign.collect()).with_memos(self.memos.clone()),
        )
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
        self.postings.get_or_init(|| Postings::new(self.ordered.iter().map(|entry| &entry.listing)))
    }

    pub(super) fn entries(&self) -> &[Arc<Entry>] {
        &self.ordered
    }

    pub(super) fn tags(&self) -> impl Iterator<Item = &str> {
        self.tags.iter().map(AsRef::as_ref)
    }
}

/// After a refresh, the last holder of the old index may well be a payment.
impl Drop for Index {
    fn drop(&mut self) {
        if self.len() > LARGE {
            let Self { by_address, ordered, foreign, postings, .. } = self;
            drop_in_background((take(by_address), take(ordered), take(foreign), take(postings)));
        }
    }
}

/// Entries for one address are united: all their tags, and the first name and domain.
impl<E: Into<Arc<Entry>>> FromIterator<E> for Index {
    fn from_iter<I: IntoIterator<Item = E>>(entries: I) -> Self {
        let mut by_address: HashMap<Address, Arc<Entry>> = HashMap::default();
        let mut tag_sets: HashSet<Tags> = HashSet::default();
        for entry in entries {
            let mut entry: Arc<Entry> = entry.into();
            // There are few distinct sets, and shared ones stay in the processor's cache.
            match (tag_sets.get(&entry.listing.tags), Arc::get_mut(&mut entry)) {
                (Some(shared), Some(own)) => own.listing.tags = shared.clone(),
                (Some(_), None) => {}
                (None, _) => tag_sets.extend([entry.listing.tags.clone()]),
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
            untagged: ordered.iter().filter(|entry| entry.listing.tags.is_empty()).count(),
            by_address,
            ordered,
            tags: tag_sets.iter().flat_map(Tags::iter).map(Box::from).collect(),
            by_hint,
            by_ends,
            foreign: BTreeMap::new(),
            memos: Memos::new(),
            foreign_tags: Tags::default(),
            postings: OnceLock::new(),
        }
    }
}

fn digest(entries: &[Arc<Entry>]) -> u64 {
    let mut hasher = Sha256::new();
    for Entry { address, listing } in entries.iter().map(Arc::as_ref) {
        let (Address::Account(key) | Address::Contract(key)) = address;
        hasher.update(key);
        hasher.update([u8::from(matches!(address, Address::Contract(_)))]);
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
