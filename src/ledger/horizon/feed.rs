//! Reads `/payments`, of the whole network, so that the number of requests does not depend on how
//! many addresses are watched.

use std::time::Duration;

use anyhow::{Context, bail, ensure};
use base64_simd::STANDARD;
use jiff::Timestamp;
use serde::Deserialize;
use serde_json::value::RawValue;

use super::reader::Reader;
use crate::{
    ledger::batch::{Batch, Collector, Kept, LedgerTransfer, Unreadable},
    support::{net::HalPage, time::before},
    transaction::{
        Address, Asset, Holder, MemoType, Movement, Network, Payee, Stroops, TransactionHash,
    },
    upstream::Member,
};

const PAGE_SIZE: usize = 200;

/// A batch ends with the first whole ledger after this many pages.
const PAGES: usize = 5;

/// The most that one ledger may take, so that a faulty server cannot keep the watcher for good.
const MAX_PAGES: usize = 1000;

/// The servers behind one URL may trail each other, so an empty page shows only that the ledgers
/// this far before the latest have no payments. They take about `TRAILING_TIME`.
const TRAILING: u32 = 12;
const TRAILING_TIME: Duration = Duration::from_mins(1);

/// Where a record is.
#[derive(Deserialize)]
struct Place {
    /// The operation's id, with the ledger in its upper half.
    paging_token: String,
    created_at: Timestamp,
}

/// A record of `/payments`.
#[derive(Deserialize)]
struct Record {
    transaction_hash: TransactionHash,
    transaction_successful: Option<bool>,
    transaction: Option<Transaction>,
    asset_balance_changes: Option<Vec<Change>>,
    #[serde(flatten)]
    own: Change,
}

/// What an operation has moved, or one of the movements of a contract call.
#[derive(Deserialize)]
struct Change {
    #[serde(rename = "type")]
    kind: String,
    from: Option<String>,
    funder: Option<String>,
    account: Option<String>,
    #[serde(alias = "into")]
    to: Option<String>,
    /// The id is left out when it is zero, so it is read from here first.
    #[serde(alias = "into_muxed")]
    to_muxed: Option<String>,
    #[serde(alias = "into_muxed_id", alias = "destination_muxed_id")]
    to_muxed_id: Option<String>,
    #[serde(alias = "starting_balance")]
    amount: Option<String>,
    asset_type: Option<String>,
    asset_code: Option<String>,
    asset_issuer: Option<String>,
}

/// The part of a transaction that has its memo.
#[derive(Deserialize)]
struct Transaction {
    memo_type: String,
    memo: Option<String>,
}

/// The part of an effect that says how much a merge has moved.
#[derive(Deserialize)]
struct Effect {
    #[serde(rename = "type")]
    kind: String,
    amount: Option<String>,
}

/// A merge among the collector's events, whose amount is yet to be asked for.
struct Merge {
    event: usize,
    operation: u64,
}

impl Reader {
    pub(in crate::ledger) async fn kept(&self, horizon: &Member) -> anyhow::Result<Kept> {
        let root = self.root(horizon).await?;
        ensure!(root.history_elder_ledger > 0, "it has no history");
        Ok(Kept {
            oldest: root.history_elder_ledger,
            latest: root.history_latest_ledger,
            latest_closed_at: Some(root.history_latest_ledger_closed_at),
            network: Some(Network::new(&root.network_passphrase)),
        })
    }

    pub(in crate::ledger) async fn network(&self, horizon: &Member) -> anyhow::Result<Network> {
        self.kept(horizon).await?.network.context("it names no network")
    }

    /// Reads on from where `collector` begins, in pages that are `divisor` times smaller than usual.
    pub(in crate::ledger) async fn batch(
        &self,
        horizon: &Member,
        kept: Kept,
        divisor: usize,
        mut collector: Collector,
    ) -> anyhow::Result<Option<Batch>> {
        let limit = PAGE_SIZE / divisor;
        let first = collector.first;
        let mut cursor = u64::from(first) << 32;
        for pages in 1..=MAX_PAGES {
            let path =
                format!("/payments?order=asc&limit={limit}&join=transactions&cursor={cursor}");
            let page = self.get_from::<HalPage<Box<RawValue>>>(horizon, &path).await?;
            let records = page.context("it has no /payments")?.into_records();
            let count = records.len();
            let previous = cursor;
            let merges;
            ((cursor, merges), collector) =
                collector.fill(move |collector| collect(&records, cursor, collector)).await?;
            self.add_amounts(horizon, merges, &mut collector).await?;

            // A page of nothing but repeats does not show what comes after the cursor.
            if count > 0 && cursor == previous {
                let last = collector.ledger().saturating_sub(1);
                return self.finish(horizon, collector, last, None).await;
            }
            // Horizon takes a ledger in all at once, so a page that ends early has all of its last.
            let is_short = count < limit;
            let whole = collector.ledger().saturating_sub(u32::from(count == 0 || !is_short));
            let settled = kept.latest.saturating_sub(TRAILING);
            let (last, closed_at) = match is_short && settled > whole {
                true => (settled, kept.latest_closed_at.map(|at| before(at, TRAILING_TIME))),
                false => (whole, None),
            };
            if is_short || pages >= PAGES && last >= first {
                return self.finish(horizon, collector, last, closed_at).await;
            }
        }
        bail!("ledger {first} has no end")
    }

    async fn finish(
        &self,
        horizon: &Member,
        collector: Collector,
        last: u32,
        closed_at: Option<Timestamp>,
    ) -> anyhow::Result<Option<Batch>> {
        // Horizon passes over the ledgers that it has dropped, and does not say so.
        let first = collector.first;
        let may_have_jumped = last >= first && !collector.has_seen(first);
        if may_have_jumped && self.kept(horizon).await?.oldest > first {
            bail!("it has just dropped ledger {first}");
        }
        Ok(collector.finish(last, closed_at))
    }

    async fn add_amounts(
        &self,
        horizon: &Member,
        merges: Vec<Merge>,
        collector: &mut Collector,
    ) -> anyhow::Result<()> {
        for Merge { event, operation } in merges {
            let path = format!("/operations/{operation}/effects?limit=200");
            let effects = self.get_from::<HalPage<Effect>>(horizon, &path).await?;
            let effects = effects.context("it has no effects for a merge")?.into_records();
            let credit = effects.into_iter().find(|effect| effect.kind == "account_credited");
            let Some(event) = collector.events.get_mut(event) else { continue };
            match (&mut event.content, stroops(credit.and_then(|credit| credit.amount).as_deref()))
            {
                (Ok(transfer), Ok(units)) => transfer.movement.units = units,
                (content, _) => {
                    let cause = "it is a merge, and none of its effects has the amount";
                    *content = Err(Unreadable::new(cause, &format!("operation {operation}")));
                }
            }
        }
        Ok(())
    }
}

/// Gives the cursor for the next page, and the merges that it has kept.
fn collect(
    records: &[Box<RawValue>],
    start: u64,
    collector: &mut Collector,
) -> anyhow::Result<(u64, Vec<Merge>)> {
    let mut cursor = start;
    let mut merges = Vec::new();
    for text in records.iter().map(|record| record.get()) {
        let Place { paging_token, created_at: time } =
            serde_json::from_str(text).context("a payment does not say where it is")?;
        let operation: u64 = paging_token.parse().context("a paging_token is not Horizon's")?;
        let ledger = u32::try_from(operation >> 32)?;
        if !collector.is_new(ledger, paging_token) {
            continue;
        }
        ensure!(operation > cursor, "it gave operation {operation} out of order");
        cursor = operation;
        collector.enter(ledger, time)?;
        collector.note_classic();
        let record = match serde_json::from_str::<Record>(text) {
            Ok(record) if record.transaction_successful == Some(false) => continue,
            Ok(record) => record,
            Err(cause) => {
                collector.add(Err(Unreadable::new(cause, text)));
                continue;
            }
        };
        let is_call = record.own.kind == "invoke_host_function";
        let changes = record.asset_balance_changes.iter().flatten();
        for (index, change) in changes.chain((!is_call).then_some(&record.own)).enumerate() {
            // RPC counts operations from 0, and Horizon from 1.
            let id = format!("{:019}-{index:010}", operation - 1);
            let hash = record.transaction_hash;
            let movement = change.movement(record.transaction.as_ref(), collector);
            let transfer =
                movement.map(|one| one.map(|movement| LedgerTransfer { id, time, hash, movement }));
            let transfer = transfer.map_err(|cause| Unreadable::new(format!("{cause:#}"), text));
            let event = collector.events.len();
            let is_merge = change.is_merge() && transfer.is_ok();
            if collector.add(transfer) && is_merge {
                merges.push(Merge { event, operation });
            }
        }
    }
    Ok((cursor, merges))
}

impl Change {
    fn is_merge(&self) -> bool {
        self.kind == "account_merge"
    }

    /// `None` if it has moved nothing for a watched address.
    fn movement(
        &self,
        transaction: Option<&Transaction>,
        collector: &Collector,
    ) -> anyhow::Result<Option<Movement>> {
        let (from, to) = match self.kind.as_str() {
            "clawback" => return Ok(None),
            "create_account" => (&self.funder, &self.account),
            "account_merge" => (&self.account, &self.to),
            "mint" => (&self.asset_issuer, &self.to),
            "burn" => (&self.from, &self.asset_issuer),
            _ => (&self.from, &self.to),
        };
        let is_ours = |text: &String| text.parse().is_ok_and(|one| collector.is_watched(&one));
        if !from.iter().chain(to).any(is_ours) {
            return Ok(None);
        }
        let from: Holder = from.as_ref().context("it has no sender")?.parse()?;
        let to: Address = to.as_ref().context("it has no payee")?.parse()?;
        let muxed = self.to_muxed.as_deref().map(Payee::parse).transpose()?;
        let muxed_id = muxed.and_then(|payee| Some(payee.muxed_id?.to_string()));
        let memo = transaction.map(Transaction::memo).transpose()?.flatten();
        let muxed_id = muxed_id.or_else(|| self.to_muxed_id.clone());
        let (memo_type, memo) = muxed_id.map(|id| (MemoType::Id, id)).or(memo).unzip();
        Ok(Some(Movement {
            from: Some(from),
            to,
            asset: self.asset()?,
            units: if self.is_merge() { 0 } else { stroops(self.amount.as_deref())? },
            memo,
            memo_type,
            claimed_asset: None,
        }))
    }

    fn asset(&self) -> anyhow::Result<Asset> {
        let is_lumens_only = self.is_merge() || self.kind == "create_account";
        if is_lumens_only || self.asset_type.as_deref() == Some("native") {
            return Ok(Asset::Native);
        }
        let named = self.asset_code.as_ref().zip(self.asset_issuer.as_ref());
        let (code, issuer) = named.context("it has no asset")?;
        Asset::classic(&format!("{code}:{issuer}")).context("its asset is not one")
    }
}

impl Transaction {
    /// A hash is written in hex, as everywhere in the guard.
    fn memo(&self) -> anyhow::Result<Option<(MemoType, String)>> {
        let memo = self.memo.clone().unwrap_or_default();
        Ok(match self.memo_type.as_str() {
            "none" => None,
            "hash" | "return" => Some((MemoType::Hash, hex::encode(STANDARD.decode_to_vec(memo)?))),
            "id" => Some((MemoType::Id, memo)),
            _ => Some((MemoType::Text, memo)),
        })
    }
}

fn stroops(amount: Option<&str>) -> anyhow::Result<u128> {
    let Stroops(units) = amount.context("it has no amount")?.parse().context("its amount")?;
    Ok(units.try_into()?)
}
