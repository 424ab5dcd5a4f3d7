//! What to do about a transaction, given the facts. Pure: no I/O, and it is handed the time.

mod accounts;
mod any_case;
mod builtin;
mod check;
mod checks;
mod closure;
mod decision;
mod diagnostic;
mod exception;
mod exempt;
mod facts;
mod fake_token;
mod file;
mod global_keys;
mod hit;
mod hold;
mod instant;
mod judge;
mod limit;
mod migration;
mod needs;
mod not_cosigned;
mod question;
mod recorded;
mod rule;
mod rule_section;
mod settings;
mod signer_changes;
mod sources;
mod standing;
mod table;
mod tags;
mod tokens;
mod unchecked;
mod verdict;
mod ways_around;
mod wording;

#[cfg(test)]
mod tests;

use std::{sync::Arc, time::Duration};

use jiff::Timestamp;

use self::any_case::CaseKind;
pub use self::decision::Decision;
pub(crate) use self::{
    accounts::Accounts,
    any_case::{AddressCase, AnyCase, DepositCase},
    builtin::{BUILTIN_NAMES, builtin_text},
    closure::missing_rules,
    diagnostic::{Diagnostic, closest},
    exception::{Exception, StoredExceptions},
    facts::{AllowEntry, BlockedDomain, Case, Facts, Listing, Signer, Trust, trusted_name},
    hold::{Approval, ApprovalStatus, Hold, Previous},
    instant::{advice_on_date, parse_instant, parse_period},
    judge::{judge, listings},
    limit::{Lifted, Limit, Measure, Usage},
    needs::Needs,
    not_cosigned::NAME as NOT_COSIGNED,
    question::{Question, Topic},
    recorded::RecordedFinding,
    rule::Rule,
    sources::{SourceNames, Sources},
    standing::Standing,
    tags::{
        DECISIVE_TAGS, EXCHANGE, KNOWN_TAGS, MALICIOUS, MEMO_REQUIRED, SANCTIONED, Tags, UNSAFE,
        category, implied_tag, misspelt_tag,
    },
    tokens::MAX_TOKENS,
    unchecked::Undecided,
    verdict::{Finding, MAX_FINDINGS, PriorSubmission, Verdict},
};
use crate::transaction::{Address, AnyAddress, Role};

/// A policy file, once it has been read and found valid.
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
    pub(crate) rules: Vec<Arc<Rule>>,
    pub(crate) exceptions: Vec<Exception>,
    /// What all of its rules need.
    pub(crate) needs: Needs,
    /// The same, without the rules that are switched off by `action = "forward"`.
    pub(crate) active_needs: Needs,
}

impl Policy {
    /// This policy, with each rule of the `others` that bounds the spending of accounts that it names.
    /// An account is thus bound under every key.
    pub(crate) fn bound_by(self: &Arc<Self>, others: &[Arc<Self>]) -> Arc<Self> {
        let others = others.iter().filter(|other| other.version != self.version);
        let binds = |rule: &&Arc<Rule>| rule.check.accounts().is_some_and(Accounts::are_named);
        let added = others.flat_map(|other| other.rules.iter().filter(binds));
        let rules = Vec::from_iter(self.rules.iter().chain(added).cloned());
        Arc::new(Self {
            text: self.text.clone(),
            version: self.version.clone(),
            exceptions: self.exceptions.clone(),
            needs: Needs::of(&rules),
            active_needs: Needs::of_active(&rules),
            rules,
            ..**self
        })
    }

    /// Whether any rule looks at `tag`.
    pub(crate) fn mentions(&self, tag: &str) -> bool {
        self.needs.tags.contains(tag)
    }

    pub(crate) fn stops_payments_to(&self, tag: &str) -> bool {
        self.rules.iter().any(|rule| rule.stops_payments_to(tag))
    }

    /// Those that its limits, allow-lists and operation lists name, with repeats.
    pub(crate) fn protected_accounts(&self) -> impl Iterator<Item = Address> {
        self.rules.iter().filter_map(|rule| rule.accounts()).flat_map(Accounts::each).flatten()
    }

    /// Those of its own file, even if they have expired.
    pub(crate) fn own_exceptions(&self) -> &[Exception] {
        &self.exceptions
    }

    /// Whether approvers can lift any of its rules.
    pub(crate) fn has_approvals(&self) -> bool {
        self.rules.iter().any(|rule| rule.approvals.is_some())
    }

    /// Whether a deposit from a listed address can get a finding.
    pub(crate) fn lists_senders(&self) -> bool {
        let mut listing = self.rules.iter().filter(|rule| rule.check_name() == checks::LISTED);
        listing.any(|rule| rule.action.has_findings() && rule.covers_in_a_payment(Role::Source))
    }

    /// The limits that have a window and can give a finding, each with that window.
    pub(crate) fn windowed_limits(&self) -> impl Iterator<Item = (&Arc<Limit>, Duration)> {
        self.active_needs.limits.iter().filter_map(|limit| Some((limit, limit.window?)))
    }

    /// Those of any of its limits, with repeats.
    pub(crate) fn exempt_payees(&self) -> impl Iterator<Item = Address> {
        self.active_needs.limits.iter().flat_map(|limit| limit.exempt.each())
    }

    /// The checks that `other` has a rule for, and this policy has none for.
    pub(crate) fn lacks_checks_of(&self, other: &Self) -> Vec<&'static str> {
        let has = |policy: &Self, name| policy.rules.iter().any(|rule| rule.check_name() == name);
        check_names().filter(|name| has(other, *name) && !has(self, *name)).collect()
    }

    /// Those that have not expired, of the policy's own and of those that are `stored`.
    pub(crate) fn exceptions_for<'a>(
        &'a self,
        address: &AnyAddress,
        stored: Option<&'a StoredExceptions>,
        now: Timestamp,
    ) -> impl Iterator<Item = &'a Exception> {
        let all = self
            .exceptions
            .iter()
            .chain(stored.and_then(|stored| stored.get(&address.stellar()?)).into_iter().flatten());
        all.filter(move |exception| exception.holds_for(address, now))
    }
}

/// Every name that a finding's `check` can have.
pub(crate) fn check_names() -> impl Iterator<Item = &'static str> {
    checks::ALL.iter().map(|check| check.name).chain([unchecked::NAME, not_cosigned::NAME])
}
