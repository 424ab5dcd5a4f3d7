//! What the gate makes of a submission.

use std::sync::Arc;

use tokio_util::sync::CancellationToken;

use crate::{
    decision_log::Unrecorded,
    policy::{Undecided, Verdict},
    store::{Id, StoreError},
    transaction::{Spending, TransactionHash},
};

/// Proof that a transaction was screened and recorded. Forwarding requires one, and only the gate
/// can make one.
pub(crate) struct Cleared {
    pub(super) envelope_xdr: String,
    pub(super) verdict: Verdict,
    /// With what it may have been counted for. `None` while the decision log is off.
    pub(super) record: Option<(Id, Arc<Spending>)>,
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
    #[error("the same payment was just sent as {0}, which has no answer yet")]
    Awaited(TransactionHash),
    #[error("what is used of its limits keeps changing")]
    Contended,
    #[error("its limits and earlier payments cannot be read")]
    Store(#[from] StoreError),
}

impl Cleared {
    /// The very bytes that were screened, in base64. Decoded, they can be many times the size.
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
            Self::Unscreened(Unscreened::Undecided(hash, _)) | Self::Unrecorded(hash, _) => {
                Some(*hash)
            }
            Self::Unscreened(_) => None,
            Self::Frozen(hash) => *hash,
        }
    }
}
