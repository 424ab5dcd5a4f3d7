//! An entry of a list, which may be on another chain, or for one customer of an exchange.

use crate::{policy::Listing, transaction::AnyAddress};

/// The memo by which an allow-list allows all of an exchange.
pub(crate) const EVERY_CUSTOMER: &str = "*";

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

    /// What two statements about one entry come to. A wrong memo would block nobody.
    pub(super) fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::Account, only) | (only, Self::Account) => only,
            (one, other) if one == other => one,
            _ => Self::Unclear,
        }
    }
}

impl<S: Into<Box<str>>> From<Option<S>> for Scope {
    fn from(memo: Option<S>) -> Self {
        memo.map_or(Self::Account, |memo| Self::Customer(memo.into()))
    }
}

impl EntryKey {
    /// With what its row says of a memo. Only Stellar has memos.
    pub(super) fn within(self, scope: &Scope) -> Self {
        match self.address {
            AnyAddress::Stellar(_) => Self { scope: self.scope.and(scope.clone()), ..self },
            AnyAddress::Foreign(_) => self,
        }
    }
}
