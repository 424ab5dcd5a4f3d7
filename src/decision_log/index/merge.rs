//! Keeps the runs few, since a search reads a block of each.

use std::collections::BTreeMap;

use bytes::Bytes;

use super::{Entry, add_run};
use crate::store::{Id, Result, Row, Session, Sql, Store};

/// Runs are merged once there are this many of one order of size.
const FAN_IN: usize = 16;

/// A run of this many entries is left alone. On SQLite, payments wait while a run is written.
const FULL: usize = 1 << 18;

/// Each is one value in a statement.
const MAX_RUNS: usize = 2000;

/// Any number, as long as every guard takes the same.
const MERGE_LOCK: i64 = 0x6867_5f6d_6572_6765;

/// A run that is not full.
#[derive(Clone, Copy)]
pub(super) struct Run {
    pub(super) id: Id,
    pub(super) size: usize,
}

/// Merges one group of runs, and says whether there was one.
pub(crate) async fn merge_runs(store: &Store) -> Result<bool> {
    let mut session = store.write().await?;
    session.lock(vec![MERGE_LOCK]);
    let select = Sql::new("SELECT id, size FROM index_runs WHERE size < ? ORDER BY oldest");
    let read = |row: &Row| Ok(Run { id: row.get("id")?, size: row.get("size")? });
    let runs = next_group(session.all(select.bind(FULL), read).await?);
    if !runs.is_empty() {
        let select = Sql::new("SELECT entries FROM index_blocks WHERE run").among(runs.clone());
        let mut entries = Vec::new();
        for row in session.rows(select.push("ORDER BY run, last_entry")).await? {
            entries.extend(Entry::unpack(&row.get::<Bytes>("entries")?)?);
        }
        // Retention has deleted the records before this one.
        let first = Id(session.number(Sql::new("SELECT MIN(id) FROM records")).await?);
        entries.retain(|entry| entry.id() >= first);

        drop_runs(&mut session, &runs);
        add_run(&mut session, entries);
    }
    session.commit().await?;
    Ok(!runs.is_empty())
}

/// The oldest runs of the smallest order of size that has enough to merge.
pub(super) fn next_group(runs: Vec<Run>) -> Vec<Id> {
    let mut tiers: BTreeMap<_, (Vec<Id>, usize)> = BTreeMap::new();
    for run in runs {
        let (group, total) = tiers.entry(run.size.checked_ilog(FAN_IN)).or_default();
        if *total < FULL && group.len() < MAX_RUNS {
            group.push(run.id);
            *total += run.size;
        }
    }
    let mut due = tiers.into_values().filter(|(ids, total)| ids.len() >= FAN_IN || *total >= FULL);
    due.next().map(|(group, _)| group).unwrap_or_default()
}

/// Deletes runs that point to no record after `last`.
pub(crate) async fn drop_runs_through(session: &mut Session, last: Id) -> Result<()> {
    session.lock(vec![MERGE_LOCK]);
    let expired = Sql::new("SELECT id FROM index_runs WHERE newest <= ? LIMIT ?");
    let expired = session.all(expired.bind(last).bind(MAX_RUNS), |row| row.get("id")).await?;
    drop_runs(session, &expired);
    Ok(())
}

fn drop_runs(session: &mut Session, runs: &[Id]) {
    if !runs.is_empty() {
        for table in ["DELETE FROM index_blocks WHERE run", "DELETE FROM index_runs WHERE id"] {
            session.queue(Sql::new(table).among(runs.iter().copied()));
        }
    }
}
