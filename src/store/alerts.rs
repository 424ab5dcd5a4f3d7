//! Watches on addresses, each private to its owner.

use std::time::Duration;

use jiff::Timestamp;
use strum::{EnumString, IntoStaticStr};

use super::{PrincipalId, Result, Store, row::Row, sql::Sql};
use crate::{support::time::after, transaction::Chain, trust::ScoreBasis};

const ALERTS_LOCK: i64 = 0x6867_5f61_6c65_7274;

/// The change that an alert reports.
#[derive(Debug, Clone, Copy, PartialEq, Eq, EnumString, IntoStaticStr)]
pub(crate) enum Trigger {
    #[strum(serialize = "fraud_instance.new")]
    Fraud,
    #[strum(serialize = "trust_score.change")]
    ScoreChange,
}

/// A request to be told by webhook when an address's score changes.
pub(crate) struct Alert {
    pub(crate) id: String,
    pub(crate) owner: PrincipalId,
    pub(crate) name: String,
    pub(crate) address: String,
    pub(crate) chain: Chain,
    pub(crate) trigger: Trigger,
    pub(crate) url: String,
    pub(crate) secret: String,
    pub(crate) is_own_secret: bool,
    pub(crate) created_at: Timestamp,
    pub(crate) last: ObservedScore,
}

/// A score, as one guard saw it at one time.
#[derive(Debug)]
pub(crate) struct ObservedScore {
    pub(crate) score: u8,
    pub(crate) basis: ScoreBasis,
    pub(crate) by: String,
    pub(crate) at: Timestamp,
}

impl Store {
    /// Says whether its key had room for it.
    pub(crate) async fn add_alert(&self, alert: &Alert, cap: usize) -> Result<bool> {
        let insert = "INSERT INTO alerts (id, owner, name, address, blockchain, action, url, \
            secret, is_own_secret, created_at, score, basis, seen_by, seen_at) \
            SELECT ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ? \
            WHERE (SELECT COUNT(*) FROM alerts WHERE owner = ?) < ?";
        let insert = Sql::new(insert)
            .bind(alert.id.as_str())
            .bind(&alert.owner)
            .bind(alert.name.as_str())
            .bind(alert.address.as_str())
            .bind(alert.chain.to_string())
            .bind(<&str>::from(alert.trigger))
            .bind(alert.url.as_str())
            .bind(alert.secret.as_str())
            .bind(alert.is_own_secret)
            .bind(alert.created_at)
            .observed_score(&alert.last)
            .bind(&alert.owner)
            .bind(cap);
        self.insert_alone(ALERTS_LOCK, insert).await
    }

    pub(crate) async fn alerts_of(&self, owner: &PrincipalId) -> Result<Vec<Alert>> {
        let select = Sql::new("SELECT * FROM alerts WHERE owner = ? ORDER BY created_at");
        self.read().await?.all(select.bind(owner), Alert::read).await
    }

    /// Its undelivered events go with it. Says whether the key had such an alert.
    pub(crate) async fn remove_alert(&self, id: &str, owner: &PrincipalId) -> Result<bool> {
        let mut session = self.write().await?;
        let delete = Sql::new("DELETE FROM alerts WHERE id = ? AND owner = ?");
        let removed = session.run(delete.bind(id).bind(owner)).await? == 1;
        if removed {
            session.run(Sql::new("DELETE FROM outbox WHERE alert_id = ?").bind(id)).await?;
        }
        session.commit().await?;
        Ok(removed)
    }

    /// A page of the alerts of live keys, by id.
    pub(crate) async fn live_alerts(&self, after: &str, limit: usize) -> Result<Vec<Alert>> {
        let select = "SELECT alerts.* FROM alerts JOIN keys ON principal = owner \
            WHERE revoked_at IS NULL AND (expires_at IS NULL OR expires_at > ?) \
            AND id > ? ORDER BY id LIMIT ?";
        let select = Sql::new(select).bind(Timestamp::now());
        self.read().await?.all(select.bind(after).bind(limit), Alert::read).await
    }

    /// Differs once an alert has been added. `None` while there is none.
    pub(crate) async fn alerts_mark(&self) -> Result<Option<(i64, Timestamp)>> {
        let select = Sql::new("SELECT COUNT(*) AS total, MAX(created_at) AS newest FROM alerts");
        let read = |row: &Row| Ok(Some(row.get("total")?).zip(row.get("newest")?));
        Ok(self.read().await?.all(select, read).await?.pop().flatten())
    }

    /// Takes or renews the right to watch. Says whether `holder` has it.
    pub(crate) async fn lease_watch(&self, holder: &str, term: Duration) -> Result<bool> {
        let now = Timestamp::now();
        let update =
            "UPDATE watcher SET holder = ?, expires_at = ? WHERE holder = ? OR expires_at < ?";
        let until = after(now, term);
        Ok(self.change(Sql::new(update).bind(holder).bind(until).bind(holder).bind(now)).await?
            == 1)
    }

    /// Notes a new score and queues its event, both or neither. Does nothing if someone else has
    /// noted one since `alert` was read, so that each change is queued once.
    pub(crate) async fn note_score(
        &self,
        alert: &Alert,
        new: &ObservedScore,
        payload: Option<String>,
    ) -> Result<()> {
        let update = "UPDATE alerts SET score = ?, basis = ?, seen_by = ?, seen_at = ? \
            WHERE id = ? AND seen_at = ?";
        let update =
            Sql::new(update).observed_score(new).bind(alert.id.as_str()).bind(alert.last.at);
        let mut session = self.write().await?;
        if let (1, Some(payload)) = (session.run(update).await?, payload) {
            let insert = Sql::new(
                "INSERT INTO outbox (id, alert_id, payload, attempts, created_at, due_at) \
            VALUES (?, ?, ?, 0, ?, ?)",
            );
            let id = format!("msg_{}", uuid::Uuid::new_v4().simple());
            let insert = insert.bind(id).bind(alert.id.as_str()).bind(payload);
            session.run(insert.bind(new.at).bind(new.at)).await?;
        }
        session.commit().await
    }
}

impl Sql {
    fn observed_score(self, ObservedScore { score, basis, by, at }: &ObservedScore) -> Self {
        self.bind(i64::from(*score)).bind(<&str>::from(basis)).bind(by.as_str()).bind(*at)
    }
}

impl Alert {
    fn read(row: &Row) -> Result<Self> {
        Ok(Self {
            id: row.get("id")?,
            owner: row.get("owner")?,
            name: row.get("name")?,
            address: row.get("address")?,
            chain: row.parse("blockchain")?,
            trigger: row.parse("action")?,
            url: row.get("url")?,
            secret: row.get("secret")?,
            is_own_secret: row.get("is_own_secret")?,
            created_at: row.get("created_at")?,
            last: ObservedScore {
                score: row.get::<i64>("score")?.try_into().unwrap_or_default(),
                basis: row.parse("basis")?,
                by: row.get("seen_by")?,
                at: row.get("seen_at")?,
            },
        })
    }
}
