//! The payees whose lookalikes are in a watched address's history. Each replica keeps them in
//! memory.

use foldhash::{HashMap, HashSet};

use super::{Id, Insert, Result, Row, Session, Sql, Store};
use crate::{
    support::sync::compute,
    transaction::{Address, Ends},
};

/// The most that are kept in memory. They are the newest.
const MAX_IN_MEMORY: usize = 100_000;

/// By their ends, so that one entry covers every lookalike of a payee.
pub(crate) type ImitatedPayees = HashMap<Ends, Address>;

/// Each differs once that part of the store has changed.
#[derive(Default)]
pub(crate) struct Revisions {
    pub(crate) overrides: i64,
    pub(crate) imitated_payees: Option<Id>,
}

impl Store {
    pub(crate) async fn revisions(&self) -> Result<Revisions> {
        // Not the revision in `state`, which an export or a vote advances too.
        let select = "SELECT COALESCE(MAX(revision), 0) AS revision, \
                (SELECT MAX(deposit) FROM imitated_payees) AS deposit \
            FROM (SELECT MAX(revision) AS revision FROM changes \
                UNION ALL SELECT MAX(revision) FROM list_changes) AS latest";
        let read = |row: &Row| {
            Ok(Revisions { overrides: row.get("revision")?, imitated_payees: row.get("deposit")? })
        };
        Ok(self.follow().await?.all(Sql::new(select), read).await?.pop().unwrap_or_default())
    }

    pub(crate) async fn imitated_payees(&self) -> Result<ImitatedPayees> {
        let select = Sql::new("SELECT payee FROM imitated_payees ORDER BY deposit DESC LIMIT ?");
        let rows = self.read().await?.rows(select.bind(MAX_IN_MEMORY)).await?;
        let read = |row: &Row| row.parse("payee").map(|payee: Address| (payee.ends(), payee));
        compute(move || rows.iter().map(read).collect()).await
    }
}

impl Session {
    /// One that is there already stays. The caller holds the deposit cursor's lock.
    pub(crate) async fn add_imitated_payees(&mut self, payees: &HashSet<Address>) -> Result<()> {
        if payees.is_empty() {
            return Ok(());
        }
        // The column is the table's revision, so it must grow whichever ledger is being read.
        let last = self.number(Sql::new("SELECT MAX(deposit) FROM imitated_payees")).await?;
        let revision = last.saturating_add(1);
        let row = |payee: &Address| {
            [payee.ends().cast_signed().into(), payee.to_string().into(), revision.into()]
        };
        self.insert(
            Insert::new("imitated_payees", ["ends", "payee", "deposit"], payees.iter().map(row))
                .unless_present(),
        );
        Ok(())
    }
}
