//! Tells the operator when a list newly blocks all of a known exchange. The store remembers what
//! has been told, so that neither a restart nor another replica tells it again.

use std::collections::BTreeSet;

use jiff::Timestamp;
use tokio::time::sleep;

use super::{LookBack, TICK};
use crate::{
    controls::notify,
    directory::BlockedExchange,
    store::{Result, Row, Sql},
};

const LOCK: i64 = 0x6867_5f65_7863_6867;

impl LookBack {
    /// Never returns.
    pub(super) async fn follow_blocked_exchanges(&self) {
        let directory = &self.screener.directory;
        let mut stored = None;
        loop {
            let current = directory.blocked_exchanges();
            if current.is_some() && current != stored {
                match self.store_blocked_exchanges(current.iter().flatten()).await {
                    Ok(()) => stored = current,
                    Err(error) => self.wait_after(error).await,
                }
            }
            sleep(TICK).await;
        }
    }

    async fn store_blocked_exchanges(
        &self,
        current: impl Iterator<Item = &BlockedExchange>,
    ) -> Result<()> {
        let mut session = self.store.write().await?;
        session.lock(vec![LOCK]);
        let read = |row: &Row| Ok((row.get::<String>("address")?, row.get::<String>("source")?));
        let select = Sql::new("SELECT * FROM blocked_exchanges");
        let mut earlier = BTreeSet::from_iter(session.all(select, read).await?);
        for exchange @ BlockedExchange { address, source, message, .. } in current {
            if !earlier.remove(&(address.to_string(), source.to_string())) {
                let insert =
                    Sql::new("INSERT INTO blocked_exchanges (address, source) VALUES (?, ?)");
                let insert = insert.bind(address.to_string()).bind(&**source);
                session.queue(insert.push("ON CONFLICT DO NOTHING"));
                notify(&mut session, "list.blocks_exchange", exchange, message, Timestamp::now())?;
            }
        }
        // Without a mirror, an exchange is recognised again only when a transaction names it.
        let directory = &self.screener.directory;
        let may_be_blocked = |address: &str| {
            directory.lacks_a_mirror()
                && address.parse().is_ok_and(|one| directory.snapshot().has(&one))
        };
        for (address, source) in earlier.into_iter().filter(|(address, _)| !may_be_blocked(address))
        {
            let delete = Sql::new("DELETE FROM blocked_exchanges WHERE address = ? AND source = ?");
            session.queue(delete.bind(address).bind(source));
        }
        session.commit().await
    }
}
