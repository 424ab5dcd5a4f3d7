//! An immutable set of entries, by address and in SEP-37's order.

use std::{
    collections::{BTreeSet, HashMap, hash_map},
    sync::Arc,
};

use crate::{policy::Listing, transaction::Address};

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Entry {
    pub(crate) address: Address,
    pub(crate) listing: Listing,
    /// Empty if there is none.
    pub(crate) domain: Box<str>,
}

#[derive(Debug, Default)]
pub(super) struct Index {
    by_address: HashMap<Address, Arc<Entry>>,
    /// In ASCII order of the address's text, which is not the order of its bytes.
    ordered: Vec<Arc<Entry>>,
    tags: BTreeSet<Box<str>>,
}

impl Index {
    pub(super) fn get(&self, address: &Address) -> Option<&Arc<Entry>> {
        self.by_address.get(address)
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
        let mut by_address: HashMap<Address, Arc<Entry>> = HashMap::new();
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
                    let first = Arc::make_mut(place.get_mut());
                    first.listing.absorb(&entry.listing);
                    if first.domain.is_empty() {
                        first.domain.clone_from(&entry.domain);
                    }
                }
            }
        }
        let mut ordered: Vec<_> = by_address.values().cloned().collect();
        ordered.sort_by_cached_key(|entry| entry.address.to_string());
        Self { by_address, ordered, tags }
    }
}
