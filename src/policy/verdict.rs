//! A decision, and the findings behind it.

use std::{cmp::Reverse, fmt};

use serde::{Serialize, Serializer};

use super::{
    Approval, Decision, Hold, Lifted, Measure, Question, SourceNames, Tags, checks, hold::Ground,
};
use crate::transaction::{AnyAddress, Customer, Party, TransactionHash};

pub(crate) const MAX_FINDINGS: usize = 200;

/// What a policy decides about one transaction, and why.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct Verdict {
    pub(crate) decision: Decision,
    #[serde(skip_serializing_if = "TransactionHash::is_none")]
    pub(crate) hash: TransactionHash,
    /// Rejections first.
    pub(crate) findings: Vec<Finding>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) truncated: bool,
    #[serde(rename = "previously_forwarded", skip_serializing_if = "PriorSubmission::is_unproven")]
    #[serde(serialize_with = "as_true")]
    pub(crate) prior: PriorSubmission,
    /// The request that holds the payment, or that has let it pass.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) approval: Option<Box<Approval>>,
    /// The id of the request that has lifted its hold.
    #[serde(skip)]
    pub(crate) lifted_by: Option<String>,
    /// The limits among that hold, toward which it does not count.
    #[serde(skip)]
    pub(crate) lifted_limits: Vec<Lifted>,
    /// What the ledger must say before the verdict is final.
    #[serde(skip)]
    pub(crate) questions: Vec<Question>,
    /// What it adds to each limit that has a window.
    #[serde(skip)]
    pub(crate) measures: Vec<Measure>,
    /// Those whose plain payments count toward no limit that exempts them.
    #[serde(skip)]
    pub(crate) exempt_payees: Vec<Customer>,
    /// For the operator alone: each exception that set a rule aside.
    #[serde(skip)]
    pub(crate) waivers: Vec<String>,
}

/// What one check found about one party.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct Finding {
    pub(crate) check: &'static str,
    pub(crate) action: Decision,
    pub(crate) rule: String,
    #[serde(flatten)]
    pub(crate) party: Party<AnyAddress>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) name: Option<Box<str>>,
    pub(crate) tags: Tags,
    /// The directories and lists that it rests on. A client is not told.
    #[serde(skip_serializing_if = "SourceNames::is_empty")]
    pub(crate) source: SourceNames,
    /// How many approvers can lift it, or have lifted it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) approvals: Option<u8>,
    #[serde(skip)]
    pub(super) ground: Option<Ground>,
    /// What only its check has, such as `imitates`.
    #[serde(flatten, serialize_with = "as_map")]
    pub(super) fields: Vec<(&'static str, String)>,
    /// One sentence, fit for any audience: it names no private entry.
    pub(crate) message: String,
    /// For a rejection, the message in a few words.
    #[serde(skip)]
    pub(crate) headline: String,
    /// Whether the client can get through by doing as the message says.
    #[serde(skip)]
    pub(crate) is_fixable: bool,
    /// Whether `name` is from a private list.
    #[serde(skip)]
    pub(crate) private: bool,
}

/// Whether a rejected transaction had been forwarded before. Only the decision log can tell.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum PriorSubmission {
    Forwarded,
    Never,
    Unknown,
}

impl PriorSubmission {
    fn is_unproven(&self) -> bool {
        *self != Self::Forwarded
    }
}

fn as_true<S: Serializer>(_: &PriorSubmission, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_bool(true)
}

fn as_map<S: Serializer>(fields: &[(&str, String)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(fields.iter().map(|(name, value)| (name, value)))
}

impl Verdict {
    pub(crate) fn is_rejection(&self) -> bool {
        self.decision.stops_transaction()
    }

    /// Whether it passes by a limit's window, which a wrong clock would misplace.
    pub(crate) fn relies_on_the_clock(&self) -> bool {
        !self.is_rejection() && self.measures.iter().any(|measure| measure.limit.rejects)
    }

    /// `None` unless it is a rejection that approvers can lift. They must see all that they lift,
    /// so none of that may have been cut off.
    pub(crate) fn hold(&self) -> Option<Hold> {
        let rejects = |finding: &&Finding| finding.action.stops_transaction();
        if self.truncated && self.findings.last().as_ref().is_some_and(rejects) {
            return None;
        }
        let rejections = self.findings.iter().filter(rejects);
        let needed = rejections.clone().filter_map(|finding| finding.approvals).max()?;
        let grounds = rejections.map(|finding| finding.ground.clone()).collect::<Option<_>>()?;
        Some(Hold { needed, grounds })
    }

    /// The finding that rejects it as a repeat of an earlier transaction.
    pub(crate) fn repeat(&self) -> Option<&Finding> {
        self.findings.iter().find(|one| one.is_repeated_payment() && one.action.stops_transaction())
    }

    /// Adds what a second look at the transaction has found. Nothing that it found itself is lost.
    pub(crate) fn absorb(&mut self, other: Self) {
        let mut own = std::mem::replace(&mut self.findings, other.findings);
        own.retain(|finding| !self.findings.iter().any(|other| other.covers(finding)));
        self.findings.extend(own);
        self.findings.sort_by_key(|finding| Reverse(finding.action));
        self.truncated |= other.truncated || self.findings.len() > MAX_FINDINGS;
        self.findings.truncate(MAX_FINDINGS);
        self.decision = self.decision.max(other.decision);
        self.waivers.extend(other.waivers);
        self.waivers.sort_unstable();
        self.waivers.dedup();
    }

    /// Turns the findings of its `hold` into annotations.
    pub(super) fn lift(&mut self, approval: &str) {
        for finding in self.findings.iter_mut().filter(|finding| finding.ground.is_some()) {
            finding.action = Decision::Annotate;
            finding.message += " Approvers have allowed it.";
            finding.fields.push(("approval", approval.to_owned()));
        }
        let actions = self.findings.iter().map(|finding| finding.action);
        self.decision = actions.max().unwrap_or(self.decision);
        self.lifted_by = Some(approval.to_owned());
    }

    /// The verdict as a client on the public listener may see it.
    pub(crate) fn for_client(mut self, explain: bool) -> Self {
        if !explain {
            // A client that is not told of the earlier transaction would pay by other means.
            self.findings.retain(Finding::is_repeated_payment);
            self.truncated = false;
        }
        for finding in &mut self.findings {
            finding.source = SourceNames::default();
            finding.name.take_if(|_| finding.private);
        }
        self
    }
}

impl Finding {
    fn covers(&self, other: &Self) -> bool {
        (self.check, &self.rule, self.party.place())
            == (other.check, &other.rule, other.party.place())
            && self.action >= other.action
    }

    fn is_repeated_payment(&self) -> bool {
        self.check == checks::REPEATED_PAYMENT
    }
}

impl fmt::Display for Finding {
    /// The short form for logs.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { action, check, rule, party, tags, .. } = self;
        write!(f, "{action} {check} {} {} rule={rule} tags={tags}", party.role, party.address)?;
        if let Some(operation) = party.operation {
            write!(f, " operation={operation}")?;
        }
        self.fields.iter().try_for_each(|(name, value)| write!(f, " {name}={value}"))?;
        self.name.as_ref().map_or(Ok(()), |name| write!(f, " name={name}"))
    }
}
