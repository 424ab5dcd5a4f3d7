//! An outcome on its way into the log.

use std::sync::Arc;

use foldhash::HashMap;

use super::UpstreamOutcome;
use crate::{
    controls::{News, Release},
    store::{Id, Insert, Session, Value},
    transaction::{Outcome, Spending},
};

/// What became of one record's transaction.
pub(crate) struct Settlement {
    pub(crate) id: Id,
    pub(crate) upstream: UpstreamOutcome,
    /// What the transaction may have been counted with.
    pub(crate) spending: Option<Arc<Spending>>,
    pub(crate) basis: Basis,
}

/// What a settlement rests on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Basis {
    /// The answer to the submission, which its client got.
    Answer,
    /// The same, after its client had left.
    UnheardAnswer,
    /// Its client has left, and the answer is yet to come.
    Departure,
    Ledger,
}

impl Settlement {
    /// For a record that has counted nothing.
    pub(super) fn new(id: Id, upstream: UpstreamOutcome) -> Self {
        Self { id, upstream, spending: None, basis: Basis::Answer }
    }

    /// `None` unless it may free something.
    pub(super) fn release(&self) -> Option<(&Spending, Release)> {
        self.spending.as_deref().zip(self.upstream.release(self.id))
    }

    /// What it changes about whether a client knows how its payment has ended.
    pub(super) fn news(&self) -> Option<(&Spending, Id, News)> {
        let UpstreamOutcome { outcome, upstream_result, .. } = &self.upstream;
        // Its operations were reached, so no earlier attempt had used the sequence number.
        let has_run = upstream_result.as_deref() == Some("tx_failed");
        let news = match (self.basis, outcome) {
            (Basis::Ledger, Outcome::Failed) => News::Clear,
            (Basis::Ledger, _) => return None,
            (_, Outcome::Failed) if has_run => News::Clear,
            (_, Outcome::Blocked | Outcome::NotSent | Outcome::Failed) => News::Refused,
            (Basis::Answer, Outcome::Pending) => News::Clear,
            (Basis::Answer, Outcome::Succeeded) => News::Paid,
            (_, Outcome::Unknown | Outcome::Pending | Outcome::Succeeded) => News::Unclear,
        };
        Some((self.spending.as_deref()?, self.id, news))
    }

    pub(super) fn is_unclear(&self) -> bool {
        self.news().is_some_and(|(.., news)| news == News::Unclear)
    }

    fn row(&self) -> [Value; 4] {
        let UpstreamOutcome { outcome, upstream_status, upstream_result } = &self.upstream;
        let (outcome, result) = (<&str>::from(outcome), upstream_result.as_deref());
        [self.id.into(), outcome.into(), (*upstream_status).into(), result.into()]
    }
}

/// The first outcome of a record stands, unless it is open and the ledger has the final one.
pub(super) fn insert_outcomes<'a>(
    session: &mut Session,
    all: impl Iterator<Item = &'a Settlement> + Clone,
) {
    let is_answer = |one: &&Settlement| matches!(one.basis, Basis::Answer | Basis::UnheardAnswer);
    let answers = all.clone().filter(is_answer).map(|one| one.row());
    session.insert(
        Insert::new("outcomes", ["id", "outcome", "upstream_status", "upstream_result"], answers)
            .unless_present(),
    );
    let from_ledger = all.filter(|one| one.basis == Basis::Ledger);
    let last = HashMap::from_iter(from_ledger.map(|one| (one.id, one.row())));
    session.insert(
        Insert::new(
            "outcomes",
            ["id", "outcome", "upstream_status", "upstream_result"],
            last.into_values(),
        )
        .or("ON CONFLICT (id) DO UPDATE \
         SET outcome = excluded.outcome, upstream_result = excluded.upstream_result \
         WHERE outcomes.outcome IN ('pending', 'unknown')"),
    );
}
