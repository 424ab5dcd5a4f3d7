//! Deletes what is older than the operator wants to keep.

use std::time::Duration;

use jiff::Timestamp;
use tokio::time::sleep;

use super::deposit::Deposit;
use crate::{
    controls::ApprovalRequest,
    store::{Result, Sql, Store},
    support::time::before,
};

/// Rows deleted in one transaction, during which no decision can be written to SQLite.
const CHUNK: usize = 1000;

/// How long each kind of row is kept. `None` is for good.
pub(crate) struct Retention {
    pub(crate) deposits: Option<Duration>,
    /// Flagged payments and requests for approval go with their decisions.
    pub(crate) decisions: Option<Duration>,
    pub(crate) payees: Duration,
}

impl Retention {
    /// Never returns.
    pub(crate) async fn enforce(&self, store: &Store) {
        let shortest = self.deposits.unwrap_or(Duration::MAX);
        let rest = (shortest / 4).clamp(Duration::from_millis(100), Duration::from_mins(1));
        loop {
            // First, which gives the operator time to stop a guard with a mistyped retention.
            sleep(rest).await;
            while self.expire(store).await.unwrap_or_else(|error| {
                tracing::warn!("cannot delete expired deposits from {store}: {error}");
                false
            }) {}
        }
    }

    /// Says whether it deleted anything.
    async fn expire(&self, store: &Store) -> Result<bool> {
        let ago = |age| before(store.confirmed_time(), age);
        let payees = Sql::new("DELETE FROM recent_payees WHERE (ends, payee) IN (")
            .push("SELECT ends, payee FROM recent_payees WHERE last_paid_at < ? LIMIT ?)");
        let mut deleted = store.change(payees.bind(ago(self.payees)).bind(CHUNK)).await?;
        if let Some(cutoff) = self.decisions.map(ago) {
            ApprovalRequest::expire(store, cutoff).await?;
            let flags = Sql::new("DELETE FROM flagged_payments WHERE id IN (")
                .push("SELECT id FROM flagged_payments WHERE forwarded_at < ? LIMIT ?)");
            deleted += store.change(flags.bind(cutoff).bind(CHUNK)).await?;
        }
        if let Some(cutoff) = self.deposits.map(ago) {
            let events = Sql::new("DELETE FROM unreadable_events WHERE noticed_at < ? AND id IN (")
                .push("SELECT id FROM unreadable_events ORDER BY id LIMIT ?)");
            deleted += store.change(events.bind(cutoff).bind(CHUNK)).await?;
            deleted += expire_deposits(store, cutoff).await?;
        }
        Ok(deleted > 0)
    }
}

/// The cursor's first ledger moves past them, so that nobody takes their absence for proof.
async fn expire_deposits(store: &Store, cutoff: Timestamp) -> Result<u64> {
    let oldest =
        Sql::new("SELECT * FROM deposits WHERE closed_at < ? ORDER BY closed_at, id LIMIT ?");
    let oldest = store.read().await?.all(oldest.bind(cutoff).bind(CHUNK), Deposit::read).await?;
    let Some(last) = oldest.last().map(Deposit::ledger) else { return Ok(0) };
    let mut session = store.write().await?;
    // A ledger beyond the cursor is from before a test network's reset.
    let update = Sql::new("UPDATE ledger_cursor SET first_ledger = ?")
        .push("WHERE first_ledger <= ? AND ledger >= ?");
    session.queue(update.bind(last.saturating_add(1)).bind(last).bind(last));
    // One by one, since a late deposit is old and yet has a high id.
    let ids = || oldest.iter().map(|deposit| deposit.paging_token);
    session.queue(Sql::new("DELETE FROM late_deposits WHERE id").among(ids()));
    let deleted = session.run(Sql::new("DELETE FROM deposits WHERE id").among(ids())).await?;
    session.queue(Sql::new("DELETE FROM deposit_changes WHERE deposit").among(ids()));
    for (memo, id) in oldest.iter().filter_map(Deposit::memo_key) {
        let delete = Sql::new("DELETE FROM deposit_memos WHERE memo = ? AND deposit = ?");
        session.queue(delete.bind(memo.bytes()).bind(id));
    }
    session.commit().await?;
    tracing::info!(deleted, %cutoff, "deleted expired deposits");
    Ok(deleted)
}
