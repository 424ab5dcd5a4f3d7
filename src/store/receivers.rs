//! The operator's receivers of notifications. They are in the store, so that a command can
//! notify them too, without knowing their URLs.

use std::time::Duration;

use jiff::Timestamp;

use super::{Delivery, Insert, Lookup, Result, Session, Sql, Store};
use crate::support::time::before;

/// Where notifications go. Only its id is stored.
pub(crate) struct Receiver {
    pub(crate) id: String,
    pub(crate) url: String,
    pub(crate) secret: String,
}

impl Store {
    /// Also forgets, with their events, those that no guard has wanted for `patience`.
    pub(crate) async fn want_receivers(&self, all: &[Receiver], patience: Duration) -> Result<()> {
        let now = Timestamp::now();
        let cutoff = before(self.confirmed_time(), patience);
        let mut session = self.write().await?;
        let rows = Insert::new(
            "receivers",
            ["id", "wanted_at"],
            all.iter().map(|one| [one.id.as_str().into(), now.into()]),
        );
        session.insert(rows.or("ON CONFLICT (id) DO UPDATE SET wanted_at = excluded.wanted_at"));
        for delete in [
            "DELETE FROM outbox WHERE alert_id IN (SELECT id FROM receivers WHERE wanted_at < ?)",
            "DELETE FROM receivers WHERE wanted_at < ?",
        ] {
            session.queue(Sql::new(delete).bind(cutoff));
        }
        session.commit().await
    }

    /// The oldest event that is due for each, so that they arrive in order while all goes well.
    pub(crate) async fn due_for(&self, receivers: &[Receiver]) -> Result<Vec<Delivery>> {
        if receivers.is_empty() {
            return Ok(Vec::new());
        }
        let select = "SELECT * FROM outbox WHERE alert_id = ?1 AND due_at <= ?2 \
            ORDER BY substr(id, 1, 9) = 'msg_flag_', created_at LIMIT 1";
        let sought = receivers.iter().map(|one| [one.id.as_str().into(), Timestamp::now().into()]);
        let mut session = self.read().await?;
        let asked = session.look_up(Lookup::new(Sql::new(select), sought));
        let mut due = Vec::new();
        for row in session.answer(asked).await? {
            let id: String = row.get("alert_id")?;
            for Receiver { url, secret, .. } in receivers.iter().filter(|one| one.id == id) {
                due.push(Delivery::read(&row, None, url.clone(), secret.clone())?);
            }
        }
        Ok(due)
    }
}

impl Session {
    /// Queues an event for each receiver, in the transaction of its cause. Strangers can cause any
    /// number of flags, so those go after all other events.
    pub(crate) fn notify(&mut self, payload: String, is_flag: bool, now: Timestamp) {
        let insert = Sql::new(
            "INSERT INTO outbox (id, alert_id, payload, attempts, created_at, due_at) \
            SELECT ? || id, id, ?, 0, ?, ? FROM receivers",
        );
        let lane = if is_flag { "flag_" } else { "" };
        let id = format!("msg_{lane}{}_", uuid::Uuid::new_v4().simple());
        self.queue(insert.bind(id).bind(payload).bind(now).bind(now));
    }
}
