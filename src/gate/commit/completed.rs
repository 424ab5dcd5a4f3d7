//! What a commit gives back, and the one value with which the guard's key signs.

use std::sync::Arc;

use crate::{
    gate::submission::{Judged, Submission},
    policy::{Approval, PriorSubmission, Verdict},
    transaction::{Address, TransactionHash},
};

/// A verdict, with what its commit adds.
pub(in crate::gate) struct Completed {
    pub(super) judged: Arc<Judged>,
    pub(super) prior: PriorSubmission,
    pub(super) approval: Option<Approval>,
    pub(super) mandate: Option<Mandate>,
}

/// Proof that a transaction is cleared, counted and on disk. Only a commit that has gone through
/// can make one, and signing uses it up.
pub(in crate::gate) struct Mandate {
    hash: TransactionHash,
    keys: Vec<Address>,
}

impl Completed {
    /// For a verdict that is acted on before its commit.
    pub(super) fn uncommitted(judged: Arc<Judged>) -> Self {
        Self { judged, prior: PriorSubmission::Unknown, approval: None, mandate: None }
    }

    /// Copies the findings only if the log still holds them.
    pub(in crate::gate) fn into_parts(self) -> (Verdict, Option<Mandate>) {
        let verdict = Arc::try_unwrap(self.judged)
            .map_or_else(|shared| shared.verdict.clone(), |judged| judged.verdict);
        (
            Verdict { prior: self.prior, approval: self.approval.map(Box::new), ..verdict },
            self.mandate,
        )
    }
}

impl Mandate {
    /// `verdict` is the one that has been committed. `None` if there is nothing to sign.
    pub(super) fn new(Submission { case, .. }: &Submission, verdict: &Verdict) -> Option<Self> {
        let keys = case.cosigning.keys();
        (!verdict.is_rejection() && !keys.is_empty())
            .then(|| Self { hash: case.hash, keys: keys.into() })
    }

    pub(in crate::gate) fn hash(&self) -> TransactionHash {
        self.hash
    }

    pub(in crate::gate) fn keys(&self) -> &[Address] {
        &self.keys
    }
}
