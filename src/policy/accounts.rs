//! The accounts that a rule protects.

use std::collections::BTreeSet;

use super::table::{Diagnosed, Table};
use crate::transaction::Address;

/// A rule's `accounts`. `None` is every account, each on its own.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Accounts(Option<BTreeSet<Address>>);

impl Accounts {
    pub(super) fn read(rule: &Table<'_>) -> Diagnosed<Self> {
        let named = rule.get("accounts").map(|list| list.list(|item| item.account("a rule")));
        Ok(Self(named.transpose()?.map(BTreeSet::from_iter)))
    }

    pub(crate) fn covers(&self, account: Address) -> bool {
        self.0.as_ref().is_none_or(|named| named.contains(&account))
    }

    /// Unlike `covers`, not by standing for every account.
    pub(super) fn name(&self, account: Address) -> bool {
        self.are_named() && self.covers(account)
    }

    pub(super) fn are_named(&self) -> bool {
        self.0.is_some()
    }

    /// Each named account, or else one `None`.
    pub(crate) fn each(&self) -> Vec<Option<Address>> {
        self.0.as_ref().map_or(vec![None], |named| named.iter().copied().map(Some).collect())
    }

    /// `None` is every account.
    pub(super) fn covers_all(&self, account: Option<Address>) -> bool {
        account.map_or(self.0.is_none(), |account| self.covers(account))
    }

    pub(super) fn names_a_contract(&self) -> bool {
        // Contracts sort last.
        matches!(self.0.as_ref().and_then(BTreeSet::last), Some(Address::Contract(_)))
    }
}
