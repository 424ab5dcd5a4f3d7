//! The entries that are in memory at one moment.

use std::{fmt, sync::Arc};

use super::{Entry, index::Index};
use crate::{
    lists::{EntryKey, Scope},
    policy::{Facts, Listing, MEMO_REQUIRED, Tags, trusted_name},
    transaction::{Address, AnyAddress, Credit, Ends, Foreign, Hint, Party, ShortAddress},
};

/// Every directory and list in memory. A mirror counts at any age: an old one still lists an
/// address, though it no longer shows that one is not listed.
#[derive(Clone, Default)]
pub(crate) struct Snapshot {
    pub(super) public: Vec<Arc<Index>>,
    pub(super) private: Vec<Arc<Index>>,
    /// Those that the lists of assets pin.
    pub(crate) assets: Arc<Vec<Credit>>,
}

/// Equal for equal entries, on any machine.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Version(u64);

impl Snapshot {
    pub(crate) fn private_entries(&self) -> usize {
        self.private.iter().map(|list| list.len()).sum()
    }

    /// Changes when any entry does.
    pub(crate) fn version(&self) -> Version {
        Version::of(self.public.iter().chain(&self.private))
    }

    /// Adds to `facts` all that is known here of `address`.
    pub(crate) fn note(&self, address: Address, facts: &mut Facts) {
        self.note_public(address, facts);
        self.note_private(address, facts);
    }

    pub(super) fn note_public(&self, address: Address, facts: &mut Facts) {
        for index in &self.public {
            index
                .get(&address)
                .inspect(|entry| note_public(entry, &index.provenance.source, facts));
        }
    }

    /// What is public must have been noted, since it says how far an entry with a memo reaches.
    pub(super) fn note_private(&self, address: Address, facts: &mut Facts) {
        for list in &self.private {
            let Some(entry) = list.get(&address) else { continue };
            let listing = match list.customers.get(&address) {
                Some(customers) if self.is_narrowed(address, facts) => customers.whole.as_ref(),
                Some(_) | None => Some(&entry.listing),
            };
            if let Some(listing) = listing {
                let known = facts.private.entry(address).and_modify(|known| known.absorb(listing));
                known.or_insert_with(|| listing.clone());
                facts.sources.note_entry(address.into(), &listing.tags, &list.provenance.source);
            }
        }
    }

    /// Adds the entries for single customers. `customers` gives the parties that stand for one,
    /// each with its memo. Their accounts must have been noted.
    pub(crate) fn note_customers(
        &self,
        customers: impl FnOnce() -> Vec<(Party, String)>,
        facts: &mut Facts,
    ) {
        if self.private.iter().all(|list| list.customers.is_empty()) {
            return;
        }
        for (party, memo) in customers() {
            for list in &self.private {
                let Some(customers) = list.customers.get(&party.address) else { continue };
                for listing in customers.listings_for(&memo) {
                    let known = facts.customers.entry(party.place()).or_default();
                    known.memos.push(memo.clone());
                    known.listing.absorb(listing);
                    let source = &list.provenance.source;
                    known.sources.note_entry(party.address.into(), &listing.tags, source);
                }
            }
        }
    }

    /// Whether an entry with a memo is for that customer alone. If the account is unchecked, and
    /// so stopped for now, its other customers must not be rejected for good.
    fn is_narrowed(&self, address: Address, facts: &Facts) -> bool {
        self.is_pooled(address, facts.public.get(&address))
            || facts.fails_closed && facts.unchecked.contains(&address)
    }

    /// Whether it is known to keep many customers. Anyone else could change the memo to get around
    /// a block. `looked_up` is what a directory service has said of it.
    pub(crate) fn is_pooled(&self, address: Address, looked_up: Option<&Listing>) -> bool {
        let in_memory = self.all().filter_map(|index| index.whole(&address));
        in_memory.chain(looked_up).any(|listing| listing.tags.contains(MEMO_REQUIRED))
    }

    pub(crate) fn note_foreign(&self, address: &Foreign, facts: &mut Facts) {
        for list in &self.private {
            let Some(listing) = list.foreign.get(address) else { continue };
            facts.foreign.entry(address.clone()).or_default().absorb(listing);
            let address = AnyAddress::Foreign(address.clone());
            facts.sources.note_entry(address, &listing.tags, &list.provenance.source);
        }
    }

    pub(crate) fn tags(&self, address: &AnyAddress) -> Tags {
        let listings = self.all().filter_map(|index| match address {
            AnyAddress::Stellar(address) => match index.customers.get(address) {
                Some(customers) if self.is_pooled(*address, None) => customers.whole.as_ref(),
                Some(_) | None => Some(&index.get(address)?.listing),
            },
            AnyAddress::Foreign(address) => index.foreign.get(address),
        });
        listings.flat_map(|listing| listing.tags.iter()).collect()
    }

    /// Whether any entry has it, with whatever tags.
    pub(crate) fn has(&self, address: &Address) -> bool {
        self.all().any(|index| index.get(address).is_some())
    }

    pub(crate) fn has_ethereum(&self, address: &[u8; 20]) -> bool {
        self.private.iter().any(|list| list.ethereum.contains(address))
    }

    /// Whether some single customer of `address` has one of `tags`.
    pub(crate) fn has_customers(&self, address: Address, tags: &Tags) -> bool {
        let scoped = self.private.iter().filter_map(|list| list.customers.get(&address));
        let mut all = scoped.flat_map(|customers| &customers.by_scope);
        all.any(|(scope, own)| *scope != Scope::Account && tags.first_shared(&own.tags).is_some())
    }

    /// From the public entries alone.
    pub(crate) fn trusted_name(&self, address: &Address) -> Option<&str> {
        trusted_name(self.public.iter().filter_map(|index| Some(&index.get(address)?.listing)))
    }

    /// Whether any Stellar address has `tag`.
    pub(crate) fn uses(&self, tag: &str) -> bool {
        self.all().any(|index| index.tags().any(|used| used == tag))
    }

    /// Each Stellar address or customer with each of `tags` that it has. One may come more than once.
    pub(crate) fn tagged<'a>(
        &'a self,
        tags: &'a Tags,
    ) -> impl Iterator<Item = (Address, Scope, &'a str)> {
        self.all().flat_map(Index::keyed).flat_map(move |(EntryKey { address, scope }, listing)| {
            let shared = listing.tags.iter().filter(|tag| tags.contains(tag));
            shared.filter_map(move |tag| Some((address.stellar()?, scope.clone(), tag)))
        })
    }

    /// The entries whose name or domain has `part`, which is in lower case. Takes long if there
    /// are many.
    pub(crate) fn named<'a>(&'a self, part: &'a str) -> impl Iterator<Item = EntryKey> + 'a {
        let has_part = move |Listing { name, domain, .. }: &Listing| {
            [name, domain].iter().any(|text| text.to_lowercase().contains(part))
        };
        let all = self.all().flat_map(Index::keyed);
        all.filter_map(move |(key, listing)| has_part(listing).then_some(key))
    }

    /// Up to `most` of the entries' addresses that have these ends. Takes long if there are many.
    pub(crate) fn addresses_like(&self, short: &ShortAddress, most: usize) -> Vec<Address> {
        let all = self.all().flat_map(Index::entries).map(|entry| entry.address);
        all.filter(|address| short.matches(address)).take(most).collect()
    }

    pub(super) fn all(&self) -> impl Iterator<Item = &Index> {
        self.public.iter().chain(&self.private).map(Arc::as_ref)
    }

    pub(crate) fn with_hint(&self, hint: Hint) -> impl Iterator<Item = &Entry> {
        self.all().flat_map(move |index| index.with_hint(hint))
    }

    pub(crate) fn with_ends(&self, ends: Ends) -> impl Iterator<Item = &Entry> {
        self.all().flat_map(move |index| index.with_ends(ends))
    }
}

impl Version {
    pub(super) fn of<'a>(indexes: impl IntoIterator<Item = &'a Arc<Index>>) -> Self {
        Self(indexes.into_iter().fold(0, |version, index| version.rotate_left(7) ^ index.digest))
    }
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}", self.0)
    }
}

pub(super) fn note_public(entry: &Entry, source: &Arc<str>, facts: &mut Facts) {
    let known = facts.public.entry(entry.address).and_modify(|known| known.absorb(&entry.listing));
    known.or_insert_with(|| entry.listing.clone());
    facts.sources.note_entry(entry.address.into(), &entry.listing.tags, source);
}
