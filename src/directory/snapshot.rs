//! The entries that are in memory at one moment.

use std::{fmt, sync::Arc};

use foldhash::HashMap;

use super::{Entry, index::Index};
use crate::{
    policy::{Facts, Listing, Tags, trusted_name},
    transaction::{Address, AnyAddress, Ends, Foreign, Hint},
};

/// Every directory and list in memory. A mirror counts at any age: an old one still lists an
/// address, though it no longer shows that one is not listed.
#[derive(Clone, Default)]
pub(crate) struct Snapshot {
    pub(super) public: Vec<Arc<Index>>,
    pub(super) private: Vec<Arc<Index>>,
}

/// Equal for equal entries, on any machine.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Version(u64);

impl Snapshot {
    /// Changes when any entry does.
    pub(crate) fn version(&self) -> Version {
        Version::of(self.public.iter().chain(&self.private))
    }

    /// Adds to `facts` all that is known here of `address`.
    pub(crate) fn note(&self, address: Address, facts: &mut Facts) {
        for (indexes, listings) in
            [(&self.public, &mut facts.public), (&self.private, &mut facts.private)]
        {
            indexes.iter().filter_map(|index| index.get(&address)).for_each(|e| note(listings, e));
        }
    }

    pub(crate) fn note_foreign(&self, address: &Foreign, facts: &mut Facts) {
        for listing in self.private.iter().filter_map(|list| list.foreign.get(address)) {
            facts.foreign.entry(address.clone()).or_default().absorb(listing);
        }
    }

    pub(crate) fn tags(&self, address: &AnyAddress) -> Tags {
        let listings = self.public.iter().chain(&self.private).filter_map(|index| match address {
            AnyAddress::Stellar(address) => Some(&index.get(address)?.listing),
            AnyAddress::Foreign(address) => index.foreign.get(address),
        });
        listings.flat_map(|listing| listing.tags.iter()).collect()
    }

    /// From the public entries alone.
    pub(crate) fn trusted_name(&self, address: &Address) -> Option<&str> {
        trusted_name(self.public.iter().filter_map(|index| Some(&index.get(address)?.listing)))
    }

    /// Whether any Stellar address has `tag`.
    pub(crate) fn uses(&self, tag: &str) -> bool {
        self.public.iter().chain(&self.private).any(|index| index.tags().any(|used| used == tag))
    }

    /// Each Stellar address with each of `tags` that it has. A pair may come more than once.
    pub(crate) fn tagged<'a>(&'a self, tags: &'a Tags) -> impl Iterator<Item = (Address, &'a str)> {
        let entries = self.public.iter().chain(&self.private).flat_map(|index| index.entries());
        entries.flat_map(move |entry| {
            entry
                .listing
                .tags
                .iter()
                .filter(|tag| tags.contains(tag))
                .map(|tag| (entry.address, tag))
        })
    }

    pub(crate) fn with_hint(&self, hint: Hint) -> impl Iterator<Item = &Entry> {
        self.public.iter().chain(&self.private).flat_map(move |index| index.with_hint(hint))
    }

    pub(crate) fn with_ends(&self, ends: Ends) -> impl Iterator<Item = &Entry> {
        self.public.iter().chain(&self.private).flat_map(move |index| index.with_ends(ends))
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

pub(super) fn note(listings: &mut HashMap<Address, Listing>, entry: &Entry) {
    let known = listings.entry(entry.address).and_modify(|known| known.absorb(&entry.listing));
    known.or_insert_with(|| entry.listing.clone());
}
