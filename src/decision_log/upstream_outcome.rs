//! What became of a transaction after the decision, and what that proves.

use serde::Serialize;

use crate::{
    policy::Decision,
    store::{Result, Row},
    transaction::Outcome,
};

/// An outcome, with the upstream's answer that it rests on.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub(crate) struct UpstreamOutcome {
    pub(crate) outcome: Outcome,
    pub(crate) upstream_status: Option<u16>,
    /// The upstream's own word for it, such as `tx_bad_seq` or `DUPLICATE`.
    pub(crate) upstream_result: Option<String>,
}

impl From<Outcome> for UpstreamOutcome {
    fn from(outcome: Outcome) -> Self {
        Self { outcome, upstream_status: None, upstream_result: None }
    }
}

impl UpstreamOutcome {
    /// The problems that Horizon answers with before it hands a transaction on.
    pub(crate) const EARLY_PROBLEMS: [&str; 5] = [
        "transaction_malformed",
        "bad_request",
        "unsupported_media_type",
        "not_acceptable",
        "rate_limit_exceeded",
    ];

    /// The words by which RPC and Horizon's asynchronous route refuse one.
    pub(crate) const EARLY_STATUSES: [&str; 3] = ["ERROR", "TRY_AGAIN_LATER", "-32602"];

    pub(super) fn read(row: &Row, decision: Decision) -> Result<Self> {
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
