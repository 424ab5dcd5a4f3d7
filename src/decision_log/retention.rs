//! Deletes old decisions, and remembers that the log is no longer whole.

use std::time::Duration;

use jiff::Timestamp;
use tokio::time::sleep;

use super::{DecisionLog, Filter, table::Table};
use crate::{
    controls::Request,
    store::{Id, Page, Result, Sql, Store},
    support::time::before,
};

/// Decisions deleted in one transaction, during which no other can be written to SQLite.
const CHUNK: usize = 1000;

impl DecisionLog {
    /// Never returns while there is a retention period.
    pub(super) async fn enforce_retention(&self) {
        let Some(retention) = self.retention else { return };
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
                    self.changed.notify_one();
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
    Request::expire(store, cutoff).await?;
    let expired = Filter { until: Some(cutoff), ..Filter::default() };
    let (page, mut deleted) = (Page { limit: CHUNK, ..Page::ALL }, 0);
    for table in Table::ALL {
        let ids = table.within_page_bytes(expired.ids_by_time(table, page), page.order);
        let last = Sql::new("SELECT MAX(id) FROM (").append(ids).push(") AS ids");
        let last = store.read().await?.number(last).await?;
        if last != 0 {
            note_gaps(store).await?;
            deleted += delete_through(store, table, Id(last)).await?;
        }
    }
    Ok(deleted)
}

async fn delete_through(store: &Store, table: Table, last: Id) -> Result<u64> {
    let delete = |from| Sql::new("DELETE FROM").push(from).push("WHERE id <= ?").bind(last);
    let mut session = store.write().await?;
    session.queue(delete(match table {
        Table::Records => "outcomes",
        Table::Decisions => "parties",
    }));
    let deleted = session.run(delete(table.name())).await?;
    session.commit().await?;
    Ok(deleted)
}
