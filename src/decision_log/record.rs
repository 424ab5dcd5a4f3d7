//! One decision, as it is read back, and what became of its transaction.

use bytes::Bytes;
use jiff::Timestamp;
use serde::Serialize;

use super::UpstreamOutcome;
use crate::{
    policy::{Decision, NOT_COSIGNED},
    store::{Id, Result, Row, decisions::Details},
    transaction::{Address, Envelope, Party, PaymentId, TransactionHash, canonical_memo},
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
        let inner_hash = row.get("inner_hash")?;
        let decision = row.parse("decision")?;
        Ok(Self {
            id: row.get("id")?,
            paging_token: row.get("id")?,
            time: row.get("made_at")?,
            hash: row.get::<Option<_>>("outer_hash")?.unwrap_or(inner_hash),
            inner_hash,
            decision,
            previously_forwarded: row.get("previously_forwarded")?,
            upstream: UpstreamOutcome::read(row, decision)?,
            details: Details::unpack(&row.get::<Bytes>("details")?)?,
            size: row.get("size")?,
        })
    }

    /// `None` if only a newer guard can read it.
    pub(crate) fn envelope(&self) -> Option<Envelope> {
        self.details.envelope_xdr.parse().ok()
    }

    /// Whether the guard's signature on it may be in anyone's hands.
    pub(crate) fn is_signed(&self) -> bool {
        !self.details.cosigned_by.is_empty()
    }

    /// Whether it is a SEP-10 challenge that the guard has signed. That can never run.
    pub(crate) fn is_login(&self) -> bool {
        self.is_signed() && self.envelope().is_some_and(|one| one.login().is_some())
    }

    /// Its time bound, if it is signed and can run.
    pub(crate) fn signed_until(&self) -> Option<Timestamp> {
        (self.is_signed() && !self.is_login()).then(|| self.envelope()?.validity().until)?
    }

    /// Whether the co-signer has decided it, in a way that no policy would change.
    pub(crate) fn is_beyond_policies(&self) -> bool {
        self.is_login() || self.details.findings.iter().any(|one| one.check == NOT_COSIGNED)
    }

    /// `None` unless it is a rejection that approvers can lift.
    pub(crate) fn held_payment(&self) -> Option<PaymentId> {
        let mut rejections =
            self.details.findings.iter().filter(|one| one.action.stops_transaction());
        let is_held = self.decision.stops_transaction()
            && !self.previously_forwarded
            && rejections.all(|finding| finding.rest.contains_key("approvals"));
        let envelope = is_held.then(|| self.envelope())??;
        Some(envelope.spending(self.details.network_id, self.inner_hash, Vec::new()).payment)
    }

    /// Whether it names this customer of `account`, by a muxed id or by its memo.
    pub(super) fn names_customer(&self, account: Address, memo: &str) -> bool {
        let is_meant = |(party, own): (Party, String)| {
            party.address == account && canonical_memo(&own) == canonical_memo(memo)
        };
        self.envelope().is_some_and(|envelope| {
            envelope.customers(&envelope.parties(self.details.network_id)).into_iter().any(is_meant)
        })
    }

    pub(crate) fn messages(&self) -> impl Iterator<Item = &str> {
        self.details.findings.iter().map(|finding| finding.message.as_str())
    }

    /// An envelope that cannot be read may have signatures anywhere, so it is left out.
    pub(super) fn remove_signatures(&mut self) {
        let unsigned = self.envelope().and_then(Envelope::into_unsigned);
        self.details.envelope_xdr = unsigned.unwrap_or_default();
    }
}
