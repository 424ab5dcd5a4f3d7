//! Warns when a private list blocks a known exchange or anchor, as public scam lists do by mistake.

use std::{
    collections::HashSet,
    sync::{Arc, Mutex},
};

use super::{Entry, index::Index};
use crate::{
    policy::{EXCHANGE, Listing, Tags},
    support::sync::lock,
    transaction::Address,
};

/// Remembers which addresses have been warned of.
pub(super) struct Conflicts {
    listed_tags: Tags,
    /// Bounded by the number of exchanges and anchors.
    reported: Mutex<HashSet<Address>>,
}

impl Conflicts {
    pub(super) fn new(listed_tags: Tags) -> Self {
        Self { listed_tags, reported: Mutex::default() }
    }

    pub(super) fn examine_all(&self, lists: &[Arc<Index>], public: &Index) {
        for Entry { address, listing } in
            lists.iter().flat_map(|list| list.entries()).map(Arc::as_ref)
        {
            self.examine(*address, listing, public.get(address).map(|entry| &entry.listing));
        }
    }

    /// Warns once for each address.
    pub(super) fn examine(&self, address: Address, private: &Listing, public: Option<&Listing>) {
        if let Some(public) = public
            && let Some(kind) = [EXCHANGE, "anchor"].iter().find(|tag| public.tags.contains(tag))
            && let Some(tag) = private.tags.first_shared(&self.listed_tags)
            && !public.tags.contains(tag)
            && lock(&self.reported).insert(address)
        {
            tracing::warn!(
                %address,
                name = ?public.name,
                "a private list tags as {tag} what the directory knows as an {kind}; \
                 if that is a mistake, it blocks honest payments"
            );
        }
    }
}
