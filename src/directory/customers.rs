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
    /// What holds for every customer.
    pub(super) whole: Option<Listing>,
}

impl Customers {
    pub(super) fn add(&mut self, scope: Scope, listing: &Listing) {
        if let Some(memo) = scope.memo() {
            self.by_canonical_memo.entry(canonical_memo(memo)).or_default().absorb(listing);
        }
        if scope.plain_memo().is_none() {
            self.whole.get_or_insert_default().absorb(listing);
        }
        self.by_scope.entry(scope).or_default().absorb(listing);
    }

    /// In any spelling, as a block must match. An entry whose memo is unclear may be for anyone.
    pub(super) fn listings_for(&self, memo: &str) -> impl Iterator<Item = &Listing> + use<'_> {
        let own = self.by_canonical_memo.get(&canonical_memo(memo));
        own.into_iter().chain(self.by_scope.get(&Scope::Unclear))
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
