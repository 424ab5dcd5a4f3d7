//! What became of a transaction after the decision, and what that proves.

use std::borrow::Cow;

use serde::Serialize;

use crate::{
    policy::Decision,
    store::{Id, Insert, Result, Row, Session, Value},
    transaction::Outcome,
};

/// The source of a select whose rows have each decision's latest outcome, if it has one.
pub(super) const WITH_OUTCOMES: &str = "FROM decisions LEFT JOIN outcomes ON decision_id = id \
    AND is_from_ledger = (SELECT MAX(is_from_ledger) FROM outcomes WHERE decision_id = id)";

/// An outcome, with the upstream's answer that it rests on.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub(crate) struct UpstreamOutcome {
    pub(crate) outcome: Outcome,
    pub(crate) upstream_status: Option<u16>,
    /// The upstream's own word for it, such as `tx_bad_seq` or `DUPLICATE`.
    pub(crate) upstream_result: Option<String>,
    /// Horizon's word for each operation of a transaction that it has refused. None has a space.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) operation_codes: Vec<String>,
}

/// An outcome on its way into the log.
pub(crate) struct NewOutcome<'a> {
    pub(crate) id: Id,
    pub(crate) decision: Id,
    pub(crate) is_from_ledger: bool,
    pub(crate) upstream: Cow<'a, UpstreamOutcome>,
}

impl NewOutcome<'_> {
    /// A decision keeps its first answer, and the first word of the ledger.
    pub(crate) fn insert(all: impl Iterator<Item = Self>, session: &mut Session) {
        let columns = [
            "decision_id",
            "is_from_ledger",
            "log_id",
            "outcome",
            "upstream_status",
            "upstream_result",
            "operation_codes",
        ];
        session.insert(Insert::new("outcomes", columns, all.map(Self::row)).unless_present());
    }

    fn row(self) -> [Value; 7] {
        [
            self.decision.into(),
            self.is_from_ledger.into(),
            self.id.into(),
            <&str>::from(self.upstream.outcome).into(),
            self.upstream.upstream_status.into(),
            self.upstream.upstream_result.as_deref().into(),
            Some(self.upstream.operation_codes.join(" ")).filter(|all| !all.is_empty()).into(),
        ]
    }
}

impl From<Outcome> for UpstreamOutcome {
    fn from(outcome: Outcome) -> Self {
        Self { outcome, upstream_status: None, upstream_result: None, operation_codes: Vec::new() }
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

    /// Those by which they say that the network has it.
    pub(crate) const QUEUED_STATUSES: [&str; 2] = ["PENDING", "DUPLICATE"];

    /// The other words for a transaction that is in no ledger. Core refuses by these codes before it
    /// queues one. In a ledger, they need the account to have changed within that very ledger.
    const OUTSIDE_A_LEDGER: [&str; 14] = [
        "expired",
        "sequence_used",
        "tx_insufficient_fee",
        "tx_too_early",
        "tx_too_late",
        "tx_malformed",
        "tx_missing_operation",
        "tx_bad_auth",
        "tx_bad_auth_extra",
        "tx_bad_seq",
        "tx_bad_minseq_age_or_gap",
        "tx_no_source_account",
        "tx_insufficient_balance",
        "tx_not_supported",
    ];

    /// Whether it is open only since it is signed: it was refused, or handed back by `/guard/sign`.
    pub(crate) fn is_only_signed(&self) -> bool {
        let is_queued = |word| self.upstream_result.as_deref() == Some(word);
        self.outcome == Outcome::Pending && !Self::QUEUED_STATUSES.into_iter().any(is_queued)
    }

    /// Whether it may have failed in a ledger, which costs its fee all the same.
    pub(crate) fn may_be_charged(&self) -> bool {
        let words = Self::EARLY_PROBLEMS.iter().chain(&Self::EARLY_STATUSES);
        let mut words = words.chain(&Self::OUTSIDE_A_LEDGER);
        self.outcome == Outcome::Failed
            && !words.any(|word| self.upstream_result.as_deref() == Some(word))
    }

    pub(super) fn read(row: &Row, decision: Decision) -> Result<Self> {
        if decision.stops_transaction() {
            return Ok(Outcome::Blocked.into());
        }
        if row.get::<Option<String>>("outcome")?.is_none() {
            return Ok(Outcome::Unknown.into());
        }
        let codes = row.get::<Option<String>>("operation_codes")?.unwrap_or_default();
        Ok(Self {
            operation_codes: codes.split_whitespace().map(str::to_owned).collect(),
            outcome: row.parse("outcome")?,
            upstream_status: row.get("upstream_status")?,
            upstream_result: row.get("upstream_result")?,
        })
    }
}
