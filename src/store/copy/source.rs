//! The SQLite file that is copied. Its reads block, so no payment may be waiting on this thread.

use anyhow::{Context, bail};

use crate::store::{
    Insert, Location, Result, Value,
    file::{self, Purpose},
    sqlite,
};

/// A statement carries about this many bytes.
const CHUNK_BYTES: usize = 2 << 20;

/// It changes with each decision, change, alert, listing request and ledger that is read.
const FINGERPRINT: &str = "SELECT json_array(
    (SELECT last_id FROM log_state), (SELECT has_gaps FROM log_state),
    (SELECT MAX(created_at) FROM alerts), (SELECT COUNT(*) FROM alerts),
    (SELECT MAX(id) FROM listing_requests), (SELECT MAX(decided_at) FROM listing_requests),
    (SELECT ledger FROM ledger_cursor))";

/// What `copies` holds for a store that was copied at version 7.
const FINGERPRINT_7: &str = "SELECT json_array(
    (SELECT MAX(id) FROM records), (SELECT MAX(id) FROM decisions),
    (SELECT has_gaps FROM log_state), (SELECT MAX(made_at) FROM changes),
    (SELECT MAX(created_at) FROM api_keys), (SELECT MAX(revoked_at) FROM api_keys),
    (SELECT MAX(created_at) FROM alerts), (SELECT COUNT(*) FROM alerts),
    (SELECT MAX(id) FROM listing_requests), (SELECT MAX(decided_at) FROM listing_requests),
    (SELECT revision FROM control_state), (SELECT MAX(expires_at) FROM approvals),
    (SELECT ledger FROM deposit_cursor))";

/// An open SQLite store.
pub(super) struct SourceFile(rusqlite::Connection);

impl SourceFile {
    pub(super) fn open(location: &Location) -> anyhow::Result<Self> {
        match location {
            Location::Sqlite(path) if path.exists() => {
                file::open(path).map(Self).with_context(|| format!("cannot open {location}"))
            }
            _ => bail!("{location} does not exist; give the --data-dir of the guard that used it"),
        }
    }

    /// Shuts out every other process until it is dropped.
    pub(super) fn lock(location: &Location) -> anyhow::Result<Self> {
        let source = Self::open(location)?;
        file::lock(&source.0).with_context(|| format!("cannot copy {location}"))?;
        Ok(source)
    }

    pub(super) fn has_moved(&self) -> anyhow::Result<bool> {
        Ok(Purpose::of(&self.0)? == Purpose::Moved)
    }

    /// Else a command that lacks `--database-url` would change it, and report success.
    pub(super) fn mark_as_moved(&self) -> Result<()> {
        file::mark(&self.0, Purpose::Moved)
    }

    /// Tells this store, as it is now, from any other.
    pub(super) fn fingerprint(&self) -> Result<String> {
        let read = |select| self.0.query_row(select, [], |row| row.get(0));
        Ok(read(FINGERPRINT).or_else(|_| read(FINGERPRINT_7))?)
    }

    pub(super) fn count(&self, table: &'static str) -> Result<u64> {
        let count = format!("SELECT COUNT(*) FROM {table}");
        Ok(self.0.query_row(&count, [], |row| row.get::<_, i64>(0))?.unsigned_abs())
    }

    /// Hands all rows of `table` to `send`, some at a time.
    pub(super) async fn read(
        &self,
        table: &'static str,
        mut send: impl AsyncFnMut(Insert) -> Result<()>,
    ) -> Result<()> {
        let mut select = self.0.prepare(&format!("SELECT * FROM {table}"))?;
        let null = |column: &rusqlite::Column<'_>| match column.decl_type() {
            Some("TEXT") => Value::Text(None),
            Some("BLOB") => Value::Bytes(None),
            _ => Value::Number(None),
        };
        let columns =
            Vec::from_iter(select.columns().map(|one| (one.name().to_owned(), null(&one))));
        let mut rows = select.query([])?;
        loop {
            let mut values = Vec::new();
            let mut bytes = 0;
            while bytes < CHUNK_BYTES
                && let Some(row) = rows.next()?
            {
                for (place, (name, null)) in columns.iter().enumerate() {
                    let value = sqlite::read(row, place, name)?.unwrap_or_else(|| null.clone());
                    bytes += value.size();
                    values.push(value);
                }
            }
            if values.is_empty() {
                return Ok(());
            }
            let columns = columns.iter().map(|(name, _)| name.clone()).collect();
            send(Insert { table, columns, on_conflict: "", values }).await?;
        }
    }
}
