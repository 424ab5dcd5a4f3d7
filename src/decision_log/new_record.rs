//! A decision on its way into the log.

use bytes::Bytes;

use super::{
    Submission, details,
    index::{Entry, Key},
    words,
};
use crate::{
    controls::Intent,
    policy::Decision,
    store::{Id, Result},
    transaction::{Party, Role, TransactionHash},
};

/// A decision in the form in which it is written.
pub(super) struct NewRecord {
    pub(super) id: Id,
    /// The lowest id that could have been drawn when screening began.
    pub(super) began: Id,
    pub(super) intent: Intent,
    pub(super) outer_hash: Option<TransactionHash>,
    pub(super) decision: Decision,
    pub(super) entries: Vec<Entry>,
    pub(super) details: Bytes,
    /// About how large the details are when they are read.
    pub(super) size: usize,
}

impl NewRecord {
    pub(super) fn new(id: Id, submission: &Submission<'_>, intent: Intent) -> Result<Self> {
        let Submission { hash, decision, began, parties, memos, findings, .. } = *submission;
        let inner_hash = intent.inner_hash;
        let (details, size) = details::pack(submission)?;
        let paid =
            |party: &&Party<_>| party.role == Role::Destination && !decision.stops_transaction();
        let payees = parties.iter().filter(paid).filter_map(|party| party.address.stellar());
        let parties = parties.iter().chain(findings.iter().map(|finding| &finding.party));
        let mut addresses: Vec<_> = parties.filter_map(|party| party.address.stellar()).collect();
        addresses.sort_unstable();
        addresses.dedup();

        let names = findings.iter().filter_map(|finding| finding.name.as_deref());
        let texts = memos.iter().map(String::as_str).chain(names);
        let mut words = Vec::from_iter(texts.flat_map(words::of));
        words.sort_unstable();
        words.dedup();

        let outer_hash = (hash != inner_hash).then_some(hash);
        let hashes = outer_hash.into_iter().chain([inner_hash]);
        let keys = (hashes.map(|hash| Key::of_hash(hash, decision.stops_transaction())))
            .chain(addresses.iter().map(|address| Key::of_address(address, decision)))
            .chain(payees.map(|payee| Key::of_payee(payee.ends())))
            .chain(words.iter().map(|word| Key::of_word(word)));
        let entries = keys.map(|key| key.entry(id)).collect();
        let began = Id::first_at(began);
        Ok(Self { id, began, intent, outer_hash, decision, entries, details, size })
    }

    /// About what it takes in memory, and in the store.
    pub(super) fn bytes(&self) -> usize {
        self.details.len() + self.entries.len() * Entry::SIZE + self.intent.bytes()
    }

    pub(super) fn is_rejection(&self) -> bool {
        self.decision.stops_transaction()
    }
}
