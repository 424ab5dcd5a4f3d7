//! Asks one Horizon how a transaction has ended.

use anyhow::{Context, bail};
use jiff::Timestamp;
use serde::Deserialize;

use super::reader::Reader;
use crate::{
    ledger::ending::{Absence, Ending, Sent},
    transaction::TransactionHash,
};

/// A history that starts here is whole, since the first ledger has no transactions.
const SECOND_LEDGER: u32 = 2;

impl Reader {
    /// The order matters: the search that counts comes after all that bounds it.
    pub(super) async fn ending_at(
        &self,
        place: usize,
        sent: Sent,
    ) -> anyhow::Result<Option<Ending>> {
        /// The part of an account that says which transactions it can still send.
        #[derive(Deserialize)]
        struct Account {
            sequence: String,
            last_modified_ledger: Option<u32>,
        }
        /// A ledger.
        #[derive(Deserialize)]
        struct Ledger {
            closed_at: Timestamp,
        }
        if let Some(ending) = self.find(place, sent.hash).await? {
            return Ok(Some(ending));
        }
        let path = format!("/accounts/{}", sent.validity.source);
        let account = self.get_from::<Account>(place, &path).await?;
        let sequence = account.as_ref().map(|account| account.sequence.parse()).transpose()?;
        if !sent.is_superseded(sequence) && !sent.has_expired(Timestamp::now()) {
            return Ok(None);
        }
        let root = self.root(place).await?;
        let since = match root.history_elder_ledger {
            0 => bail!("it has no history"),
            1..=SECOND_LEDGER => Timestamp::MIN,
            elder => {
                let ledger = self.get_from::<Ledger>(place, &format!("/ledgers/{elder}")).await?;
                ledger.context("it has just dropped its oldest ledger")?.closed_at
            }
        };
        let changed_in = account.and_then(|account| account.last_modified_ledger);
        let sequence = sequence.filter(|_| changed_in <= Some(root.history_latest_ledger));
        let absence = Absence { since, through: root.history_latest_ledger_closed_at, sequence };
        Ok(self.find(place, sent.hash).await?.or_else(|| sent.ending(absence)))
    }

    async fn find(&self, place: usize, hash: TransactionHash) -> anyhow::Result<Option<Ending>> {
        /// A transaction in a ledger.
        #[derive(Deserialize)]
        struct Found {
            successful: bool,
            /// Required, so that some other JSON does not read as a transaction.
            #[serde(rename = "ledger")]
            _ledger: u32,
        }
        let found = self.get_from::<Found>(place, &format!("/transactions/{hash}")).await?;
        Ok(found.map(|found| Ending::in_ledger(found.successful)))
    }
}
