//! Keeps the runs few, since a search reads a block of each.
//!
//! On SQLite, payments wait while a step is written, so no step handles more than a few megabytes.
//! Each is a transaction after which the index is whole, so any guard can take the next one.

use std::collections::BTreeMap;

use super::{
    IndexEntry,
    runs::{self, Run, entries_of},
};
use crate::store::{Id, Result, Session, Span, Sql, Store};

/// Runs of fewer entries than this are small, and are merged in one step.
pub(super) const LARGE: usize = 1 << 18;

/// Runs are merged once there are this many of one order of size.
const SMALL_FAN_IN: usize = 16;
pub(super) const LARGE_FAN_IN: usize = 8;

/// The blocks that a step reads of each large run.
const SLICE: usize = 64;

/// Each is one value in a statement.
const MAX_RUNS: usize = 2000;

/// Any number, as long as every guard takes the same.
const MERGE_LOCK: i64 = 0x6867_5f6d_6572_6765;

/// Takes one step, and says whether there was one to take.
pub(crate) async fn merge_runs(store: &Store) -> Result<bool> {
    let mut session = store.write().await?;
    session.lock(vec![MERGE_LOCK]);
    let all = session.all(Sql::new("SELECT * FROM index_runs ORDER BY oldest"), Run::read).await?;
    // Read after the runs, so any earlier record that they point to has been deleted.
    let first = first_record(&mut session).await?;
    // Below zero, where no run of new records can have it.
    let unused = Id(all.iter().map(|run| run.id.0).fold(0, i64::min) - 1);

    let (small, large): (Vec<Run>, Vec<Run>) = all.iter().partition(|run| run.size < LARGE);
    // The smallest first, so that the target of a merge outlasts its sources.
    let expired = large.iter().filter(|run| run.newest < first).min_by_key(|run| run.size);
    let mut has_worked = true;
    if let Some(group) = small_group(small, first) {
        merge_at_once(&mut session, &group, unused, first).await?;
    } else if let Some(run) = expired {
        remove_slice(&mut session, *run).await?;
    } else if let Some((sources, target)) = large_merge(&mut session, large, unused) {
        merge_slice(&mut session, &sources, target, first).await?;
    } else {
        has_worked = false;
    }
    session.commit().await?;
    Ok(has_worked)
}

/// Entries before this id are those of deleted records. In an empty log, all of them are.
pub(crate) async fn first_record(session: &mut Session) -> Result<Id> {
    let select = Sql::new("SELECT MIN(id) AS id FROM decisions");
    let first = session.all(select, |row| row.get("id")).await?.pop().flatten();
    Ok(first.unwrap_or(Span::ALL.end))
}

/// Runs whose records all came before `first`, or else the oldest runs of the smallest order of
/// size that has enough to merge.
pub(super) fn small_group(runs: Vec<Run>, first: Id) -> Option<Vec<Run>> {
    let mut tiers: BTreeMap<_, (Vec<Run>, usize)> = BTreeMap::new();
    for run in runs {
        let tier = run.size.checked_ilog(SMALL_FAN_IN).filter(|_| run.newest >= first);
        let (group, total) = tiers.entry(tier).or_default();
        if *total < LARGE && group.len() < MAX_RUNS {
            group.push(run);
            *total += run.size;
        }
    }
    tiers.into_iter().find_map(|(tier, (group, total))| {
        (tier.is_none() || group.len() >= SMALL_FAN_IN || total >= LARGE).then_some(group)
    })
}

async fn merge_at_once(session: &mut Session, group: &[Run], target: Id, first: Id) -> Result<()> {
    let select = Sql::new("SELECT entries FROM index_blocks WHERE run")
        .among(group.iter().map(|run| run.id))
        .push("ORDER BY run, last_entry");
    let mut entries = entries_of(&session.rows(select).await?)?;
    entries.retain(|entry| entry.id() >= first);
    runs::remove(session, group);
    runs::add_as(session, target, entries);
    Ok(())
}

/// The sources and the target of the merge that is under way, or of one that it begins.
fn large_merge(session: &mut Session, mut runs: Vec<Run>, unused: Id) -> Option<(Vec<Run>, Id)> {
    if let Some(target) = runs.iter().find_map(|run| run.merging_into) {
        runs.retain(|run| run.merging_into == Some(target));
        return Some((runs, target));
    }
    let tier = |run: &Run| (run.size / LARGE).checked_ilog(LARGE_FAN_IN);
    runs.sort_by_key(tier);
    let mut tiers = runs.chunk_by(|one, other| tier(one) == tier(other));
    let sources = tiers.find_map(|tier| tier.get(..LARGE_FAN_IN))?;
    let target = Run {
        id: unused,
        size: sources.iter().map(|run| run.size).sum(),
        oldest: sources.iter().map(|run| run.oldest).min()?,
        newest: sources.iter().map(|run| run.newest).max()?,
        merging_into: None,
    };
    target.insert(session);
    let mark = Sql::new("UPDATE index_runs SET merging_into = ? WHERE id").bind(target.id);
    session.queue(mark.among(sources.iter().map(|run| run.id)));
    Some((sources.to_vec(), target.id))
}

/// Moves the lowest entries of `sources` to the end of `target`. A block that is only partly moved
/// stays as it is, since an entry may be in two runs.
async fn merge_slice(session: &mut Session, sources: &[Run], target: Id, first: Id) -> Result<()> {
    let moved = entries_of(&session.rows(blocks_of(target).push("DESC LIMIT 1")).await?)?;

    // Past the cut, one of the sources has entries that were not read.
    let mut entries = Vec::new();
    let mut cuts = Vec::new();
    for source in sources {
        let (slice, cut) = lowest(session, *source).await?;
        entries.extend(slice);
        cuts.extend(cut);
    }
    let cut = cuts.into_iter().min();
    let is_due =
        |entry: &IndexEntry| Some(entry) > moved.last() && cut.is_none_or(|cut| *entry <= cut);
    entries.retain(|entry| is_due(entry) && entry.id() >= first);
    runs::extend(session, target, entries);
    remove_through(session, sources, cut);
    Ok(())
}

async fn remove_slice(session: &mut Session, run: Run) -> Result<()> {
    let (_, cut) = lowest(session, run).await?;
    remove_through(session, &[run], cut);
    Ok(())
}

/// The lowest entries of a run, and the last of them if the run may have more.
async fn lowest(session: &mut Session, run: Run) -> Result<(Vec<IndexEntry>, Option<IndexEntry>)> {
    let blocks = session.rows(blocks_of(run.id).push("LIMIT ?").bind(SLICE)).await?;
    let entries = entries_of(&blocks)?;
    let cut = entries.last().copied().filter(|_| blocks.len() == SLICE);
    Ok((entries, cut))
}

fn blocks_of(run: Id) -> Sql {
    Sql::new("SELECT entries FROM index_blocks WHERE run = ? ORDER BY last_entry").bind(run)
}

/// Queues the removal of the blocks that end by `cut`, or without one, of the whole runs.
fn remove_through(session: &mut Session, runs: &[Run], cut: Option<IndexEntry>) {
    let Some(cut) = cut else { return runs::remove(session, runs) };
    let delete = Sql::new("DELETE FROM index_blocks WHERE last_entry <= ? AND run");
    session.queue(delete.bind(IndexEntry::pack(&[cut])).among(runs.iter().map(|run| run.id)));
}
