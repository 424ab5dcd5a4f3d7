//! Deletes old decisions, remembers that the log is no longer whole, and keeps its index small.

use std::time::Duration;

use jiff::Timestamp;
use tokio::{sync::Notify, time::sleep};

use super::{DecisionFilter, Records, search::within_page_bytes};
use crate::{
    store::{Id, Page, Result, Row, Sql, Store, decisions::index},
    support::time::before,
};

/// Decisions deleted in one transaction, during which no other can be written to SQLite.
const CHUNK: usize = 1000;

/// How long runs gather in the index before they are merged.
const MERGE_REST: Duration = Duration::from_millis(250);

impl Records {
    /// Never returns. `changed` is told when records have come or gone.
    pub(crate) async fn upkeep(&self, retention: Option<Duration>, changed: &Notify) {
        tokio::join!(self.enforce_retention(retention, changed), self.merge_index(changed));
    }

    async fn merge_index(&self, changed: &Notify) {
        loop {
            changed.notified().await;
            sleep(MERGE_REST).await;
            while index::merge_runs(&self.store).await.unwrap_or_else(|error| {
                tracing::warn!("cannot merge the index of decisions in {}: {error}", self.store);
                false
            }) {}
        }
    }

    async fn enforce_retention(&self, retention: Option<Duration>, changed: &Notify) {
        let Some(retention) = retention else { return };
        let rest = (retention / 4).clamp(Duration::from_millis(100), Duration::from_mins(1));
        let period = humantime::format_duration(retention);
        if retention < Duration::from_hours(24) {
            tracing::warn!("decisions are deleted after only {period}; for months, write 6months");
        }
        // Gives the operator time to stop a guard with a mistyped retention.
        sleep(rest).await;
        loop {
            let cutoff = before(self.store.confirmed_time(), retention);
            match expire(&self.store, cutoff).await {
                Ok(0) => sleep(rest).await,
                Ok(deleted) => {
                    tracing::info!(deleted, %cutoff, "deleted expired decisions");
                    changed.notify_one();
                }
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
    store.change(Sql::new("UPDATE log_state SET has_gaps = 1 WHERE has_gaps = 0")).await.map(drop)
}

/// Deletes some of the decisions made before `cutoff`, and gives their number.
async fn expire(store: &Store, cutoff: Timestamp) -> Result<u64> {
    let expired = DecisionFilter { until: Some(cutoff), ..DecisionFilter::default() };
    let page = Page { limit: CHUNK, ..Page::ALL };
    let mut session = store.read().await?.patient();
    let ids = expired.ids_by_time(expired.span(&mut session).await?, page);
    let ids: Vec<Id> = session.all(within_page_bytes(ids, page.order), Row::first).await?;
    drop(session);
    if ids.is_empty() {
        return Ok(0);
    }
    note_gaps(store).await?;
    let mut session = store.write().await?;
    session.queue(Sql::new("DELETE FROM outcomes WHERE decision_id").among(ids.iter().copied()));
    let deleted = session.run(Sql::new("DELETE FROM decisions WHERE id").among(ids)).await?;
    session.commit().await?;
    Ok(deleted)
}
