//! A policy, once it has been read and found valid.

use jiff::Timestamp;
use serde::Serialize;
use strum::{Display, IntoStaticStr, VariantArray};

use super::{Decision, Tags};
use crate::transaction::{Address, OperationKind, Role};

#[derive(Debug, Clone)]
pub(crate) struct Policy {
    /// `Reject` fails closed when the directory cannot be consulted; `Annotate` lets through.
    pub(crate) on_unavailable: Decision,
    /// Whether clients are told the findings.
    pub(crate) explain: bool,
    pub(crate) rules: Vec<Rule>,
    pub(crate) exceptions: Vec<Exception>,
}

/// What a finding is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Display, IntoStaticStr, VariantArray, Serialize)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
pub(crate) enum Check {
    /// A party has one of the rule's tags.
    Listed,
    /// A deposit to an address that needs a memo has none.
    MemoMissing,
    /// A source could not be consulted. Comes from `on_unavailable`, not from a rule.
    Unchecked,
}

impl Check {
    /// The checks that a rule may name.
    pub(super) const OF_RULES: [Self; 2] = [Self::Listed, Self::MemoMissing];
}

#[derive(Debug, Clone)]
pub(crate) struct Rule {
    pub(crate) name: String,
    pub(crate) check: Check,
    pub(crate) tags: Tags,
    pub(crate) roles: Vec<Role>,
    /// `None` for any operation.
    pub(crate) operations: Option<Vec<OperationKind>>,
    pub(crate) action: Decision,
    pub(crate) on_exit: Option<Decision>,
}

/// Frees one address from some rules, for a time.
#[derive(Debug, Clone)]
pub(crate) struct Exception {
    pub(crate) address: Address,
    /// `None` for every rule.
    pub(crate) rules: Option<Vec<String>>,
    pub(crate) reason: String,
    pub(crate) expires: Timestamp,
}

impl Policy {
    /// Whether any rule looks at `tag`.
    pub(crate) fn mentions(&self, tag: &str) -> bool {
        self.rules.iter().any(|rule| rule.tags.contains(tag))
    }

    /// The tags that mark an address as one to keep away from.
    pub(crate) fn listed_tags(&self) -> Tags {
        let listed = self.rules.iter().filter(|rule| rule.check == Check::Listed);
        listed.flat_map(|rule| rule.tags.iter()).collect()
    }
}

impl Exception {
    pub(super) fn covers(&self, address: Address, rule: &Rule, now: Timestamp) -> bool {
        self.address == address
            && now < self.expires
            && self.rules.as_ref().is_none_or(|names| names.contains(&rule.name))
    }
}
