//! The number by which a replica knows that its copy of the settings is old.

use crate::store::{Asked, Session, Sql};

/// Each commit of the log shares it, and whoever widens the scope takes it alone. So a forward is
/// either counted by its own commit, or is in the log before the log is counted.
pub(crate) const SCOPE_LOCK: i64 = 0x6867_5f73_636f_7065;

pub(crate) fn ask_revision(session: &mut Session) -> Asked {
    session.ask(Sql::new("SELECT revision FROM control_state"))
}

pub(super) fn advance(session: &mut Session) {
    session.queue(Sql::new("UPDATE control_state SET revision = revision + 1"));
}
