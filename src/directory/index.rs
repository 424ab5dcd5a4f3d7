//! An immutable set of entries, by address, by parts of one, and in SEP-37's order.

use std::{
    collections::{BTreeMap, BTreeSet, hash_map},
    hash::Hash,
    iter::successors,
    mem::take,
    sync::{Arc, OnceLock},
};

use foldhash::{HashMap, HashSet};
use jiff::Timestamp;
use sha2::{Digest, Sha256};

use super::{customers::Customers, postings::Postings, provenance::Provenance};
use crate::{
    lists::{EVERY_CUSTOMER, EntryKey, ListEntry, Scope},
    policy::{Listing, Tags},
    support::sync::drop_in_background,
    transaction::{Address, AnyAddress, Customer, Ends, Foreign, Hint},
};

/// An index with more entries than this is freed on another thread.
const LARGE: usize = 1000;

/// An address, and what one directory or list says of it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Entry {
    pub(crate) address: Address,
    pub(crate) listing: Listing,
}

/// A set of entries that never changes. Building one takes long.
#[derive(Default)]
pub(super) struct Index {
    /// All that is said of each address, even for single customers.
    by_address: HashMap<Address, Arc<Entry>>,
    /// In ASCII order of the address's text, which is not the order of its bytes.
    ordered: Vec<Arc<Entry>>,
    tags: BTreeSet<Box<str>>,
    /// Only lists have these.
    pub(super) foreign: BTreeMap<Foreign, Listing>,
    pub(super) foreign_tags: Tags,
    /// Those of them on Ethereum, as bytes.
    pub(super) ethereum: HashSet<[u8; 20]>,
    /// The accounts for which some entry has a memo.
    pub(super) customers: BTreeMap<Address, Customers>,
    pub(super) provenance: Provenance,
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
    pub(super) fn of_list(mut all: Vec<ListEntry>) -> Self {
        // So that an account has the same name, and the list the same digest, in a saved copy.
        all.sort_by(|one, other| one.key.scope.cmp(&other.key.scope));
        let scoped = all.iter().filter(|entry| entry.key.scope != Scope::Account);
        let accounts = scoped.filter_map(|entry| entry.key.address.stellar());
        let mut customers = BTreeMap::from_iter(accounts.map(|one| (one, Customers::default())));
        let mut foreign = BTreeMap::<Foreign, Listing>::new();
        let stellar = all.into_iter().filter_map(|ListEntry { key, listing }| match key.address {
            AnyAddress::Stellar(address) => {
                customers.entry(address).and_modify(|own| own.add(key.scope, &listing));
                Some(Entry { address, listing })
            }
            AnyAddress::Foreign(address) => {
                foreign.entry(address).or_default().absorb(&listing);
                None
            }
        });
        let mut index = Self::from_iter(stellar);
        if !(foreign.is_empty() && customers.is_empty()) {
            index.digest = digest_with(index.digest, &foreign, &customers);
        }
        index.foreign_tags = foreign.values().flat_map(|listing| listing.tags.iter()).collect();
        index.ethereum = foreign.keys().filter_map(Foreign::ethereum_bytes).collect();
        (index.foreign, index.customers) = (foreign, customers);
        index
    }

    /// Notes that `source` had these entries at `now`. Those that `earlier` had keep their dates.
    pub(super) fn read_from(
        mut self,
        source: Arc<str>,
        earlier: Option<&Self>,
        now: Timestamp,
    ) -> Self {
        let first_read = earlier.map_or(now, |earlier| earlier.provenance.first_read);
        let added = self.keyed().filter_map(|(key, listing)| match earlier? {
            earlier if earlier.has(&key, listing) => {
                earlier.provenance.added.get(&key).map(|since| (key, *since))
            }
            _ => Some((key, now)),
        });
        self.provenance = Provenance { source, first_read, added: added.collect() };
        self
    }

    /// The same entries, all with `tag` or all without it.
    pub(super) fn retagged(self: Arc<Self>, tag: &str, has_it: bool) -> Arc<Self> {
        if self.keyed().all(|(_, listing)| listing.tags.contains(tag) == has_it) {
            return self;
        }
        let entries = self.keyed().map(|(key, listing)| {
            let others = listing.tags.iter().filter(|other| *other != tag);
            let tags = others.chain(has_it.then_some(tag)).collect();
            ListEntry { key, listing: Listing { tags, ..listing.clone() } }
        });
        let mut index = Self::of_list(entries.collect());
        index.provenance = self.provenance.clone();
        Arc::new(index)
    }

    /// The same entries, each also with the tags that it has in `other`.
    pub(super) fn with_tags_from(&self, other: &Self) -> Self {
        let entries = self.keyed().map(|(key, own)| {
            let mut listing = own.clone();
            listing.tags.extend(other.listing(&key).iter().flat_map(|known| known.tags.iter()));
            ListEntry { key, listing }
        });
        Self::of_list(entries.collect())
    }

    /// Every entry, on all chains and for each customer.
    pub(super) fn keyed(&self) -> impl Iterator<Item = (EntryKey, &Listing)> {
        let foreign = self.foreign.iter().map(|(address, listing)| {
            let address = AnyAddress::Foreign(address.clone());
            (EntryKey { address, scope: Scope::Account }, listing)
        });
        self.ordered.iter().flat_map(|entry| self.keyed_of(entry)).chain(foreign)
    }

    pub(super) fn list_entries(&self) -> impl Iterator<Item = ListEntry> {
        self.keyed().map(|(key, listing)| ListEntry { key, listing: listing.clone() })
    }

    /// The entries that `entry` unites.
    pub(super) fn keyed_of<'a>(
        &'a self,
        Entry { address, listing }: &'a Entry,
    ) -> impl Iterator<Item = (EntryKey, &'a Listing)> {
        let customers = self.customers.get(address);
        let scoped = customers.into_iter().flat_map(|customers| &customers.by_scope);
        let all = scoped.chain(customers.is_none().then_some((&Scope::Account, listing)));
        all.map(|(scope, own)| (EntryKey { address: (*address).into(), scope: scope.clone() }, own))
    }

    pub(super) fn listing(&self, EntryKey { address, scope }: &EntryKey) -> Option<&Listing> {
        match address {
            AnyAddress::Foreign(address) => self.foreign.get(address),
            AnyAddress::Stellar(address) => match self.customers.get(address) {
                Some(customers) => customers.by_scope.get(scope),
                None => self.whole(address).filter(|_| *scope == Scope::Account),
            },
        }
    }

    /// Whether it has this entry, with all of its tags.
    pub(super) fn has(&self, key: &EntryKey, listing: &Listing) -> bool {
        self.listing(key).is_some_and(|own| listing.tags.iter().all(|tag| own.tags.contains(tag)))
    }

    /// What it says of every customer of `address`.
    pub(super) fn whole(&self, address: &Address) -> Option<&Listing> {
        let entry = self.get(address)?;
        self.customers.get(address).map_or(Some(&entry.listing), |own| own.whole.as_ref())
    }

    /// Since when it has allowed this customer, in this very spelling. An entry without a memo
    /// allows nobody at an account that `is_pooled`.
    pub(super) fn allows_since(
        &self,
        Customer { address, memo }: &Customer,
        is_pooled: bool,
    ) -> Option<Timestamp> {
        let memos = [memo.as_deref(), Some(EVERY_CUSTOMER)].into_iter().flatten();
        let scopes = memos
            .map(|memo| Scope::Customer(memo.into()))
            .chain((!is_pooled).then_some(Scope::Account));
        let keys =
            Vec::from_iter(scopes.map(|scope| EntryKey { address: (*address).into(), scope }));
        let covering = keys.iter().filter(|key| self.listing(key).is_some());
        covering.map(|key| self.provenance.since(key)).min()
    }

    /// On all chains, with each customer counted.
    pub(super) fn len(&self) -> usize {
        let customers: usize = self.customers.values().map(|own| own.by_scope.len()).sum();
        self.ordered.len() - self.customers.len() + customers + self.foreign.len()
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
            let Self { by_address, ordered, foreign, postings, customers, provenance, .. } = self;
            drop_in_background((take(by_address), take(ordered), take(foreign), take(postings)));
            drop_in_background((take(customers), take(provenance)));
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
            customers: BTreeMap::new(),
            provenance: Provenance::default(),
            foreign_tags: Tags::default(),
            ethereum: HashSet::default(),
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

fn digest_with(
    stellar: u64,
    foreign: &BTreeMap<Foreign, Listing>,
    customers: &BTreeMap<Address, Customers>,
) -> u64 {
    let mut hasher = Sha256::new().chain_update(stellar.to_be_bytes());
    for (address, Listing { name, tags, .. }) in foreign {
        hasher.update(format!("{} {tags} {name}\n", address.as_str()));
    }
    for (address, Customers { by_scope, .. }) in customers {
        for (scope, Listing { name, tags, .. }) in by_scope {
            hasher.update(format!("{address} {scope:?} {tags} {name}\n"));
        }
    }
    shortened(hasher)
}

fn shortened(hasher: Sha256) -> u64 {
    u64::from_be_bytes(hasher.finalize().first_chunk().copied().unwrap_or_default())
}
