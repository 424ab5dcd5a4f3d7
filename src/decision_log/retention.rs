//! Deletes old decisions, and remembers that the log is no longer whole.

use std::time::Duration;

use jiff::Timestamp;
use tokio::time::sleep;

use super::DecisionLog;
use crate::store::{Id, Result, Sql, Store};

/// Decisions deleted in one transaction, during which no other can be written to SQLite.
const CHUNK: usize = 1000;

impl DecisionLog {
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
            match expire(&self.store, cutoff).await {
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

/// From now on, no rejection claims that its transaction was never forwarded.
pub(crate) async fn note_gaps(store: &Store) -> Result<()> {
    store.change(Sql::new("UPDATE state SET has_gaps = 1 WHERE has_gaps = 0")).await.map(drop)
}

/// Deletes some of the decisions made before `cutoff`, and gives their number.
async fn expire(store: &Store, cutoff: Timestamp) -> Result<u64> {
    let oldest =
        "SELECT MAX(id) FROM (SELECT id FROM decisions WHERE id < ? ORDER BY id LIMIT ?) AS t";
    let oldest = Sql::new(oldest).bind(Id::first_at(cutoff)).bind(CHUNK);
    let last = store.read().await?.number(oldest).await?;
    if last == 0 {
        return Ok(0);
    }
    note_gaps(store).await?;
    let mut session = store.write().await?;
    session.run(Sql::new("DELETE FROM parties WHERE id <= ?").bind(last)).await?;
    let deleted = session.run(Sql::new("DELETE FROM decisions WHERE id <= ?").bind(last)).await?;
    session.commit().await?;
    Ok(deleted)
}
