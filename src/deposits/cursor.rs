//! How far the watcher has read. It moves in the transaction that stores what was read.

use std::ops::RangeInclusive;

use jiff::Timestamp;
use serde::Serialize;

use crate::{
    store::{Result, Row, Session, Sql, damaged},
    transaction::Network,
};

/// The one row of `ledger_cursor`. The optional parts are missing until a ledger has been read.
#[derive(Debug, Clone, Copy, Default, Serialize)]
pub(crate) struct Cursor {
    #[serde(skip)]
    pub(super) network: Option<Network>,
    pub(crate) first_ledger: Option<u32>,
    /// The last one that has been read, all of it.
    pub(crate) ledger: Option<u32>,
    /// About when that closed.
    pub(crate) closed_at: Option<Timestamp>,
    /// How many ledgers up to that one showed no classic event.
    #[serde(skip)]
    pub(super) lull: u32,
    /// Of the addresses to watch.
    #[serde(skip)]
    pub(super) revision: i64,
}

impl Cursor {
    pub(super) async fn read(session: &mut Session) -> Result<Self> {
        let read = |row: &Row| {
            Ok(Self {
                network: row.parse_unless_null("network")?,
                first_ledger: row.get("first_ledger")?,
                ledger: row.get("ledger")?,
                closed_at: row.get("closed_at")?,
                lull: row.get("lull")?,
                revision: row.get("revision")?,
            })
        };
        let found = session.all(Sql::new("SELECT * FROM ledger_cursor"), read).await?.pop();
        found.ok_or_else(|| damaged("ledger"))
    }

    /// Says whether it moved. It does not if the store's is no longer `self`, because another
    /// replica was first or the addresses have changed. The row stays locked until the commit.
    pub(super) async fn move_to(&self, next: &Self, session: &mut Session) -> Result<bool> {
        let update = Sql::new("UPDATE ledger_cursor SET network = ?, ledger = ?, closed_at = ?,")
            .push("lull = ?, first_ledger = COALESCE(first_ledger, ?)")
            .push("WHERE COALESCE(ledger, 0) = ? AND revision = ?")
            .bind(next.network.map(|network| network.to_string()))
            .bind(next.ledger)
            .bind(next.closed_at)
            .bind(next.lull)
            .bind(next.first_ledger)
            .bind(self.ledger.unwrap_or(0))
            .bind(self.revision);
        Ok(session.run(update).await? == 1)
    }

    /// Locks the row until the commit. Says whether `ledgers` are among those that it has passed.
    pub(super) async fn lock(ledgers: &RangeInclusive<u32>, session: &mut Session) -> Result<bool> {
        let update = Sql::new("UPDATE ledger_cursor SET lull = lull")
            .push("WHERE first_ledger <= ? AND ledger >= ?")
            .bind(*ledgers.start())
            .bind(*ledgers.end());
        Ok(session.run(update).await? == 1)
    }
}
