//! A decision, and the findings behind it.

use std::{fmt, str::FromStr};

use serde::Serialize;
use strum::{Display, IntoStaticStr};

use super::{Check, Tags};
use crate::transaction::{Address, AnyAddress, Party, TransactionHash};

/// What becomes of a transaction, from the mildest to the strongest.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Display, IntoStaticStr, Serialize,
)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
pub enum Decision {
    /// Send it.
    Forward,
    /// Send it, and tell the client what was found.
    Annotate,
    /// Do not send it.
    Reject,
}

// By hand, since strum's traits and errors would become part of the library's promise.
impl Decision {
    pub(crate) const ALL: [Self; 3] = [Self::Forward, Self::Annotate, Self::Reject];
}

impl FromStr for Decision {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let named = Self::ALL.into_iter().find(|decision| <&str>::from(decision) == name);
        named.ok_or("it must be forward, annotate or reject")
    }
}

#[derive(Debug, Clone, Serialize)]
pub(crate) struct Verdict {
    pub(crate) decision: Decision,
    pub(crate) hash: TransactionHash,
    /// Rejections first.
    pub(crate) findings: Vec<Finding>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) truncated: bool,
    #[serde(rename = "previously_forwarded", skip_serializing_if = "PriorSubmission::is_unproven")]
    #[serde(serialize_with = "as_true")]
    pub(crate) prior: PriorSubmission,
    /// For the operator alone: each exception that set a rule aside.
    #[serde(skip)]
    pub(crate) waivers: Vec<String>,
}

#[derive(Debug, Clone, Serialize)]
pub(crate) struct Finding {
    pub(crate) check: Check,
    pub(crate) action: Decision,
    pub(crate) rule: String,
    #[serde(flatten)]
    pub(crate) party: Party<AnyAddress>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) name: Option<Box<str>>,
    pub(crate) tags: Tags,
    /// The genuine address or issuer, for `lookalike` and `counterfeit_asset`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) imitates: Option<Address>,
    /// The list's entry, for `blocked_domain`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) domain: Option<Box<str>>,
    /// One sentence, fit for any audience: it names no private entry.
    pub(crate) message: String,
    /// For a rejection, the message in a few words.
    #[serde(skip)]
    pub(crate) headline: String,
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

fn as_true<S: serde::Serializer>(_: &PriorSubmission, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_bool(true)
}

impl Verdict {
    /// The verdict as a client on the public listener may see it.
    pub(crate) fn for_client(mut self, explain: bool) -> Self {
        if !explain {
            self.findings.clear();
            self.truncated = false;
        }
        for finding in self.findings.iter_mut().filter(|finding| finding.private) {
            finding.name = None;
        }
        self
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
        if let Some(genuine) = self.imitates {
            write!(f, " imitates={genuine}")?;
        }
        if let Some(domain) = &self.domain {
            write!(f, " domain={domain}")?;
        }
        self.name.as_ref().map_or(Ok(()), |name| write!(f, " name={name}"))
    }
}
