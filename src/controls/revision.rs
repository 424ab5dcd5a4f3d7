//! The number by which a replica knows that its copy of the `ControlState` is old.

use crate::store::{Asked, Result, Session, Sql};

pub(crate) fn ask_revision(session: &mut Session) -> Asked {
    session.ask(Sql::new("SELECT revision FROM control_state"))
}

/// Only under the log's lock, so that each commit is wholly before the change or after it. It is
/// one of the log's ids, so that not even a restored store has the same one twice.
pub(super) async fn advance(session: &mut Session) -> Result<()> {
    let revision = session.next_id().await?;
    session.queue(Sql::new("UPDATE control_state SET revision = ?").bind(revision));
    Ok(())
}
