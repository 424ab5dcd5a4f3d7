//! An entry of a list, which may be on another chain, or for one customer of an exchange.

use std::collections::BTreeMap;

use foldhash::HashMap;

use crate::{
    policy::Listing,
    transaction::{AnyAddress, canonical_memo},
};

/// Whom an entry is about, and what it says of them.
#[derive(Debug, Clone)]
pub(crate) struct ListEntry {
    pub(crate) key: EntryKey,
    pub(crate) listing: Listing,
}

/// Whom an entry is about. A list has one listing for each.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct EntryKey {
    pub(crate) address: AnyAddress,
    pub(crate) scope: Scope,
}

/// Which of an account's customers an entry is for.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Scope {
    #[default]
    Account,
    /// By the memo or the muxed id.
    Customer(Box<str>),
    /// Its memo cannot be read. To be safe, it blocks every customer and allows none.
    Unclear,
}

/// One list's entries for an account, if some of them have a memo.
#[derive(Debug, Default)]
pub(super) struct Customers {
    pub(super) by_scope: BTreeMap<Scope, Listing>,
    by_canonical_memo: HashMap<String, Listing>,
    /// What holds for every customer.
    pub(super) whole: Option<Listing>,
}

impl Scope {
    pub(crate) fn memo(&self) -> Option<&str> {
        let Self::Customer(memo) = self else { return None };
        Some(memo)
    }

    /// The memo, if it is sure enough to narrow a block. Anything but one plain word is more likely
    /// a remark or a range, such as `see order 12`, and would block nobody.
    pub(crate) fn plain_memo(&self) -> Option<&str> {
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.@=+/".contains(&byte);
        let is_range = |memo: &str| memo.contains('-') && !memo.contains(char::is_alphabetic);
        self.memo().filter(|memo| memo.bytes().all(is_plain) && !is_range(memo))
    }

    /// `other` counts only if this says nothing of a memo.
    pub(super) fn or(self, other: impl FnOnce() -> Self) -> Self {
        if self == Self::Account { other() } else { self }
    }
}

impl<S: Into<Box<str>>> From<Option<S>> for Scope {
    fn from(memo: Option<S>) -> Self {
        memo.map_or(Self::Account, |memo| Self::Customer(memo.into()))
    }
}

impl Customers {
    pub(super) fn add(&mut self, scope: Scope, listing: &Listing) {
        match scope.plain_memo() {
            Some(memo) => self.by_canonical_memo.entry(canonical_memo(memo)).or_default(),
            None => self.whole.get_or_insert_default(),
        }
        .absorb(listing);
        self.by_scope.entry(scope).or_default().absorb(listing);
    }

    /// In any spelling, as a block must match.
    pub(super) fn listing_for(&self, memo: &str) -> Option<&Listing> {
        self.by_canonical_memo.get(&canonical_memo(memo))
    }

    /// One that was meant to narrow a block, and does not.
    pub(super) fn doubtful_memo(&self) -> Option<&str> {
        self.by_scope.keys().filter(|scope| scope.plain_memo().is_none()).find_map(Scope::memo)
    }

    pub(super) fn memos(&self) -> impl Iterator<Item = &str> {
        self.by_scope.keys().filter_map(Scope::memo)
    }
}
