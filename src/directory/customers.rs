//! What one list says of the customers of an exchange.

use std::collections::BTreeMap;

use foldhash::HashMap;

use crate::{
    lists::{EVERY_CUSTOMER, Scope},
    policy::Listing,
    transaction::canonical_memo,
};

/// One list's entries for an account, if some of them have a memo.
#[derive(Debug, Default)]
pub(super) struct Customers {
    pub(super) by_scope: BTreeMap<Scope, Listing>,
    by_canonical_memo: HashMap<String, Listing>,
    /// The entries that are for some customer, though it is unclear which.
    doubtful: Option<Listing>,
    /// What holds for every customer.
    pub(super) whole: Option<Listing>,
}

impl Customers {
    pub(super) fn add(&mut self, scope: Scope, listing: &Listing) {
        match scope.plain_memo() {
            Some(memo) => self.by_canonical_memo.entry(canonical_memo(memo)).or_default(),
            None => self.whole.get_or_insert_default(),
        }
        .absorb(listing);
        let is_for_all = scope == Scope::Account || scope.memo() == Some(EVERY_CUSTOMER);
        if scope.plain_memo().is_none() && !is_for_all {
            self.doubtful.get_or_insert_default().absorb(listing);
        }
        self.by_scope.entry(scope).or_default().absorb(listing);
    }

    /// In any spelling, as a block must match. A doubtful entry may be for anyone.
    pub(super) fn listings_for(&self, memo: &str) -> impl Iterator<Item = &Listing> + use<'_> {
        let own = self.by_canonical_memo.get(&canonical_memo(memo));
        own.into_iter().chain(&self.doubtful)
    }

    /// One that was meant to narrow a block, and does not.
    pub(super) fn doubtful_memo(&self) -> Option<&str> {
        let whole = self.by_scope.keys().filter(|scope| scope.plain_memo().is_none());
        whole.filter_map(Scope::memo).find(|memo| *memo != EVERY_CUSTOMER)
    }

    pub(super) fn memos(&self) -> impl Iterator<Item = &str> {
        self.by_scope.keys().filter_map(Scope::memo)
    }
}
