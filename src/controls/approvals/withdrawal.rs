//! A client's word that it no longer wants a held payment.

use jiff::Timestamp;

use super::request::{ApprovalRequest, as_stored};
use crate::{
    controls::notification::notify,
    policy::ApprovalStatus,
    store::{Result, Store},
};

impl ApprovalRequest {
    /// Gives the request as it is afterwards. One that can let no payment pass stays as it is.
    pub(crate) async fn withdraw(store: &Store, token: &str) -> Result<Option<Self>> {
        // Without the lock first, so that made-up ids hold up no payment.
        match Self::find(store, token).await? {
            Some(request) if request.is_live() => {}
            other => return Ok(other),
        }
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
            let text = format!("The client withdrew a payment. {}", request.headline());
            notify(&mut session, "approval.decided", request, &text, now)?;
        }
        session.commit().await?;
        Ok(found)
    }
}
