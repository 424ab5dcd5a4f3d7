//! Takes an approver's vote, or takes it back.

use jiff::Timestamp;

use super::{
    request::{ApprovalRequest, Vote, lapse_after},
    voters::Voters,
};
use crate::{
    controls::notification::notify,
    policy::{ApprovalStatus, Previous},
    store::{Action, Author, Principal, Session, Store, StoreError},
    transaction::Outcome,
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
    #[error("this key has not approved the request")]
    NotGiven,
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

    /// A request can be declined for as long as it can let a payment pass, even by one who has
    /// approved it.
    pub(crate) async fn cast(
        self,
        store: &Store,
        token: &str,
    ) -> Result<ApprovalRequest, VoteError> {
        let Self { approves, time: now, .. } = self;
        let (mut session, mut request) = self.begin(store, token, Self::may_be_cast).await?;
        let author = self.author();
        request.state.votes.retain(|vote| vote.voter != self.voter);
        request.state.votes.push(self);
        request.expires_at = lapse_after(now);
        match (approves, request.has_its_votes()) {
            (false, _) => request.close(ApprovalStatus::Declined),
            (true, true) => request.status = ApprovalStatus::Approved,
            (true, false) => request.status = ApprovalStatus::Pending,
        }
        if request.status != ApprovalStatus::Pending {
            let deciders = request.state.votes.iter().filter(|vote| vote.approves == approves);
            let names = Vec::from_iter(deciders.map(|vote| vote.by.as_str())).join(" and ");
            let why = author.reason_sentence();
            let text = format!("{names} {} a payment.{why} {}", request.status, request.message());
            notify(&mut session, "approval.decided", &request, &text, now)?;
        }
        let message = request.headline();
        let action = Action::Vote { approval: token, approves, retracted: false, message };
        finish(session, &request, action, &author).await?;
        tracing::info!(by = author.by, approves, decision = %request.id, "an approver voted");
        Ok(request)
    }

    /// Takes back the approval that this voter has given. A decline is final, since the client has
    /// been told to give the payment up.
    pub(crate) async fn retract(
        self,
        store: &Store,
        token: &str,
    ) -> Result<ApprovalRequest, VoteError> {
        let (mut session, mut request) = self.begin(store, token, Self::may_be_retracted).await?;
        let author = self.author();
        request.state.votes.retain(|vote| vote.voter != self.voter);
        let failed = request.state.used_by.take().map(|used_by| Previous {
            hash: used_by.hash,
            outcome: request.outcome.take().unwrap_or(Outcome::Unknown),
        });
        request.state.previous = request.state.previous.or(failed);
        request.is_reusable = false;
        request.status = ApprovalStatus::Pending;

        let message = request.headline();
        let why = author.reason_sentence();
        let text = format!("{} took back an approval.{why} {message}", author.by);
        notify(&mut session, "approval.retracted", &request, &text, self.time)?;
        let action = Action::Vote { approval: token, approves: false, retracted: true, message };
        finish(session, &request, action, &author).await?;
        tracing::info!(by = author.by, decision = %request.id, "an approver took a vote back");
        Ok(request)
    }

    /// Takes the log's lock, and gives the request if it passes `check`.
    async fn begin(
        &self,
        store: &Store,
        token: &str,
        check: fn(&Self, &ApprovalRequest) -> Result<(), VoteError>,
    ) -> Result<(Session, ApprovalRequest), VoteError> {
        let mut session = store.write_log().await?;
        let voters = Voters::read(&mut session).await?;
        let admitted = match ApprovalRequest::find_in(&mut session, token, self.time).await? {
            None => Err(VoteError::Unknown),
            Some(_) if !voters.uphold(self) => Err(VoteError::Revoked),
            Some(request) => check(self, &request).map(|()| request),
        };
        match admitted {
            Ok(request) => Ok((session, request)),
            Err(refusal) => {
                session.commit().await?;
                Err(refusal)
            }
        }
    }

    fn may_be_cast(&self, request: &ApprovalRequest) -> Result<(), VoteError> {
        if self.earlier(request).is_some_and(|earlier| earlier.approves == self.approves) {
            return Err(VoteError::Repeated);
        }
        let is_needless = self.approves && request.has_its_votes();
        if !request.is_live() || is_needless {
            return Err(VoteError::Closed(request.status));
        }
        Ok(())
    }

    fn may_be_retracted(&self, request: &ApprovalRequest) -> Result<(), VoteError> {
        if !request.is_live() {
            return Err(VoteError::Closed(request.status));
        }
        self.earlier(request).map(drop).ok_or(VoteError::NotGiven)
    }

    fn earlier<'a>(&self, request: &'a ApprovalRequest) -> Option<&'a Self> {
        request.state.votes.iter().find(|vote| vote.voter == self.voter)
    }

    fn author(&self) -> Author {
        Author { by: self.by.clone(), reason: self.reason.clone() }
    }
}

async fn finish(
    mut session: Session,
    request: &ApprovalRequest,
    action: Action<'_>,
    author: &Author,
) -> Result<(), StoreError> {
    session.queue(request.update()?);
    session.audit(action, author).await?;
    session.commit().await
}
