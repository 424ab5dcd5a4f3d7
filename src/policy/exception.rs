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

    pub(super) fn covers(&self, rule: &String) -> bool {
        self.rules.as_ref().is_none_or(|names| names.contains(rule))
    }

    /// A copy without the names of the other rules, of which there may be many.
    pub(super) fn only_for(&self, rule: &str) -> Self {
        Self {
            address: self.address.clone(),
            rules: Some(vec![rule.to_owned()]),
            reason: self.reason.clone(),
            expires: self.expires,
        }
    }
}
