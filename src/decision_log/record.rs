//! One decision, as it is read back, and what became of its transaction.

use bytes::Bytes;
use jiff::Timestamp;
use serde::Serialize;
use serde_json::Value;
use strum::{Display, EnumString, IntoStaticStr};

use super::details::{self, Details};
use crate::{
    policy::Decision,
    store::{Id, Result, Row},
    transaction::{Address, TransactionHash},
};

/// Whether a transaction reached the network, and how it ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Display, EnumString, IntoStaticStr, Serialize)]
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
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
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
    pub(crate) hash: TransactionHash,
    pub(crate) inner_hash: TransactionHash,
    pub(crate) decision: Decision,
    pub(crate) previously_forwarded: bool,
    #[serde(flatten)]
    pub(crate) upstream: UpstreamOutcome,
    #[serde(flatten)]
    pub(crate) details: Details,
    /// About how many bytes the details take as JSON.
    #[serde(skip)]
    pub(super) size: usize,
}

impl From<Outcome> for UpstreamOutcome {
    fn from(outcome: Outcome) -> Self {
        Self { outcome, upstream_status: None, upstream_result: None }
    }
}

impl UpstreamOutcome {
    fn read(row: &Row, decision: Decision) -> Result<Self> {
        if decision.stops_transaction() {
            return Ok(Outcome::Blocked.into());
        }
        if row.get::<Option<String>>("outcome")?.is_none() {
            return Ok(Outcome::Unknown.into());
        }
        Ok(Self {
            outcome: row.parse("outcome")?,
            upstream_status: row.get("upstream_status")?,
            upstream_result: row.get("upstream_result")?,
        })
    }
}

impl Record {
    pub(super) fn read(row: &Row) -> Result<Self> {
        let (id, inner_hash, decision): (Id, _, _) =
            (row.get("id")?, row.get("inner_hash")?, row.parse("decision")?);
        let details = match row.get::<Bytes>("details") {
            Ok(packed) => details::unpack(&packed)?,
            // The table `decisions` has them as text.
            Err(_) => row.json("details")?,
        };
        Ok(Self {
            id,
            paging_token: id,
            time: id.time(),
            hash: row.get::<Option<_>>("outer_hash")?.unwrap_or(inner_hash),
            inner_hash,
            decision,
            previously_forwarded: row.get("previously_forwarded")?,
            upstream: UpstreamOutcome::read(row, decision)?,
            details,
            size: row.get("size")?,
        })
    }

    /// Whether a party or a finding has this address.
    pub(super) fn names(&self, address: Address) -> bool {
        let parties = self.details.rest.get("parties").and_then(Value::as_array).into_iter();
        let parties = parties.flatten().filter_map(|party| party.get("address")?.as_str());
        let address = address.to_string();
        parties.chain(self.of_findings("address")).any(|named| named == address)
    }

    /// One text field of each finding.
    pub(crate) fn of_findings(&self, field: &str) -> impl Iterator<Item = &str> {
        self.details
            .findings
            .iter()
            .map(move |f| f.get(field).and_then(Value::as_str).unwrap_or(""))
    }
}
