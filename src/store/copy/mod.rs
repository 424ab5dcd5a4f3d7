//! Copies a SQLite store into PostgreSQL. It is one transaction there, so a crash leaves nothing
//! behind, and no guard ever sees a part of the store.

mod source;

use anyhow::{Context, bail, ensure};
use jiff::Timestamp;

use self::source::SourceFile;
use super::{Insert, Location, Result, Session, Sql, Store, sql::Statement};

/// The tables that have one row from the start, which the copy replaces.
const SINGLE_ROWS: [&str; 6] =
    ["log_state", "watcher", "control_state", "ledger_cursor", "look_back", "last_deposit"];

/// All others, except `schema_versions` and `copies`, which describe the database itself.
const TABLES: [&str; 33] = [
    "keys",
    "history",
    "rulings",
    "uploaded_lists",
    "listing_requests",
    "alerts",
    "outbox",
    "policies",
    "decisions",
    "outcomes",
    "index_runs",
    "index_blocks",
    "receivers",
    "active_freezes",
    "counted_windows",
    "reserved_amounts",
    "tallies",
    "approvals",
    "unanswered",
    "watch_lists",
    "watched_addresses",
    "dropped_addresses",
    "deposits",
    "deposit_changes",
    "deposit_memos",
    "late_deposits",
    "unreadable_events",
    "deposit_gaps",
    "recent_payees",
    "imitated_payees",
    "flagged_payments",
    "follow_ups",
    "blocked_exchanges",
];

/// How far a copy has come.
pub(crate) enum CopyProgress {
    Began { rows: u64 },
    Sent { rows: u64 },
    Checked { table: &'static str, rows: u64 },
}

/// How a copy ended.
pub(crate) enum Copied {
    Now,
    /// By an earlier run, which may have died before it could say so.
    Before,
}

pub(crate) async fn copy(
    from: Location,
    to: Location,
    mut report: impl FnMut(CopyProgress),
) -> anyhow::Result<Copied> {
    // First, so that a store that is in use is not even migrated.
    let has_moved = SourceFile::lock(&from)?.has_moved()?;
    if !has_moved {
        Store::open_existing(from.clone()).await?.close().await;
    }
    let source = SourceFile::lock(&from)?;
    let target = Store::open(to).await?;
    let fingerprint = source.fingerprint()?;
    let tables = || SINGLE_ROWS.into_iter().chain(TABLES);

    let mut session = target.write().await?.patient();
    session.queue(Sql::new("LOCK TABLE").join(",", tables(), Sql::push));
    if session.has_copy(&fingerprint).await? {
        source.mark_as_moved()?;
        return Ok(Copied::Before);
    }
    ensure!(!has_moved, "{from} has moved to another database, and lacks all that came since");
    for table in TABLES {
        if session.number(count(table)).await? > 0 {
            bail!(
                "{target} is in use: its table {table} has rows. Nothing was copied; give an \
                 empty database that no guard has run on"
            );
        }
    }

    let counts = tables().map(|table| source.count(table)).collect::<Result<Vec<_>>>()?;
    report(CopyProgress::Began { rows: counts.iter().sum() });
    for (table, expected) in tables().zip(counts) {
        let rows = copy_table(&source, &mut session, table, &mut report).await;
        let rows = rows.with_context(|| format!("nothing was copied: the table {table} failed"))?;
        ensure!(rows == expected, "nothing was copied: {table} got {rows} rows of {expected}");
        report(CopyProgress::Checked { table, rows });
    }
    let note = Sql::new("INSERT INTO copies (source, copied_at) VALUES (?, ?)");
    session.queue(note.bind(fingerprint).bind(Timestamp::now()));
    session.commit().await.context("the copy may not be saved; run this command again")?;
    source
        .mark_as_moved()
        .context("the copy is saved, but not finished; run this command again")?;
    Ok(Copied::Now)
}

/// Gives the number of rows that the table then has.
async fn copy_table(
    source: &SourceFile,
    session: &mut Session,
    table: &'static str,
    report: &mut impl FnMut(CopyProgress),
) -> Result<u64> {
    session.queue(Sql::new("DELETE FROM").push(table));
    let send = async |rows: Insert| {
        let sent = session.send(Statement::Insert(rows)).await?;
        report(CopyProgress::Sent { rows: sent.changed });
        Ok(())
    };
    source.read(table, send).await?;
    Ok(session.number(count(table)).await?.unsigned_abs())
}

fn count(table: &'static str) -> Sql {
    Sql::new("SELECT COUNT(*) FROM").push(table)
}

impl Store {
    /// Whether `sqlite` was copied into this store, and has not been used since.
    pub(crate) async fn is_copy_of(&self, sqlite: &Location) -> Result<bool> {
        // What cannot be read as a store was not copied.
        let Ok(source) = SourceFile::open(sqlite) else { return Ok(false) };
        let Ok(fingerprint) = source.fingerprint() else { return Ok(false) };
        let is_copy = self.read().await?.has_copy(&fingerprint).await?;
        if is_copy {
            // Its copy may have ended before it was marked. The folder may be read-only.
            source.mark_as_moved().ok();
        }
        Ok(is_copy)
    }
}

impl Session {
    async fn has_copy(&mut self, fingerprint: &str) -> Result<bool> {
        Ok(self.number(count("copies").push("WHERE source = ?").bind(fingerprint)).await? > 0)
    }
}
