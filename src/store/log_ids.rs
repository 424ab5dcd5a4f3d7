//! Numbers decisions, outcomes and changes in the order of their commits, on every replica.
//!
//! The last id is in one row. Whoever draws an id locks that row until the commit, so no lower id
//! can appear after a higher one has been read.

use jiff::Timestamp;

use super::{Asked, Backend, Id, Result, Session, Sql, Store};

/// A replica that hangs must lose the lock before the payments of the others time out.
const HOLD_BRIEFLY: &str = "SET LOCAL idle_in_transaction_session_timeout = '3s'";

/// Leaves room for more ids, however wrong a clock is.
const LATEST_START: Id = Id(i64::MAX - (1 << 50));

/// The question for some new ids.
#[must_use]
pub(crate) struct AskedIds {
    last: Asked,
    count: i64,
}

impl Store {
    /// Begins a transaction that holds the log's lock. Taking it first rules out a deadlock.
    pub(crate) async fn write_log(&self) -> Result<Session> {
        let mut session = self.write().await?;
        session.lock_log();
        Ok(session)
    }
}

impl Session {
    /// The most by which an id has been above the first id of its own time.
    pub(crate) async fn greatest_lead(&mut self) -> Result<i64> {
        self.number(Sql::new("SELECT greatest_lead FROM log_state")).await
    }

    /// For slow work that must come first, and whose locks no holder of this one waits for.
    pub(crate) fn lock_log(&mut self) {
        if self.backend == Backend::Postgres {
            self.queue(Sql::new(HOLD_BRIEFLY));
            self.queue(Sql::new("SELECT 1::BIGINT FROM log_state FOR UPDATE"));
        }
    }

    /// Only in a transaction from `write_log`.
    pub(crate) async fn next_id(&mut self) -> Result<Id> {
        let asked = self.ask_ids(1, Timestamp::now());
        self.answer_number(asked.last).await.map(Id)
    }

    /// Ids keep up with the clock, so that a span of time is found by a span of ids. They never
    /// follow it back, and `greatest_lead` says how far ahead of it they have been.
    pub(crate) fn ask_ids(&mut self, count: usize, now: Timestamp) -> AskedIds {
        let count = i64::try_from(count).unwrap_or_default();
        let start = Id::first_at(now).min(LATEST_START);
        let greater = match self.backend {
            Backend::Sqlite => "MAX",
            Backend::Postgres => "GREATEST",
        };
        let draw = Sql::new("UPDATE log_state SET last_id =")
            .push(greater)
            .push("(last_id, ?) + ?, greatest_lead =")
            .bind(start)
            .bind(count)
            .push(greater)
            .push("(greatest_lead, ?, last_id - ? + ?)")
            .bind(count)
            .bind(start)
            .bind(count)
            .push("RETURNING last_id");
        AskedIds { last: self.ask(draw), count }
    }
}

impl AskedIds {
    pub(crate) async fn answer(
        self,
        session: &mut Session,
    ) -> Result<impl Iterator<Item = Id> + use<>> {
        let last = session.answer_number(self.last).await?;
        Ok((last - self.count + 1..=last).map(Id))
    }
}
