//! Takes an approver's vote.

use super::{
    request::{Request, Vote, lapse_after},
    voters::Voters,
};
use crate::{
    controls::notification::notify,
    policy::ApprovalStatus,
    store::{Action, Author, Store, StoreError},
};

/// Why a vote does not count.
#[derive(Debug, thiserror::Error)]
pub(crate) enum VoteError {
    #[error("no request has this id")]
    Unknown,
    #[error("the request is {0}, so it takes no such vote")]
    Closed(ApprovalStatus),
    #[error("a key with this name has voted on the request already")]
    Repeated,
    #[error(transparent)]
    Store(#[from] StoreError),
}

impl Vote {
    /// An approved request can still be declined, until it is used.
    pub(crate) async fn cast(mut self, store: &Store, token: &str) -> Result<Request, VoteError> {
        let now = self.time;
        let mut session = store.write_log().await?;
        let request = Request::find_in(&mut session, token, now).await?;
        let mut request = request.ok_or(VoteError::Unknown)?;
        if let Some(refusal) = self.refusal(&request) {
            session.commit().await?;
            return Err(refusal);
        }

        // Its key may have been made by a clock that is ahead.
        let key_made_at = Voters::read(&mut session).await?.key_made_at(&self);
        self.time = key_made_at.map_or(now, |made_at| made_at.max(now));

        let (approves, author) =
            (self.approves, Author { by: self.by.clone(), reason: self.reason.clone() });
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
            let (status, why) = (request.status, author.reason_sentence());
            let text = format!("{names} {status} a payment.{why} {}", request.message());
            notify(&mut session, "approval.decided", &request, &text, now)?;
        }
        session.audit(Action::Vote { approval: &request.token, approves }, &author).await?;
        session.commit().await?;
        tracing::info!(by = author.by, approves, decision = %request.id, "an approver voted");
        Ok(request)
    }

    fn refusal(&self, request: &Request) -> Option<VoteError> {
        if request.state.votes.iter().any(|vote| vote.by == self.by) {
            return Some(VoteError::Repeated);
        }
        let is_needless = self.approves && request.has_its_votes();
        (!request.is_open() || is_needless).then_some(VoteError::Closed(request.status))
    }
}
