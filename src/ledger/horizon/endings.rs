//! Asks one Horizon how a transaction has ended.

use anyhow::Context;
use jiff::Timestamp;
use serde::Deserialize;

use super::reader::Reader;
use crate::{
    ledger::ending::{Ending, Latest, Sent},
    transaction::{Address, TransactionHash},
    upstream::Member,
};

/// The part of an account that says which transactions it can still send.
#[derive(Deserialize)]
struct Account {
    sequence: String,
}

impl Reader {
    pub(super) async fn sequence_of(&self, account: Address) -> anyhow::Result<Option<i64>> {
        let found = self.get::<Account>(&format!("/accounts/{account}")).await;
        let found = found.ok().context("Horizon does not answer")?;
        Ok(found.map(|account| account.sequence.parse()).transpose()?)
    }

    pub(super) async fn envelope_of(&self, hash: TransactionHash) -> Option<String> {
        /// A transaction in a ledger.
        #[derive(Deserialize)]
        struct Found {
            envelope_xdr: Option<String>,
        }
        self.get::<Found>(&format!("/transactions/{hash}")).await.ok()??.envelope_xdr
    }

    /// Ingestion filters can keep a transaction that has succeeded out of Horizon's history. So only
    /// the source's sequence number, read after a ledger past the bound, shows that it has not.
    pub(super) async fn ending_at(
        &self,
        horizon: &Member,
        sent: Sent,
    ) -> anyhow::Result<Option<Ending>> {
        let found = self.find(horizon, sent.hash).await?;
        if found.is_some() || !sent.may_have_expired(Timestamp::now()) {
            return Ok(found);
        }
        let root = self.root(horizon).await?;
        let ledger = root.history_latest_ledger;
        if !sent.has_expired(Latest { ledger, closed_at: root.history_latest_ledger_closed_at }) {
            return Ok(None);
        }
        let path = format!("/accounts/{}", sent.validity.source);
        // This very transaction may have merged it away.
        let Some((account, as_of)) = self.get_as_of::<Account>(horizon, &path).await? else {
            return Ok(None);
        };
        // Another server behind the same URL may have answered.
        let is_behind = as_of.is_some_and(|as_of| as_of < ledger);
        Ok((!is_behind && !sent.is_number_used(account.sequence.parse()?))
            .then_some(Ending::Expired))
    }

    async fn find(
        &self,
        horizon: &Member,
        hash: TransactionHash,
    ) -> anyhow::Result<Option<Ending>> {
        /// A transaction in a ledger.
        #[derive(Deserialize)]
        struct Found {
            successful: bool,
            /// Required, so that some other JSON does not read as a transaction.
            #[serde(rename = "ledger")]
            _ledger: u32,
        }
        let found = self.get_from::<Found>(horizon, &format!("/transactions/{hash}")).await?;
        Ok(found.map(|found| Ending::in_ledger(found.successful)))
    }
}
