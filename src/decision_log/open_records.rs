//! The records whose outcome is still open, and when each is to be looked up.
//!
//! They are found by a search that runs behind the log. So a payment's own commit writes nothing
//! for this, and a record whose guard has crashed is found too.

use std::time::Duration;

use jiff::Timestamp;

use super::{Records, upstream_outcome::WITH_OUTCOMES};
use crate::{
    store::{Id, Insert, Result, Row, Sql},
    support::time::{after, before},
};

/// By then most records have their answer.
const LAG: Duration = Duration::from_secs(10);

/// After an upgrade or a long stop, older records are left as they are.
const LOOK_BACK: Duration = Duration::from_hours(24);

/// The open records that one search takes.
const STEP: usize = 5000;

const CLEARED: &str = "WHERE decision IN ('forward', 'annotate')";

const FOLLOW_UP_LOCK: i64 = 0x6867_5f66_6f6c_6c6f;

impl Records {
    /// Adds the next open records to those that are followed up. Says whether there may be more.
    pub(crate) async fn find_open(&self, now: Timestamp) -> Result<bool> {
        let mut session = self.store.read().await?.patient();
        let searched = session.number(Sql::new("SELECT searched_to FROM control_state")).await?;
        let last = session.number(Sql::new("SELECT last_id FROM log_state")).await?;
        let from = |age| Id(searched).max(Id::first_at(before(now, age)));
        // One that a wrong clock has dated far ahead must not hold the search up.
        let recent = Sql::new("SELECT MIN(id + 0) FROM decisions")
            .push(CLEARED)
            .push("AND id >= ? AND made_at + 0 BETWEEN ? AND ?")
            .bind(from(LAG))
            .bind(before(now, LAG))
            .bind(after(now, LAG));
        let recent = session.all(recent, Row::first::<Option<Id>>).await?.pop().flatten();
        let end = recent.unwrap_or(Id(i64::MAX)).min(Id(last + 1));
        if end <= from(LOOK_BACK) {
            return Ok(false);
        }
        let select = Sql::new("SELECT id")
            .push(WITH_OUTCOMES)
            .push(CLEARED)
            .push(
                "AND id >= ? AND id < ? AND COALESCE(outcome, 'unknown') IN ('pending', 'unknown')",
            )
            .push("ORDER BY id + 0 LIMIT ?");
        let select = select.bind(from(LOOK_BACK)).bind(end).bind(STEP);
        let open = session.all(select, Row::first::<Id>).await?;
        let has_more = open.len() == STEP;
        let end = open.last().filter(|_| has_more).map_or(end, |last| Id(last.0 + 1));
        drop(session);

        let mut session = self.store.write().await?;
        session.lock(vec![FOLLOW_UP_LOCK]);
        let rows = open.into_iter().map(|id| [id.into(), now.into()]);
        session.insert(Insert::new("follow_ups", ["id", "due_at"], rows).unless_present());
        session.queue(Sql::new("UPDATE control_state SET searched_to = ?").bind(end));
        session.commit().await?;
        Ok(has_more)
    }

    /// Takes those that are due. Unless they are `reschedule`d, they fall due again at `next`.
    pub(crate) async fn take_due(
        &self,
        limit: usize,
        now: Timestamp,
        next: Timestamp,
    ) -> Result<Vec<Id>> {
        let due = || {
            Sql::new("SELECT id FROM follow_ups WHERE due_at <= ? ORDER BY due_at LIMIT ?")
                .bind(now)
        };
        if self.store.read().await?.rows(due().bind(1_i64)).await?.is_empty() {
            return Ok(Vec::new());
        }
        let mut session = self.store.write().await?;
        session.lock(vec![FOLLOW_UP_LOCK]);
        let update = Sql::new("UPDATE follow_ups SET due_at = ? WHERE id IN (").bind(next);
        let taken = session
            .all(update.append(due().bind(limit)).push(") RETURNING id"), Row::first)
            .await?;
        session.commit().await?;
        Ok(taken)
    }

    /// With no time, a record is not followed up any more.
    pub(crate) async fn reschedule(&self, changes: Vec<(Id, Option<Timestamp>)>) -> Result<()> {
        if changes.is_empty() {
            return Ok(());
        }
        let mut session = self.store.write().await?;
        session.lock(vec![FOLLOW_UP_LOCK]);
        session.queue(
            Sql::new("DELETE FROM follow_ups WHERE id").among(changes.iter().map(|(id, _)| *id)),
        );
        let later = changes.iter().filter_map(|(id, due)| Some([(*id).into(), (*due)?.into()]));
        session.insert(Insert::new("follow_ups", ["id", "due_at"], later));
        session.commit().await
    }

    pub(crate) async fn count_open(&self) -> Result<i64> {
        self.store.read().await?.number(Sql::new("SELECT COUNT(*) FROM follow_ups")).await
    }
}
