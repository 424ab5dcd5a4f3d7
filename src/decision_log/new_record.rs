//! A decision on its way into the log.

use super::Submission;
use crate::{
    policy::Decision,
    store::{Id, Result},
    transaction::{Address, TransactionHash},
};

/// A decision in the form in which it is written.
pub(super) struct NewRecord {
    pub(super) id: Id,
    /// The lowest id that could have been drawn when screening began.
    pub(super) began: Id,
    pub(super) inner_hash: TransactionHash,
    pub(super) outer_hash: Option<TransactionHash>,
    pub(super) decision: Decision,
    pub(super) addresses: Vec<Address>,
    pub(super) details: String,
}

impl NewRecord {
    pub(super) fn new(submission: &Submission<'_>) -> Result<Self> {
        let Submission { hash, inner_hash, decision, began, parties, findings, .. } = *submission;
        let parties = parties.iter().chain(findings.iter().map(|finding| &finding.party));
        let mut addresses: Vec<_> = parties.filter_map(|party| party.address.stellar()).collect();
        addresses.sort_unstable();
        addresses.dedup();
        Ok(Self {
            id: Id::new(),
            began: Id::first_at(began),
            inner_hash,
            outer_hash: (hash != inner_hash).then_some(hash),
            decision,
            addresses,
            details: serde_json::to_string(submission)?,
        })
    }

    pub(super) fn size(&self) -> usize {
        self.details.len()
    }

    pub(super) fn is_rejection(&self) -> bool {
        self.decision.stops_transaction()
    }
}
