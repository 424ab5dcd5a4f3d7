//! A client's word that it no longer wants a held payment.

use jiff::Timestamp;

use super::request::{ApprovalRequest, as_stored};
use crate::{
    controls::notification::notify,
    policy::ApprovalStatus,
    store::{Action, Author, Result, Store},
};

impl ApprovalRequest {
    /// Gives the request as it is afterwards. One that can let no payment pass stays as it is.
    pub(crate) async fn withdraw(self, store: &Store, author: &Author) -> Result<Option<Self>> {
        if !self.is_live() {
            return Ok(Some(self));
        }
        let token = &self.token;
        let now = Timestamp::now();
        let mut session = store.write_log().await?;
        let mut found = Self::find_in(&mut session, token, now).await?;
        if let Some(request) = found.as_mut().filter(|request| request.is_live()) {
            request.close(ApprovalStatus::Withdrawn);
            // The next request for the payment must still warn of an earlier transaction.
            if request.state.previous.is_none() {
                request.expires_at = as_stored(now);
            }
            session.queue(request.update()?);
            let text = format!("{} withdrew a payment. {}", author.by, request.headline());
            notify(&mut session, "approval.decided", request, &text, now)?;
            // The history is kept for good, and anyone can open and withdraw the others.
            if request.has_a_vote_for_it() {
                let action = Action::Withdrawal { approval: token, message: request.headline() };
                session.audit(action, author).await?;
            }
        }
        session.commit().await?;
        Ok(found)
    }
}
