//! One decision, as it is read back, and what became of its transaction.

use bytes::Bytes;
use jiff::Timestamp;
use serde::Serialize;
use serde_json::Value;

use super::{
    UpstreamOutcome,
    details::{self, Details},
};
use crate::{
    controls::{Standing, Unanswered},
    policy::{Decision, Finding, Lifted, Limit},
    store::{Id, Result, Row},
    transaction::{Address, Asset, Envelope, KnownAssets, Spending, TransactionHash},
};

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

    pub(super) fn parties(&self) -> impl Iterator<Item = &Value> {
        self.details.rest.get("parties").and_then(Value::as_array).into_iter().flatten()
    }

    /// Of its parties and its findings, with repeats.
    pub(super) fn addresses(&self) -> impl Iterator<Item = &str> {
        let parties = self.parties().filter_map(|party| party.get("address")?.as_str());
        parties.chain(self.of_findings("address"))
    }

    pub(super) fn names(&self, address: Address) -> bool {
        let address = address.to_string();
        self.addresses().any(|named| named == address)
    }

    /// `None` if it was judged by the main policy.
    pub(crate) fn client_policy(&self) -> Option<&str> {
        self.details.rest.get("client_policy")?.as_str()
    }

    /// `None` if only a newer guard can read its envelope.
    pub(crate) fn spending(&self) -> Option<Spending> {
        let Details { envelope_xdr, network_id: network, pools, .. } = &self.details;
        let envelope: Envelope = envelope_xdr.parse().ok()?;
        let known =
            KnownAssets { network: *network, pinned: Default::default(), pools: pools.clone() };
        let debits = envelope.debits(&envelope.effects(&envelope.parties(*network), &known));
        Some(envelope.spending(*network, self.inner_hash, debits))
    }

    /// What its verdict knew of earlier payments, for a replay. The record itself stands in for the
    /// earlier one.
    pub(crate) fn standing(&self) -> Standing {
        let previous = self.of_findings(Finding::PREVIOUS).find_map(|hash| hash.parse().ok());
        let repeats = previous.map(|hash| Unanswered { record: self.id, hash, is_awaited: false });
        Standing { repeats, ..Standing::default() }
    }

    /// The limits that approvers lifted for it.
    pub(super) fn lifted_limits(&self) -> Vec<Lifted> {
        let lifted = self.details.findings.iter().filter_map(|finding| {
            let field = |name| finding.get(name)?.as_str();
            field(Finding::APPROVAL).filter(|_| field("check") == Some(Limit::CHECK))?;
            let is_of_fees = field("asset") == Some(Asset::FEES);
            Some(Lifted { rule: field("rule")?.to_owned(), is_of_fees })
        });
        lifted.collect()
    }

    /// An envelope that cannot be read may have signatures anywhere, so it is left out.
    pub(super) fn remove_signatures(&mut self) {
        let envelope = self.details.envelope_xdr.parse().ok();
        self.details.envelope_xdr = envelope.and_then(Envelope::into_unsigned).unwrap_or_default();
    }

    /// One text field of each finding.
    pub(crate) fn of_findings(&self, field: &str) -> impl Iterator<Item = &str> {
        self.details
            .findings
            .iter()
            .map(move |f| f.get(field).and_then(Value::as_str).unwrap_or(""))
    }
}
