//! A rejection that approvers can lift.

use serde::{Deserialize, Serialize};
use strum::{Display, EnumString, IntoStaticStr};

use crate::transaction::{Outcome, TransactionHash};

/// All that approvers must allow before a payment passes. It is stored as JSON.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Hold {
    /// The largest `approvals` among the rules that reject.
    pub(crate) needed: u8,
    pub(super) grounds: Vec<Ground>,
}

/// One rejecting finding, without what may differ between envelopes of the same payment.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Ground {
    pub(super) rule: String,
    pub(super) subject: String,
    /// An approval covers any figure up to this one.
    pub(super) ceiling: u64,
}

/// Where a request for approval stands.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Display, EnumString, IntoStaticStr, Serialize)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
pub(crate) enum ApprovalStatus {
    Pending,
    Approved,
    Declined,
    Used,
    Expired,
    Withdrawn,
}

/// What a client is told of a request for approval.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct Approval {
    pub(crate) id: String,
    pub(crate) status: ApprovalStatus,
    pub(crate) needed: u8,
    pub(crate) given: usize,
    pub(crate) expires_at: jiff::Timestamp,
    /// Of the transaction that used it, without any fee bump.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) hash: Option<TransactionHash>,
    /// Whether that transaction has failed, so that another may still use the approval.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) reusable: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) previous: Option<Previous>,
}

/// The transaction that last used a request for the same payment.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Previous {
    pub(crate) hash: TransactionHash,
    pub(crate) outcome: Outcome,
}

impl Hold {
    /// Whether approving this one has allowed all that `other` asks for.
    pub(crate) fn covers(&self, other: &Self) -> bool {
        let is_allowed = |asked: &Ground| {
            let is_like = |own: &&Ground| own.rule == asked.rule && own.subject == asked.subject;
            self.grounds.iter().filter(is_like).any(|own| asked.ceiling <= own.ceiling)
        };
        other.needed <= self.needed && other.grounds.iter().all(is_allowed)
    }
}
