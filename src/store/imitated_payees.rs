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

/// The column `deposit` grows with each addition, whichever ledger is being read.
const REVISION: &str = "SELECT MAX(deposit) FROM imitated_payees";

impl Store {
    /// A copy in memory is out of date once this differs.
    pub(crate) async fn latest_imitation(&self) -> Result<Id> {
        self.follow().await?.number(Sql::new(REVISION)).await.map(Id)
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
        let revision = self.number(Sql::new(REVISION)).await?.saturating_add(1);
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
