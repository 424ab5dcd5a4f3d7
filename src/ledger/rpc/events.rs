//! Reads `getEvents`, which has classic and contract movements in one feed.

use std::borrow::Cow;

use anyhow::{Context, bail, ensure};
use base64_simd::STANDARD;
use jiff::Timestamp;
use serde::Deserialize;
use serde_json::{Value, json, value::RawValue};
use stellar_xdr::{Limits, ScSymbol, ScVal, WriteXdr};

use crate::{
    ledger::batch::{Batch, Collector, Departure, Kept, LedgerTransfer, Unreadable},
    transaction::{Asset, Network, TokenEvent},
    upstream::{Answer, Member, close_time},
};

/// Every transaction has an event of this name, unless the server has classic events off.
const FEE: &str = "fee";

const PAGE_SIZE: usize = 5000;

/// The most that one ledger may take, so that a faulty server cannot keep the watcher for good.
const MAX_PAGES: usize = 10_000;

/// The result of `getHealth`.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Health {
    oldest_ledger: u32,
    latest_ledger: u32,
}

/// The result of `getNetwork`.
#[derive(Deserialize)]
struct Named {
    passphrase: String,
}

/// The result of `getEvents`. Each event is parsed apart, so that none can spoil the page.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Page<'a> {
    #[serde(borrow)]
    events: Vec<&'a RawValue>,
    cursor: String,
    latest_ledger: u32,
    #[serde(default)]
    latest_ledger_close_time: Value,
}

/// Where an event is.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Place {
    ledger: u32,
    ledger_closed_at: Timestamp,
}

/// One event of a page.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Event<'a> {
    ledger: u32,
    ledger_closed_at: Timestamp,
    #[serde(borrow)]
    id: Cow<'a, str>,
    #[serde(borrow)]
    contract_id: Cow<'a, str>,
    #[serde(borrow)]
    tx_hash: Cow<'a, str>,
    topic: Vec<String>,
    #[serde(borrow)]
    value: Cow<'a, str>,
    in_successful_contract_call: Option<bool>,
}

/// Where a page has ended.
struct End {
    cursor: String,
    /// The last ledger of which it has given all.
    last: u32,
    closed_at: Option<Timestamp>,
}

pub(in crate::ledger) async fn kept(rpc: &Member) -> anyhow::Result<Kept> {
    let health: Health = rpc.call("getHealth", Value::Null).await?;
    let Health { oldest_ledger: oldest, latest_ledger: latest } = health;
    Ok(Kept { oldest, latest, latest_closed_at: None, network: None })
}

pub(in crate::ledger) async fn network(rpc: &Member) -> anyhow::Result<Network> {
    let named: Named = rpc.call("getNetwork", Value::Null).await?;
    Ok(Network::new(&named.passphrase))
}

/// Its latest ledger and when that closed, both from one answer.
pub(in crate::ledger) async fn latest(
    rpc: &Member,
    kept: Kept,
) -> anyhow::Result<(u32, Option<Timestamp>)> {
    let params =
        json!({"startLedger": kept.latest, "filters": filters()?, "pagination": {"limit": 1}});
    let answer = rpc.post("getEvents", params).await?;
    let page: Page<'_> = answer.result_of("getEvents")?;
    Ok((page.latest_ledger, close_time(&page.latest_ledger_close_time)))
}

/// Reads on from where `collector` begins, in pages that are `divisor` times smaller than usual.
pub(in crate::ledger) async fn batch(
    rpc: &Member,
    divisor: usize,
    mut collector: Collector,
) -> anyhow::Result<Option<Batch>> {
    let limit = PAGE_SIZE / divisor;
    let filters = filters()?;
    let mut params =
        json!({"startLedger": collector.first, "filters": filters, "pagination": {"limit": limit}});
    for _ in 0..MAX_PAGES {
        let answer = rpc.post("getEvents", params).await?;
        let (End { cursor, last, closed_at }, longer) =
            collector.fill(move |collector| read_page(&answer, collector)).await?;
        if last >= longer.first {
            return Ok(longer.finish(last, closed_at));
        }
        collector = longer;
        params = json!({"filters": filters, "pagination": {"cursor": cursor, "limit": limit}});
    }
    bail!("ledger {} has no end", collector.first)
}

/// They name no address, since they could hold only a few.
fn filters() -> anyhow::Result<Value> {
    let pattern = |name| Ok([symbol(name)?, "**".to_owned()]);
    let topics = TokenEvent::NAMES.into_iter().chain([FEE]).map(pattern);
    let topics = topics.collect::<anyhow::Result<Vec<_>>>()?;
    Ok(json!([{"type": "contract", "topics": topics}]))
}

fn read_page(answer: &Answer, collector: &mut Collector) -> anyhow::Result<End> {
    let page: Page<'_> = answer.result_of("getEvents")?;
    collect(&page.events, collector)?;
    let last = last_whole_ledger(&page.cursor).context("its cursor is not one of RPC's")?;
    ensure!(
        last >= collector.first || !page.events.is_empty(),
        "it gave neither an event nor the end of a ledger"
    );
    let closed_at =
        close_time(&page.latest_ledger_close_time).filter(|_| last >= page.latest_ledger);
    Ok(End { last: last.min(page.latest_ledger), closed_at, cursor: page.cursor })
}

/// A cursor is a position with the ledger in its upper half, a hyphen, and an event's index. That
/// index is the highest there is when the page went to the end of the ledger.
fn last_whole_ledger(cursor: &str) -> Option<u32> {
    let (position, index) = cursor.split_once('-')?;
    let ledger = u32::try_from(position.parse::<u64>().ok()? >> 32).ok()?;
    if index.parse::<u32>().ok()? == u32::MAX { Some(ledger) } else { ledger.checked_sub(1) }
}

fn collect(events: &[&RawValue], collector: &mut Collector) -> anyhow::Result<()> {
    let lumens = collector.wanted.network.contract_of(Asset::Native).map(|id| id.to_string());
    let fee = symbol(FEE)?;
    for text in events.iter().map(|event| event.get()) {
        match serde_json::from_str::<Event<'_>>(text) {
            Ok(event) => {
                if !collector.is_new(event.ledger, [&*event.id, &*event.tx_hash].concat()) {
                    continue;
                }
                collector.enter(event.ledger, event.ledger_closed_at)?;
                if event.topic.first() != Some(&fee) {
                    let transfer = event.transfer(collector);
                    collector
                        .add(transfer.map_err(|cause| Unreadable::new(format!("{cause:#}"), text)));
                } else if lumens.as_deref() == Some(&*event.contract_id) {
                    collector.note_classic();
                }
            }
            Err(cause) => {
                let place = serde_json::from_str::<Place>(text).ok();
                let ledger = place.as_ref().map_or(collector.ledger(), |place| place.ledger);
                if !collector.is_new(ledger, text.to_owned()) {
                    continue;
                }
                if let Some(Place { ledger, ledger_closed_at }) = place {
                    collector.enter(ledger, ledger_closed_at)?;
                }
                collector.add(Err(Unreadable::new(cause, text)));
            }
        }
    }
    Ok(())
}

impl Event<'_> {
    /// `None` if it has moved nothing for a watched address.
    fn transfer(&self, collector: &mut Collector) -> anyhow::Result<Option<LedgerTransfer>> {
        let token = TokenEvent::decode(&self.topic)?;
        let token = token.filter(|token| token.concerns(|address| collector.is_watched(address)));
        let Some(token) = token.filter(|_| self.in_successful_contract_call != Some(false)) else {
            return Ok(None);
        };
        let emitter = self.contract_id.parse().context("its contractId is not an address")?;
        let hash = self.tx_hash.parse().ok().context("its txHash is not a hash")?;
        let movement = token.movement(emitter, &self.value, collector.wanted.network)?;
        let id = self.id.to_string();
        let time = self.ledger_closed_at;
        let into_entry = token.payment_into_entry(emitter, &self.value, collector.wanted.network);
        let departure =
            |(from, to, funds)| Departure { ledger: self.ledger, time, hash, from, to, funds };
        collector.into_entries.extend(into_entry.map(departure));
        Ok(movement.map(|movement| LedgerTransfer { id, time, hash, movement }))
    }
}

/// As a topic is written.
fn symbol(name: &str) -> anyhow::Result<String> {
    Ok(STANDARD.encode_to_string(ScVal::Symbol(ScSymbol(name.try_into()?)).to_xdr(Limits::none())?))
}
