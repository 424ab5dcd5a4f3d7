//! The number by which a replica knows that its copy of the settings is old.

use crate::store::{Asked, Session, Sql};

pub(crate) fn ask_revision(session: &mut Session) -> Asked {
    session.ask(Sql::new("SELECT revision FROM control_state"))
}

/// Only under the log's lock, so that each commit is wholly before the change or after it.
pub(super) fn advance(session: &mut Session) {
    session.queue(Sql::new("UPDATE control_state SET revision = revision + 1"));
}
