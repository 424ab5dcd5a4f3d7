//! What only the store knows of a payment: what is used, unanswered and approved.

use super::{Hold, Usage};
use crate::transaction::TransactionHash;

/// The default is that of a payment about which the store has nothing to say.
#[derive(Debug, Default)]
pub(crate) struct Standing {
    /// A limit that is missing here has room.
    pub(crate) used: Usage,
    /// Another transaction with the same payment, whose client has had no clear answer.
    pub(crate) repeats: Option<TransactionHash>,
    /// The id of each request by which it may pass, with what was approved. The first is preferred.
    pub(crate) approved: Vec<(String, Hold)>,
}

impl Standing {
    /// Whether it gives the same verdict as the default.
    pub(crate) fn is_empty(&self) -> bool {
        self.used.is_empty() && self.repeats.is_none() && self.approved.is_empty()
    }
}
