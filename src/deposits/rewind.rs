//! Takes the cursor back when it names a ledger that the network does not have.

use std::ops::RangeInclusive;

use anyhow::bail;

use super::{
    cursor::Cursor,
    deposit::key_of,
    gaps::{Cause, Gap},
};
use crate::{
    store::{Sql, Store},
    transaction::Network,
};

/// `kept` are a server's ledgers. The last of them is lower than the cursor's, and closed after it.
///
/// No deposit is removed, and none that is read again is recorded twice.
pub(super) async fn rewind(
    cursor: &Cursor,
    kept: RangeInclusive<u32>,
    network: Network,
    store: &Store,
) -> anyhow::Result<()> {
    let latest = *kept.end();
    let passed = cursor.first_ledger.unwrap_or(0)..=u32::MAX;
    let gaps = Gap::within(&passed, &mut store.read().await?).await?;
    // A gap that the network has not even reached came from a jump to another network's numbers.
    let mut jumps = gaps.iter().filter(|gap| gap.cause == Cause::History).map(Gap::ledgers);
    let jump = jumps.find(|ledgers| ledgers.contains(&latest.saturating_add(1)));
    let (first, cause) = match &jump {
        Some(ledgers) => (*ledgers.start(), "it had followed another network's ledger numbers"),
        None if network.is_public() => {
            bail!("the server's latest ledger, {latest}, is lower than the watcher's and yet newer")
        }
        None => (*kept.start(), "the test network has been reset"),
    };

    let mut session = store.write().await?;
    let next = Cursor { ledger: Some(first.saturating_sub(1)), lull: 0, ..*cursor };
    if !cursor.move_to(&next, &mut session).await? {
        return Ok(session.commit().await?);
    }
    let void_from = if jump.is_some() { first } else { 0 };
    Gap::close(&(void_from..=u32::MAX), &mut session).await?;
    session
        .queue(Sql::new("DELETE FROM unreadable_events WHERE id >= ?").bind(key_of(void_from, 0)));
    if jump.is_none() {
        session.queue(Sql::new("UPDATE ledger_cursor SET first_ledger = ?").bind(first));
    }
    session.commit().await?;
    tracing::warn!(ledger = first, "the deposit watcher goes back, because {cause}");
    Ok(())
}
