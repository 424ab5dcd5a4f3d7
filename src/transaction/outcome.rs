//! What became of a submitted transaction.

use serde::{Deserialize, Serialize};
use strum::{Display, EnumString, IntoStaticStr};

/// Whether a transaction reached the network, and how it ended. Of several attempts, the greatest
/// outcome is that of the transaction.
#[derive(
    Debug,
    Clone,
    Copy,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Display,
    EnumString,
    IntoStaticStr,
    Serialize,
    Deserialize,
)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
pub(crate) enum Outcome {
    /// The guard rejected it.
    Blocked,
    /// It was cleared, but certainly did not leave.
    NotSent,
    /// The upstream or the network turned it down.
    Failed,
    /// It may have left, and no answer is on record.
    Unknown,
    /// The network took it into its queue.
    Pending,
    Succeeded,
}

impl Outcome {
    /// Whether it is not known yet how it ends.
    pub(crate) fn is_open(self) -> bool {
        matches!(self, Self::Unknown | Self::Pending)
    }

    /// Whether nothing that was sent can move funds. `is_transferable` says that it had an
    /// authorization which is good in another transaction too.
    pub(crate) fn frees(self, is_transferable: bool) -> bool {
        match self {
            Self::Blocked | Self::NotSent => true,
            Self::Failed => !is_transferable,
            Self::Unknown | Self::Pending | Self::Succeeded => false,
        }
    }
}
