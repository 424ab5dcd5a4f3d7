//! What the gate makes of a submission.

use std::sync::Arc;

use tokio_util::sync::CancellationToken;

use super::attempt::Attempt;
use crate::{
    controls::Unanswered,
    policy::{Undecided, Verdict},
    store::{StoreError, TIMEOUT},
    transaction::TransactionHash,
};

/// Proof that a transaction was screened and recorded. Forwarding requires one, and only the gate
/// can make one.
pub(crate) struct Cleared {
    pub(super) envelope_xdr: String,
    /// Whether the envelope has got a signature of the guard's.
    pub(super) is_signed: bool,
    pub(super) verdict: Verdict,
    /// `None` while the decision log is off.
    pub(super) attempt: Option<Arc<Attempt>>,
    pub(super) departure: CancellationToken,
}

/// Why a transaction must not be sent.
#[derive(Debug)]
pub(crate) enum Stopped {
    Rejected(Box<Rejection>),
    Unscreened(Unscreened),
    /// A decision that is not on record is not acted on.
    Unrecorded(TransactionHash, Unrecorded),
    Frozen(Option<TransactionHash>),
    /// It was cleared, and the guard's key did not answer.
    Unsigned(TransactionHash),
}

/// A transaction that the policy rejects.
#[derive(Debug)]
pub(crate) struct Rejection {
    /// As the client may see it.
    pub(crate) verdict: Verdict,
    pub(crate) envelope_xdr: String,
    pub(crate) operations: usize,
}

/// Why there is no verdict. Trying again may help.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Unscreened {
    #[error("no Horizon or RPC has yet said which network it serves")]
    UnknownNetwork,
    #[error("{1}")]
    Undecided(TransactionHash, Undecided),
    #[error("earlier payments have not been counted for a new limit yet")]
    Uncounted,
    #[error("the ledger does not confirm the guard's clock, on which a limit's window depends")]
    Clock,
    #[error("the same payment was just sent as {}, which has no answer yet", .0.hash)]
    Awaited(Unanswered),
    #[error("its payees have not been looked up for its approvers yet")]
    Unreviewed,
    #[error("its limits and earlier payments cannot be read")]
    Store(#[from] StoreError),
}

/// Why a verdict is not on record.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Unrecorded {
    #[error("the decision cannot be recorded")]
    Store(#[from] StoreError),
    #[error("too many decisions are waiting to be recorded")]
    Backlog,
    #[error("the decision was not recorded within {TIMEOUT:?}")]
    TimedOut,
    /// That client was told that nothing had been sent, so nothing may be.
    #[error("the same transaction was rejected while this one was being screened")]
    Overtaken,
}

impl From<Unscreened> for Stopped {
    fn from(cause: Unscreened) -> Self {
        Self::Unscreened(cause)
    }
}

impl Cleared {
    /// The very bytes that were screened, and any signature of the guard's, in base64.
    pub(crate) fn envelope_xdr(&self) -> &str {
        &self.envelope_xdr
    }

    /// As the client may see it.
    pub(crate) fn verdict(&self) -> &Verdict {
        &self.verdict
    }
}

impl Stopped {
    /// `None` if it was stopped before it was hashed, or for no reason of its own.
    pub(crate) fn hash(&self) -> Option<TransactionHash> {
        match self {
            Self::Rejected(rejection) => Some(rejection.verdict.hash),
            Self::Unscreened(Unscreened::Undecided(hash, _)) => (!hash.is_none()).then_some(*hash),
            Self::Unrecorded(hash, _) | Self::Unsigned(hash) => Some(*hash),
            Self::Unscreened(_) => None,
            Self::Frozen(hash) => *hash,
        }
    }
}
