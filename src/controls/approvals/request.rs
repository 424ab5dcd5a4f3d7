//! A request for approval, as it is stored and shown.

use std::time::Duration;

use foldhash::HashMap;
use jiff::Timestamp;
use serde::{Deserialize, Serialize, Serializer};
use serde_json::{Map, Value};

use crate::{
    policy::{Approval, ApprovalStatus, Hold, Previous},
    store::{Id, PrincipalId, Result, Row, Sql},
    support::time::after,
    transaction::{Address, Customer, Outcome, PaymentId, SequencedPayment, TransactionHash},
};

/// A request lapses this long after it was made or last voted on.
pub(crate) const LAPSE: Duration = Duration::from_hours(24);

/// One payment that waits for approvers, or has waited.
pub(crate) struct ApprovalRequest {
    /// That of the decision which opened it.
    pub(crate) id: Id,
    pub(super) token: String,
    pub(super) payment: PaymentId,
    pub(super) status: ApprovalStatus,
    pub(crate) opened_at: Timestamp,
    pub(super) expires_at: Timestamp,
    pub(crate) state: State,
    /// `None` unless it was asked for.
    pub(crate) review: Option<Review>,
    /// Whether a key that voted for it has been revoked since it was used.
    pub(super) has_lapsed_votes: bool,
    /// That of the transaction which used it. This and the next are known only after `learn`.
    pub(super) outcome: Option<Outcome>,
    pub(super) is_reusable: bool,
}

/// What the log says of some transactions.
pub(super) type Outcomes = HashMap<TransactionHash, Outcome>;

/// Stored as JSON, so no field may be renamed.
#[derive(Serialize, Deserialize)]
pub(crate) struct State {
    pub(super) hold: Hold,
    pub(crate) votes: Vec<Vote>,
    pub(super) used_by: Option<UsedBy>,
    pub(crate) previous: Option<Previous>,
    /// Whether the same payment was declined in the day before this request.
    pub(crate) was_declined: bool,
}

/// One approver's word. Stored as JSON.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Vote {
    /// `None` if it had lapsed before votes went by ids.
    pub(super) voter: Option<PrincipalId>,
    /// The voter's name.
    pub(crate) by: String,
    pub(crate) approves: bool,
    pub(crate) reason: Option<String>,
    pub(crate) time: Timestamp,
}

/// The transaction that a request belongs to. Stored as JSON.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct UsedBy {
    pub(super) hash: TransactionHash,
    pub(super) is_transferable: bool,
    /// Whether it has lifted a limit on fees, which even a failure pays.
    #[serde(default)]
    pub(super) lifts_fees: bool,
    #[serde(default)]
    pub(super) sequenced: Option<SequencedPayment>,
    /// Other envelopes of the payment with the same source and sequence number.
    #[serde(default)]
    pub(super) replacements: Vec<TransactionHash>,
}

impl UsedBy {
    pub(super) fn hashes(&self) -> impl Iterator<Item = TransactionHash> {
        [self.hash].into_iter().chain(self.replacements.iter().copied())
    }

    /// Whether none of its transactions can move funds. Not if the log no longer has one.
    pub(super) fn is_freed(&self, outcomes: &Outcomes) -> bool {
        let frees = |outcome: &Outcome| outcome.frees(self.is_transferable);
        self.hashes().all(|hash| outcomes.get(&hash).is_some_and(frees))
    }

    /// Whether nothing that approvers have allowed can have been paid.
    fn has_cost_nothing(&self, outcomes: &Outcomes) -> bool {
        let may_be_charged =
            |hash| self.lifts_fees && outcomes.get(&hash) == Some(&Outcome::Failed);
        self.is_freed(outcomes) && !self.hashes().any(may_be_charged)
    }
}

/// What approvers are shown of the submission that opened a request. It has no envelope.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Review {
    /// The start of `message`, which says what the payment does. Older requests have none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) headline: Option<String>,
    /// What the payment does and what was found, in a few sentences.
    pub(crate) message: String,
    pub(crate) payees: Vec<Paid>,
    /// The findings, effects and outflows, as the decision has them.
    #[serde(flatten)]
    pub(crate) rest: Map<String, Value>,
}

/// One payee of one account.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Paid {
    pub(crate) from: Address,
    #[serde(flatten)]
    pub(crate) payee: Customer,
    /// `None` unless the log has been searched, and could tell.
    pub(crate) paid_before: Option<bool>,
}

impl ApprovalRequest {
    /// What the client is told.
    pub(crate) fn approval(&self) -> Approval {
        Approval {
            id: self.token.clone(),
            status: self.status,
            needed: self.state.hold.needed,
            given: self.given(),
            expires_at: self.expires_at,
            hash: self.state.used_by.as_ref().map(|used_by| used_by.hash),
            reusable: self.is_reusable,
            previous: self.state.previous,
        }
    }

    pub(super) fn is_open(&self) -> bool {
        matches!(self.status, ApprovalStatus::Pending | ApprovalStatus::Approved)
    }

    /// Whether it can still let a new transaction pass, now or after more votes.
    pub(crate) fn is_live(&self) -> bool {
        self.is_open() || self.is_reusable
    }

    /// Whether it was used, and is free again because nothing came of that.
    pub(super) fn is_free_again(&self, outcomes: &Outcomes, now: Timestamp) -> bool {
        self.status == ApprovalStatus::Used
            && self.state.used_by.as_ref().is_some_and(|used_by| used_by.has_cost_nothing(outcomes))
            && self.expires_at > now
            && !self.has_lapsed_votes
    }

    /// Those whose outcomes `learn` needs.
    pub(super) fn transactions(&self) -> impl Iterator<Item = TransactionHash> {
        let own = self.state.used_by.iter().flat_map(UsedBy::hashes);
        own.chain(self.state.previous.map(|previous| previous.hash))
    }

    pub(super) fn learn(&mut self, outcomes: &Outcomes, now: Timestamp) {
        if let Some(previous) = &mut self.state.previous {
            previous.outcome = outcomes.get(&previous.hash).copied().unwrap_or(previous.outcome);
        }
        let own = self.state.used_by.iter().flat_map(UsedBy::hashes);
        self.outcome = own.filter_map(|hash| outcomes.get(&hash).copied()).max();
        self.is_reusable = self.is_free_again(outcomes, now) && self.has_its_votes();
    }

    /// Ends it, so that it lets nothing pass.
    pub(super) fn close(&mut self, status: ApprovalStatus) {
        self.status = status;
        self.is_reusable = false;
    }

    pub(super) fn has_its_votes(&self) -> bool {
        self.given() >= self.state.hold.needed.into()
    }

    pub(crate) fn message(&self) -> &str {
        self.review.as_ref().map_or("", |review| &review.message)
    }

    pub(super) fn headline(&self) -> &str {
        self.review.as_ref().and_then(|review| review.headline.as_deref()).unwrap_or(self.message())
    }

    pub(super) fn has_a_vote_for_it(&self) -> bool {
        self.given() > 0
    }

    /// `stands` says whether the key that cast a vote is still in force. A request that is closed
    /// keeps its votes as history.
    pub(super) fn drop_lapsed_votes(&mut self, stands: impl Fn(&Vote) -> bool) {
        if !self.is_open() {
            self.has_lapsed_votes = !self.state.votes.iter().all(stands);
            return;
        }
        self.state.votes.retain(stands);
        if !self.has_its_votes() {
            self.status = ApprovalStatus::Pending;
        }
    }

    /// Without regard to revoked keys.
    pub(super) fn read(row: &Row, now: Timestamp) -> Result<Self> {
        let mut request = Self {
            id: row.get("id")?,
            token: row.get("token")?,
            payment: row.get("payment")?,
            status: row.parse("status")?,
            opened_at: row.get("opened_at")?,
            expires_at: row.get("expires_at")?,
            state: row.json("state")?,
            review: row.json("review")?,
            has_lapsed_votes: false,
            outcome: None,
            is_reusable: false,
        };
        if request.is_open() && request.expires_at <= now {
            request.status = ApprovalStatus::Expired;
        }
        Ok(request)
    }

    pub(super) fn update(&self) -> Result<Sql> {
        Ok(Sql::new("UPDATE approvals SET status = ?, expires_at = ?, state = ? WHERE id = ?")
            .bind(<&str>::from(self.status))
            .bind(self.expires_at)
            .bind(serde_json::to_string(&self.state)?)
            .bind(self.id))
    }

    fn given(&self) -> usize {
        self.state.votes.iter().filter(|vote| vote.approves).count()
    }
}

/// As approvers see it.
impl Serialize for ApprovalRequest {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        /// A request in the admin API.
        #[derive(Serialize)]
        struct Shown<'a> {
            #[serde(flatten)]
            approval: Approval,
            paging_token: Id,
            decision_id: Id,
            time: Timestamp,
            votes: Vec<ShownVote<'a>>,
            declined_before: bool,
            outcome: Option<Outcome>,
            #[serde(flatten)]
            review: &'a Option<Review>,
        }
        /// A vote in the admin API.
        #[derive(Serialize)]
        struct ShownVote<'a> {
            by: &'a str,
            approves: bool,
            reason: &'a Option<String>,
            time: Timestamp,
        }
        let Self { id, state, review, .. } = self;
        let votes = state.votes.iter().map(|Vote { by, approves, reason, time, .. }| ShownVote {
            by,
            approves: *approves,
            reason,
            time: *time,
        });
        Shown {
            approval: self.approval(),
            paging_token: *id,
            decision_id: *id,
            time: self.opened_at,
            votes: votes.collect(),
            declined_before: state.was_declined,
            outcome: self.outcome,
            review,
        }
        .serialize(serializer)
    }
}

pub(super) fn lapse_after(time: Timestamp) -> Timestamp {
    as_stored(after(time, LAPSE))
}

/// As exact as the store keeps it, so that every answer gives the same time.
pub(super) fn as_stored(time: Timestamp) -> Timestamp {
    Timestamp::from_microsecond(time.as_microsecond()).unwrap_or(time)
}
