//! One decision, as it is written and as it is read.

use std::net::IpAddr;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use strum::{Display, EnumString, IntoStaticStr};

use crate::{
    policy::{Decision, Finding},
    store::{Id, Result, Row},
    transaction::{AnyAddress, Network, Party, Pool, TransactionHash},
};

/// A decision to be recorded. What is serialized becomes the record's `details`.
#[derive(Serialize)]
pub(crate) struct Submission<'a> {
    #[serde(skip)]
    pub(crate) hash: TransactionHash,
    /// The same as `hash`, unless it is a fee bump.
    #[serde(skip)]
    pub(crate) inner_hash: TransactionHash,
    #[serde(skip)]
    pub(crate) decision: Decision,
    /// When screening began.
    #[serde(skip)]
    pub(crate) began: Timestamp,
    pub(crate) findings: &'a [Finding],
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) truncated: bool,
    pub(crate) exceptions: &'a [String],
    pub(crate) parties: &'a [Party<AnyAddress>],
    pub(crate) envelope_xdr: &'a str,
    pub(crate) network_id: Network,
    /// Those that the ledger has named, since no envelope does.
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    pub(crate) pools: &'a [Pool],
    pub(crate) route: &'static str,
    pub(crate) client: IpAddr,
    pub(crate) policy_version: &'a str,
    pub(crate) directory_version: &'a str,
}

/// Whether a transaction reached the network, and how it ended.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, Hash, Display, EnumString, IntoStaticStr, Serialize,
)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
pub(crate) enum Outcome {
    /// The guard rejected it.
    Blocked,
    /// It was cleared, but certainly did not leave.
    NotSent,
    /// It may have left, and no answer is on record.
    Unknown,
    /// The network took it into its queue.
    Pending,
    Succeeded,
    /// The upstream or the network turned it down.
    Failed,
}

/// What became of a transaction after the decision.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize)]
pub(crate) struct UpstreamOutcome {
    pub(crate) outcome: Outcome,
    pub(crate) upstream_status: Option<u16>,
    /// The upstream's own word for it, such as `tx_bad_seq` or `DUPLICATE`.
    pub(crate) upstream_result: Option<String>,
}

/// A decision as it is read back.
#[derive(Debug, Serialize)]
pub(crate) struct Record {
    pub(crate) id: Id,
    paging_token: Id,
    pub(crate) time: Timestamp,
    pub(crate) hash: String,
    pub(crate) inner_hash: String,
    pub(crate) decision: Decision,
    pub(crate) previously_forwarded: bool,
    #[serde(flatten)]
    pub(crate) upstream: UpstreamOutcome,
    #[serde(flatten)]
    pub(crate) details: Details,
}

/// Findings stay JSON, so that a record of any version is shown whole.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Details {
    pub(crate) findings: Vec<Map<String, Value>>,
    pub(crate) envelope_xdr: String,
    pub(crate) network_id: Network,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) pools: Vec<Pool>,
    pub(crate) policy_version: String,
    #[serde(flatten)]
    pub(crate) rest: Map<String, Value>,
}

impl From<Outcome> for UpstreamOutcome {
    fn from(outcome: Outcome) -> Self {
        Self { outcome, upstream_status: None, upstream_result: None }
    }
}

impl Record {
    pub(super) fn read(row: &Row) -> Result<Self> {
        let (id, inner_hash) = (Id(row.get("id")?), row.get::<String>("inner_hash")?);
        let status = row.get::<Option<i64>>("upstream_status")?;
        Ok(Self {
            id,
            paging_token: id,
            time: id.time(),
            hash: row.get::<Option<String>>("outer_hash")?.unwrap_or_else(|| inner_hash.clone()),
            inner_hash,
            decision: row.parse("decision")?,
            previously_forwarded: row.flag("previously_forwarded")?,
            upstream: UpstreamOutcome {
                outcome: row.parse("outcome")?,
                upstream_status: status.and_then(|status| status.try_into().ok()),
                upstream_result: row.get("upstream_result")?,
            },
            details: row.json("details")?,
        })
    }

    /// One text field of each finding.
    pub(crate) fn of_findings(&self, field: &str) -> impl Iterator<Item = &str> {
        self.details
            .findings
            .iter()
            .map(move |f| f.get(field).and_then(Value::as_str).unwrap_or(""))
    }
}
