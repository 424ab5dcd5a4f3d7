//! Takes an approver's vote.

use jiff::Timestamp;

use super::{
    request::{ApprovalRequest, Vote, lapse_after},
    voters::Voters,
};
use crate::{
    controls::notification::notify,
    policy::ApprovalStatus,
    store::{Action, Author, Principal, Store, StoreError},
};

/// Why a vote does not count.
#[derive(Debug, thiserror::Error)]
pub(crate) enum VoteError {
    #[error("no request has this id")]
    Unknown,
    #[error("the request is {0}, so it takes no such vote")]
    Closed(ApprovalStatus),
    #[error("this key has voted on the request already")]
    Repeated,
    #[error("this key has been revoked")]
    Revoked,
    #[error(transparent)]
    Store(#[from] StoreError),
}

impl Vote {
    pub(crate) fn new(
        voter: &Principal,
        approves: bool,
        reason: Option<&str>,
        time: Timestamp,
    ) -> Self {
        let Author { by, reason } = Author::new(voter.name.clone(), reason);
        Self { voter: Some(voter.id.clone()), by, approves, reason, time }
    }

    /// An approved request can still be declined, until it is used.
    pub(crate) async fn cast(
        self,
        store: &Store,
        token: &str,
    ) -> Result<ApprovalRequest, VoteError> {
        let Self { approves, time: now, .. } = self;
        let mut session = store.write_log().await?;
        let voters = Voters::read(&mut session).await?;
        let request = ApprovalRequest::find_in(&mut session, token, now).await?;
        let mut request = match self.admit(request, &voters) {
            Ok(request) => request,
            Err(refusal) => {
                session.commit().await?;
                return Err(refusal);
            }
        };

        let author = Author { by: self.by.clone(), reason: self.reason.clone() };
        request.state.votes.push(self);
        request.expires_at = lapse_after(now);
        request.status = match (approves, request.has_its_votes()) {
            (false, _) => ApprovalStatus::Declined,
            (true, true) => ApprovalStatus::Approved,
            (true, false) => ApprovalStatus::Pending,
        };
        session.queue(request.update()?);
        if request.status != ApprovalStatus::Pending {
            let deciders = request.state.votes.iter().filter(|vote| vote.approves == approves);
            let names = Vec::from_iter(deciders.map(|vote| vote.by.as_str())).join(" and ");
            let why = author.reason_sentence();
            let text = format!("{names} {} a payment.{why} {}", request.status, request.message());
            notify(&mut session, "approval.decided", &request, &text, now)?;
        }
        session.audit(Action::Vote { approval: &request.token, approves }, &author).await?;
        session.commit().await?;
        tracing::info!(by = author.by, approves, decision = %request.id, "an approver voted");
        Ok(request)
    }

    fn admit(
        &self,
        request: Option<ApprovalRequest>,
        voters: &Voters,
    ) -> Result<ApprovalRequest, VoteError> {
        let request = request.ok_or(VoteError::Unknown)?;
        if !voters.uphold(self) {
            return Err(VoteError::Revoked);
        }
        if request.state.votes.iter().any(|vote| vote.voter == self.voter) {
            return Err(VoteError::Repeated);
        }
        let is_needless = self.approves && request.has_its_votes();
        if !request.is_open() || is_needless {
            return Err(VoteError::Closed(request.status));
        }
        Ok(request)
    }
}
