//! The feed that a crediting job follows: each deposit as it arrived, and as each later change of
//! its decision left it.

use jiff::Timestamp;

use super::{deposit::Deposit, search::Deposits};
use crate::store::{Id, Insert, Page, Result, Row, Session, Sql};

/// Adds the deposits to the feed, as they are now. This takes the log's lock, so it must follow
/// every change to a row of `deposits` in its transaction.
pub(super) async fn announce(deposits: &[&Deposit], session: &mut Session) -> Result<()> {
    if deposits.is_empty() {
        return Ok(());
    }
    session.lock_log();
    let ids = session.ask_ids(deposits.len(), Timestamp::now()).answer(session).await?;
    let row = |(id, deposit): (Id, &&Deposit)| {
        Ok([
            id.into(),
            deposit.paging_token.into(),
            <&str>::from(deposit.decision).into(),
            deposit.revision.into(),
            deposit.details()?.into(),
        ])
    };
    let rows = ids.zip(deposits).map(row).collect::<Result<Vec<_>>>()?;
    let columns = ["id", "deposit", "decision", "revision", "details"];
    session.insert(Insert::new("deposit_changes", columns, rows));
    Ok(())
}

impl Deposits {
    /// Each has the `paging_token` of its change.
    pub(crate) async fn changes(&self, page: Page) -> Result<Vec<Deposit>> {
        let changes = Sql::new("SELECT * FROM deposit_changes WHERE 1 = 1").paged(page);
        let select = Sql::new(
            "SELECT changes.id AS change, changes.decision, changes.revision, changes.details, \
                 deposits.id, closed_at, hash, sender, recipient, asset, units, first_decision, \
                 is_unchecked \
             FROM (",
        );
        let select =
            select.append(changes).push(") AS changes JOIN deposits ON deposits.id = deposit");
        let read =
            |row: &Row| Ok(Deposit { paging_token: row.get("change")?, ..Deposit::read(row)? });
        let mut found = self.store.read().await?.all(select, read).await?;
        found.sort_by(|one, other| page.compare(one.paging_token, other.paging_token));
        Ok(found)
    }

    /// The cursor after which only new changes come.
    pub(crate) async fn latest_change(&self) -> Result<Id> {
        let select = Sql::new("SELECT MAX(id) FROM deposit_changes");
        self.store.read().await?.number(select).await.map(Id)
    }
}
