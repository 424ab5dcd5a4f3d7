//! Events that wait to be delivered.

use jiff::Timestamp;

use super::{PrincipalId, Result, Store, row::Row, sql::Sql};

/// An event in the outbox, with where to send it.
pub(crate) struct Delivery {
    pub(crate) id: String,
    /// For a notification, its receiver's.
    pub(crate) alert_id: String,
    /// `None` for a notification.
    pub(crate) owner: Option<PrincipalId>,
    pub(crate) url: String,
    pub(crate) secret: String,
    pub(crate) payload: String,
    /// Before this one.
    pub(crate) attempts: u32,
    pub(crate) created_at: Timestamp,
}

impl Store {
    /// A few for each receiver, and each key in turn, so that no backlog hides another's event.
    pub(crate) async fn due(&self, per_receiver: usize, limit: usize) -> Result<Vec<Delivery>> {
        let mut session = self.read().await?;
        let now = Timestamp::now();
        // Nearly always nothing is due, and SQLite would plan the long statement anew each time.
        let soonest = Sql::new("SELECT MIN(due_at) FROM outbox");
        let soonest = session.all(soonest, Row::first::<Option<Timestamp>>).await?.pop();
        if soonest.flatten().is_none_or(|due_at| due_at > now) {
            return Ok(Vec::new());
        }
        let select = "SELECT *, \
            ROW_NUMBER() OVER (PARTITION BY owner ORDER BY place, created_at) AS turn \
            FROM (SELECT outbox.*, owner, url, secret, \
                ROW_NUMBER() OVER (PARTITION BY url ORDER BY outbox.created_at) AS place \
                FROM outbox JOIN alerts ON alerts.id = alert_id JOIN keys ON principal = owner \
                WHERE due_at <= ? AND revoked_at IS NULL) AS due \
            WHERE place <= ? ORDER BY turn LIMIT ?";
        let read =
            |row: &Row| Delivery::read(row, row.get("owner")?, row.get("url")?, row.get("secret")?);
        session.all(Sql::new(select).bind(now).bind(per_receiver).bind(limit), read).await
    }

    /// Says whether this guard got it. If the guard dies, it falls due again at `until`.
    pub(crate) async fn claim(&self, delivery: &Delivery, until: Timestamp) -> Result<bool> {
        let update =
            "UPDATE outbox SET attempts = attempts + 1, due_at = ? WHERE id = ? AND attempts = ?";
        let update = Sql::new(update).bind(until).bind(delivery.id.as_str());
        Ok(self.change(update.bind(i64::from(delivery.attempts))).await? == 1)
    }

    /// Holds back all that waits for the URL of `delivery`.
    pub(crate) async fn postpone_receiver(
        &self,
        delivery: &Delivery,
        until: Timestamp,
    ) -> Result<()> {
        let update = "UPDATE outbox SET due_at = ? \
            WHERE due_at < ? AND (alert_id = ? OR alert_id IN (SELECT id FROM alerts WHERE url = ?))";
        let update = Sql::new(update).bind(until).bind(until).bind(delivery.alert_id.as_str());
        self.change(update.bind(delivery.url.as_str())).await.map(drop)
    }

    /// With no `retry_at`, it is done with.
    pub(crate) async fn release(
        &self,
        delivery: &Delivery,
        retry_at: Option<Timestamp>,
    ) -> Result<()> {
        let statement = match retry_at {
            Some(time) => Sql::new("UPDATE outbox SET due_at = ? WHERE id = ?").bind(time),
            None => Sql::new("DELETE FROM outbox WHERE id = ?"),
        };
        self.change(statement.bind(delivery.id.as_str())).await.map(drop)
    }
}

impl Delivery {
    pub(super) fn read(
        row: &Row,
        owner: Option<PrincipalId>,
        url: String,
        secret: String,
    ) -> Result<Self> {
        Ok(Self {
            id: row.get("id")?,
            alert_id: row.get("alert_id")?,
            owner,
            url,
            secret,
            payload: row.get("payload")?,
            attempts: row.get::<i64>("attempts")?.try_into().unwrap_or(u32::MAX),
            created_at: row.get("created_at")?,
        })
    }
}
