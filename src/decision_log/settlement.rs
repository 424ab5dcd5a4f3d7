//! An outcome on its way into the log.

use std::sync::Arc;

use foldhash::HashMap;

use super::UpstreamOutcome;
use crate::{
    controls::Release,
    store::{Id, Insert, Session, Value},
    transaction::Spending,
};

/// What became of one record's transaction.
pub(crate) struct Settlement {
    pub(crate) id: Id,
    pub(crate) upstream: UpstreamOutcome,
    /// What the transaction may have been counted with.
    pub(crate) spending: Option<Arc<Spending>>,
    /// Whether it comes from the ledger, and not from the answer to the submission.
    pub(crate) is_final: bool,
}

impl Settlement {
    /// For a record that has counted nothing.
    pub(super) fn new(id: Id, upstream: UpstreamOutcome) -> Self {
        Self { id, upstream, spending: None, is_final: false }
    }

    /// `None` unless it may free something.
    pub(super) fn release(&self) -> Option<(&Spending, Release)> {
        let Self { id: attempt, is_final, .. } = *self;
        let outcome = self.upstream.outcome;
        let spending = self.spending.as_deref().filter(|_| outcome.frees(false))?;
        Some((spending, Release { attempt, outcome, is_final }))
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
    let answers = all.clone().filter(|one| !one.is_final).map(|one| one.row());
    session.insert(Insert::new("outcomes", answers).unless_present());
    let last = HashMap::from_iter(all.filter(|one| one.is_final).map(|one| (one.id, one.row())));
    session.insert(Insert::new("outcomes", last.into_values()).or("ON CONFLICT (id) DO UPDATE \
         SET outcome = excluded.outcome, upstream_result = excluded.upstream_result \
         WHERE outcomes.outcome IN ('pending', 'unknown')"));
}
