//! A policy, once it has been read and found valid.

use foldhash::HashMap;
use jiff::Timestamp;
use serde::Serialize;
use strum::{Display, IntoStaticStr, VariantArray};

use super::{Decision, Tags};
use crate::transaction::{Address, AnyAddress, Credit, Envelope, OperationKind, Party, Role};

#[derive(Debug)]
pub(crate) struct Policy {
    /// The whole file.
    pub(crate) text: String,
    /// The start of its SHA-256.
    pub(crate) version: String,
    /// `Reject` fails closed when the directory cannot be consulted; `Annotate` lets through.
    pub(crate) on_unavailable: Decision,
    /// Whether clients are told the findings.
    pub(crate) explain: bool,
    pub(crate) rules: Vec<Rule>,
    pub(crate) exceptions: Vec<Exception>,
    /// The tags that mark an address as one to keep away from.
    pub(crate) listed_tags: Tags,
}

/// What a finding is about.
#[derive(
    Debug,
    Clone,
    Copy,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Display,
    IntoStaticStr,
    VariantArray,
    Serialize,
)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
pub(crate) enum Check {
    /// A party has one of the rule's tags.
    Listed,
    /// A deposit to an address that needs a memo has none.
    MemoMissing,
    /// A key with one of the rule's tags has signed for another account.
    ListedSignature,
    /// An unknown destination starts and ends as a known address does.
    Lookalike,
    /// A pinned asset code comes from another issuer.
    CounterfeitAsset,
    /// The transaction's text names a blocked domain.
    BlockedDomain,
    /// A deposit of a kind that custodians tend not to credit.
    RiskyDeposit,
    /// A party's trust score is below the rule's minimum.
    LowTrust,
    /// A source could not be consulted. Comes from `on_unavailable`, not from a rule.
    Unchecked,
}

impl Check {
    /// The checks that a rule may name.
    pub(super) const OF_RULES: [Self; 8] = [
        Self::Listed,
        Self::MemoMissing,
        Self::ListedSignature,
        Self::Lookalike,
        Self::CounterfeitAsset,
        Self::BlockedDomain,
        Self::RiskyDeposit,
        Self::LowTrust,
    ];
}

#[derive(Debug)]
pub(crate) struct Rule {
    pub(crate) name: String,
    pub(crate) check: Check,
    pub(crate) tags: Tags,
    pub(super) roles: Vec<Role>,
    /// `None` for any operation.
    pub(super) operations: Option<Vec<OperationKind>>,
    pub(crate) action: Decision,
    pub(super) on_exit: Option<Decision>,
    /// The genuine assets, for `counterfeit_asset`.
    pub(super) assets: Vec<Credit>,
    /// The lowest score that passes, for `low_trust`.
    pub(super) min_score: u8,
    /// What to do when Horizon does not answer; `None` if the rule does not ask it.
    pub(super) without_horizon: Option<Decision>,
}

/// Frees one address from some rules, for a time.
#[derive(Debug, Clone)]
pub(crate) struct Exception {
    pub(crate) address: AnyAddress,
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

    /// The rules that can give a finding.
    pub(crate) fn acting_rules(&self) -> impl Iterator<Item = &Rule> {
        let acts = |action| action != Decision::Forward;
        self.rules.iter().filter(move |rule| acts(rule.action) || rule.on_exit.is_some_and(acts))
    }

    pub(crate) fn rules_for(&self, check: Check) -> impl Iterator<Item = &Rule> {
        self.rules.iter().filter(move |rule| rule.check == check)
    }

    /// The live ones, of the policy's own and of those that are `stored`.
    pub(crate) fn exceptions_for<'a>(
        &'a self,
        address: &AnyAddress,
        stored: Option<&'a HashMap<Address, Exception>>,
        now: Timestamp,
    ) -> impl Iterator<Item = &'a Exception> {
        let all =
            self.exceptions.iter().chain(stored.and_then(|stored| stored.get(&address.stellar()?)));
        all.filter(move |exception| exception.address == *address && now < exception.expires)
    }

    pub(crate) fn pins(&self, credit: &Credit) -> bool {
        self.rules.iter().any(|rule| rule.assets.contains(credit))
    }

    pub(crate) fn has(&self, check: Check) -> bool {
        self.rules_for(check).next().is_some()
    }
}

impl Rule {
    /// A party at transaction level, such as its source, takes part in every operation.
    pub(super) fn covers<A>(&self, party: &Party<A>, envelope: &Envelope) -> bool {
        self.roles.contains(&party.role)
            && self.operations.as_ref().is_none_or(|kinds| {
                envelope.operations().enumerate().any(|(index, kind)| {
                    party.operation.is_none_or(|own| own == index) && kinds.contains(&kind)
                })
            })
    }
}

impl Exception {
    pub(super) fn covers(&self, rule: &Rule) -> bool {
        self.rules.as_ref().is_none_or(|names| names.contains(&rule.name))
    }
}
