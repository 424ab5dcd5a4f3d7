//! Runs, as they are written and removed.

use bytes::Bytes;

use super::IndexEntry;
use crate::store::{Id, Insert, Result, Row, Session, Sql};

/// Entries in a block, which then fills one page of SQLite, or half a page of PostgreSQL.
pub(super) const BLOCK: usize = 250;

/// A row of `index_runs`.
#[derive(Clone, Copy)]
pub(super) struct Run {
    pub(super) id: Id,
    /// It has no more entries than this.
    pub(super) size: usize,
    pub(super) oldest: Id,
    pub(super) newest: Id,
    pub(super) merging_into: Option<Id>,
}

impl Run {
    pub(super) fn read(row: &Row) -> Result<Self> {
        Ok(Self {
            id: row.get("id")?,
            size: row.get("size")?,
            oldest: row.get("oldest")?,
            newest: row.get("newest")?,
            merging_into: row.get("merging_into")?,
        })
    }

    pub(super) fn insert(self, session: &mut Session) {
        let Self { id, size, oldest, newest, merging_into } = self;
        let row = [id.into(), size.into(), oldest.into(), newest.into(), merging_into.into()];
        session.insert(Insert::new(
            "index_runs",
            ["id", "size", "oldest", "newest", "merging_into"],
            [row],
        ));
    }
}

/// Queues the entries of new records as a run, which takes the id of the newest.
pub(crate) fn add_run(session: &mut Session, entries: Vec<IndexEntry>) {
    if let Some(newest) = entries.iter().map(|entry| entry.id()).max() {
        add_as(session, newest, entries);
    }
}

pub(super) fn add_as(session: &mut Session, id: Id, entries: Vec<IndexEntry>) {
    let ids = || entries.iter().map(|entry| entry.id());
    let Some((oldest, newest)) = ids().min().zip(ids().max()) else { return };
    let run = Run { id, size: entries.len(), oldest, newest, merging_into: None };
    run.insert(session);
    extend(session, run.id, entries);
}

/// Queues `entries`, which all come after those that the run has.
pub(super) fn extend(session: &mut Session, run: Id, mut entries: Vec<IndexEntry>) {
    // The stable sort is quick on what is sorted in stretches.
    entries.sort();
    entries.dedup();
    let blocks = entries.chunks(BLOCK).map(|block| {
        let block = IndexEntry::pack(block);
        [run.into(), block.slice(block.len() - IndexEntry::SIZE..).into(), block.into()]
    });
    session.insert(Insert::new("index_blocks", ["run", "last_entry", "entries"], blocks));
}

/// The entries in some rows of `index_blocks`.
pub(super) fn entries_of(blocks: &[Row]) -> Result<Vec<IndexEntry>> {
    let mut entries = Vec::new();
    for block in blocks {
        entries.extend(IndexEntry::unpack(&block.get::<Bytes>("entries")?)?);
    }
    Ok(entries)
}

/// Queues the removal of one or more whole runs.
pub(super) fn remove(session: &mut Session, runs: &[Run]) {
    for table in ["DELETE FROM index_blocks WHERE run", "DELETE FROM index_runs WHERE id"] {
        session.queue(Sql::new(table).among(runs.iter().map(|run| run.id)));
    }
}
