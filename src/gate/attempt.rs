//! One time that a transaction is handed to the log, and what becomes of it.

use std::{
    borrow::Cow,
    sync::{Arc, Mutex},
};

use jiff::Timestamp;

use crate::{
    controls::News,
    decision_log::UpstreamOutcome,
    store::Id,
    support::sync::lock,
    transaction::{Outcome, Spending},
};

/// Its outcome can be known before its record has an id, which only the commit draws.
pub(super) struct Attempt {
    /// What it may have been counted with.
    pub(super) spending: Arc<Spending>,
    stage: Mutex<Stage>,
}

/// How far an attempt's record has come.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Stage {
    Queued,
    /// In a commit that may not have gone through. If it has not, another record can get this id.
    InDoubt(Id, Timestamp),
    Recorded(Id),
    Dropped,
}

/// What became of an attempt's transaction.
pub(super) struct Settlement {
    pub(super) attempt: Arc<Attempt>,
    pub(super) upstream: UpstreamOutcome,
    pub(super) basis: Basis,
    /// Whether the guard has signed this attempt.
    pub(super) is_signed: bool,
}

/// What a settlement rests on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Basis {
    /// The answer to the submission, which its client got.
    Answer,
    /// The same, after its client had left.
    UnheardAnswer,
    /// Its client has left, and the answer is yet to come.
    Departure,
    /// It was handed back to its client, and not sent.
    Return,
    Ledger,
}

impl Attempt {
    pub(super) fn new(spending: Arc<Spending>, stage: Stage) -> Arc<Self> {
        Arc::new(Self { spending, stage: Mutex::new(stage) })
    }

    pub(super) fn stage(&self) -> Stage {
        *lock(&self.stage)
    }

    pub(super) fn advance(&self, stage: Stage) {
        *lock(&self.stage) = stage;
    }

    pub(super) fn id(&self) -> Option<Id> {
        match self.stage() {
            Stage::Recorded(id) => Some(id),
            Stage::Queued | Stage::InDoubt(..) | Stage::Dropped => None,
        }
    }
}

impl Settlement {
    /// What the log keeps. Even a refusal echoes the envelope, and whoever has the guard's signature
    /// can send it again. So only the ledger can say that a signed transaction has failed.
    pub(super) fn recorded(&self) -> Cow<'_, UpstreamOutcome> {
        match self.is_signed && self.basis != Basis::Ledger && self.upstream.outcome.frees(false) {
            true => {
                Cow::Owned(UpstreamOutcome { outcome: Outcome::Pending, ..self.upstream.clone() })
            }
            false => Cow::Borrowed(&self.upstream),
        }
    }

    pub(super) fn has_landed_signed(&self) -> bool {
        self.is_signed && self.upstream.outcome == Outcome::Succeeded
    }

    /// What it changes about whether a client knows how its payment has ended.
    pub(super) fn news(&self) -> Option<News> {
        let UpstreamOutcome { outcome, upstream_result, .. } = &self.upstream;
        // Its operations were reached, so no earlier attempt had used the sequence number.
        let has_run = upstream_result.as_deref() == Some("tx_failed");
        Some(match (self.basis, outcome) {
            (Basis::Ledger, Outcome::Failed) => News::Clear,
            (Basis::Ledger, _) => return None,
            (Basis::Return, _) => News::Refused,
            (_, Outcome::Failed) if has_run => News::Clear,
            (_, Outcome::Blocked | Outcome::NotSent | Outcome::Failed) => News::Refused,
            (Basis::Answer, Outcome::Pending) => News::Clear,
            (Basis::Answer, Outcome::Succeeded) => News::Paid,
            (_, Outcome::Unknown | Outcome::Pending | Outcome::Succeeded) => News::Unclear,
        })
    }

    pub(super) fn is_unclear(&self) -> bool {
        self.news() == Some(News::Unclear) && self.attempt.spending.can_pay_twice()
    }
}
