//! Makes a restored store safe to use. It has forgotten all that happened after its backup.

use jiff::Timestamp;

use super::{ApprovalRequest, Freeze, revision};
use crate::{
    decision_log::note_gaps,
    store::{Author, Result, Store},
};

/// Gives the time of the last thing that it remembers.
pub(crate) async fn make_safe_after_restore(
    store: &Store,
    author: Author,
) -> Result<Option<Timestamp>> {
    // Else a client could be told that a payment which has left was never forwarded.
    note_gaps(store).await?;

    let time = Timestamp::now();
    let mut session = store.write_log().await?;
    let last_activity = session.last_activity().await?;
    // Any of them may have been used or declined since.
    ApprovalRequest::lapse_all(&mut session, last_activity.unwrap_or(time).min(time));
    Freeze::new(None, true, author).apply_in(&mut session, None).await?;
    revision::advance(&mut session).await?;
    session.mark_as_live().await?;
    session.commit().await?;
    Ok(last_activity)
}
