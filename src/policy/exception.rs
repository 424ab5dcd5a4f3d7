//! The operator's word that a rule does not apply to an address.

use jiff::Timestamp;

use crate::transaction::AnyAddress;

/// Frees one address from some rules, for a time.
#[derive(Debug, Clone)]
pub(crate) struct Exception {
    pub(crate) address: AnyAddress,
    /// `None` for every rule.
    pub(crate) rules: Option<Vec<String>>,
    pub(crate) reason: String,
    pub(crate) expires: Timestamp,
}

impl Exception {
    pub(super) fn holds_for(&self, address: &AnyAddress, now: Timestamp) -> bool {
        self.address == *address && now < self.expires
    }

    pub(super) fn names(&self, rule: &String) -> bool {
        self.rules.as_ref().is_some_and(|names| names.contains(rule))
    }

    pub(super) fn covers(&self, rule: &String) -> bool {
        self.rules.is_none() || self.names(rule)
    }
}
