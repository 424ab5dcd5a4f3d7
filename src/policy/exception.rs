//! The operator's word that a rule does not apply to an address.

use std::fmt;

use foldhash::HashMap;
use jiff::Timestamp;

use crate::transaction::{Address, AnyAddress};

/// Those made through the admin API, by account.
pub(crate) type StoredExceptions = HashMap<Address, Vec<Exception>>;

/// Frees one address from some rules, for a time.
#[derive(Debug, Clone)]
pub(crate) struct Exception {
    pub(crate) address: AnyAddress,
    /// The one customer whom it frees. Without it, no entry for a customer is set aside.
    pub(crate) memo: Option<Box<str>>,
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
            memo: self.memo.clone(),
            rules: Some(vec![rule.to_owned()]),
            reason: self.reason.clone(),
            expires: self.expires,
        }
    }
}

/// Whom it frees.
impl fmt::Display for Exception {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.address.fmt(f)?;
        self.memo.iter().try_for_each(|memo| write!(f, " (memo {})", memo.escape_debug()))
    }
}
