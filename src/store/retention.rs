//! Deletes old decisions, and remembers that the log is no longer whole.

use std::time::Duration;

use jiff::Timestamp;
use tokio::time::sleep;

use super::{Id, Journal, Result, Store, sql::Sql};

/// Decisions deleted in one transaction, during which no other can be written to SQLite.
const CHUNK: usize = 1000;

impl Journal {
    /// Never returns while there is a retention period.
    pub(crate) async fn enforce_retention(&self) {
        let Some(retention) = self.retention else { return };
        let rest = (retention / 4).clamp(Duration::from_millis(100), Duration::from_mins(1));
        let period = humantime::format_duration(retention);
        if retention < Duration::from_hours(24) {
            tracing::warn!("decisions are deleted after only {period}; for months, write 6months");
        }
        // Gives the operator time to stop a guard with a mistyped retention.
        sleep(rest).await;
        loop {
            let cutoff = Timestamp::now().saturating_sub(retention).unwrap_or_default();
            match self.store.expire(cutoff).await {
                Ok(0) => sleep(rest).await,
                Ok(deleted) => tracing::info!(deleted, %cutoff, "deleted expired decisions"),
                Err(error) => {
                    tracing::warn!("cannot delete expired decisions from {}: {error}", self.store);
                    sleep(rest).await;
                }
            }
        }
    }
}

impl Store {
    /// From now on, no rejection claims that its transaction was never forwarded.
    pub(crate) async fn admit_gaps(&self) -> Result<()> {
        self.change(Sql::new("UPDATE state SET has_gaps = 1 WHERE has_gaps = 0")).await.map(drop)
    }

    /// Deletes some of the decisions made before `cutoff`, and gives their number.
    async fn expire(&self, cutoff: Timestamp) -> Result<u64> {
        let oldest =
            "SELECT MAX(id) FROM (SELECT id FROM decisions WHERE id < ? ORDER BY id LIMIT ?) AS t";
        let oldest = Sql::new(oldest).bind(Id::first_at(cutoff)).bind(CHUNK);
        let last = self.read().await?.number(oldest).await?;
        if last == 0 {
            return Ok(0);
        }
        self.admit_gaps().await?;
        let mut session = self.write().await?;
        session.run(Sql::new("DELETE FROM parties WHERE id <= ?").bind(last)).await?;
        let deleted =
            session.run(Sql::new("DELETE FROM decisions WHERE id <= ?").bind(last)).await?;
        session.commit().await?;
        Ok(deleted)
    }
}
