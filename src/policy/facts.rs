//! All that a policy may know about a transaction's parties, gathered before it runs.

use std::collections::{HashMap, HashSet};

use super::Tags;
use crate::transaction::Address;

#[derive(Debug, Default)]
pub(crate) struct Facts {
    /// What the public directory says.
    pub(crate) public: HashMap<Address, Listing>,
    /// What the operator's private lists say.
    pub(crate) private: HashMap<Address, Listing>,
    /// Addresses that some source could not clear. They may have listings all the same.
    pub(crate) unchecked: HashSet<Address>,
}

/// What is said of one address.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Listing {
    pub(crate) name: Box<str>,
    pub(crate) tags: Tags,
}

impl Listing {
    /// Unites the tags; the first name stands.
    pub(crate) fn absorb(&mut self, other: &Self) {
        if self.name.is_empty() {
            self.name.clone_from(&other.name);
        }
        self.tags.extend(other.tags.iter());
    }
}

impl Facts {
    /// The public listing first, since its name may be shown to anyone.
    pub(super) fn listings(&self, address: &Address) -> impl Iterator<Item = &Listing> {
        self.public.get(address).into_iter().chain(self.private.get(address))
    }
}
