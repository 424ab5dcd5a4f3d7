//! Whole ledgers, as far as they concern the watched addresses.
//!
//! A batch never ends within a ledger. So a ledger's number is all that must be remembered, and any
//! server of either kind can go on from it.

use std::{
    collections::BTreeMap,
    iter::once,
    ops::RangeInclusive,
    sync::Arc,
    time::{Duration, Instant},
};

use anyhow::ensure;
use foldhash::HashSet;
use jiff::Timestamp;
use serde::Serialize;

use crate::{
    support::sync::blocking,
    transaction::{Address, Funds, Holder, Movement, Network, TransactionHash},
};

/// In bytes. An event of the largest size that the network allows is kept whole.
const LONGEST_KEPT: usize = 64 << 10;

/// The public network is never without a transaction for this many ledgers.
pub(crate) const LONGEST_LULL: u32 = 12;

/// What a batch is read for.
#[derive(Clone)]
pub(crate) struct Wanted {
    pub(crate) network: Network,
    pub(crate) addresses: Arc<HashSet<Address>>,
}

/// The ledgers that a server has.
#[derive(Clone, Copy)]
pub(super) struct Kept {
    pub(super) oldest: u32,
    pub(super) latest: u32,
    /// These two are known only if the same answer had them.
    pub(super) latest_closed_at: Option<Timestamp>,
    pub(super) network: Option<Network>,
}

/// All that concerns the watched addresses in some ledgers.
pub(crate) struct Batch {
    pub(crate) ledgers: RangeInclusive<u32>,
    /// About when the last of them closed.
    pub(crate) closed_at: Option<Timestamp>,
    /// In the ledger's order.
    pub(crate) events: Vec<Event>,
    /// The payments by watched addresses into claimable balances and pools, which no event has.
    into_entries: Vec<Departure>,
    /// From the first to the last ledger that seems to have been read without classic payments.
    pub(crate) without_classic: Option<RangeInclusive<u32>>,
    /// The ledgers that were certainly read with them, in order.
    pub(super) with_classic: Vec<u32>,
    /// The time that went into parsing it.
    pub(crate) effort: Duration,
}

/// Something that was paid to or by a watched address, or may have been.
pub(crate) struct Event {
    pub(crate) ledger: u32,
    /// Among all the movements of its ledger, so it does not depend on who is watched.
    pub(crate) place: u32,
    pub(crate) content: Result<LedgerTransfer, Unreadable>,
}

/// A movement, and where it is on the ledger.
#[derive(Debug, Clone)]
pub(crate) struct LedgerTransfer {
    /// As RPC writes an event's id.
    pub(crate) id: String,
    pub(crate) time: Timestamp,
    pub(crate) hash: TransactionHash,
    pub(crate) movement: Movement,
}

/// Funds that have left an address.
#[derive(Clone, Copy, Serialize)]
pub(crate) struct Departure {
    #[serde(skip)]
    pub(crate) ledger: u32,
    #[serde(skip)]
    pub(crate) time: Timestamp,
    #[serde(skip)]
    pub(crate) hash: TransactionHash,
    #[serde(skip)]
    pub(crate) from: Address,
    pub(crate) to: Holder,
    #[serde(flatten)]
    pub(crate) funds: Funds,
}

/// An event that cannot be read, as the server sent it.
pub(crate) struct Unreadable {
    pub(crate) cause: String,
    pub(crate) text: String,
}

/// Gathers a batch from pages.
pub(super) struct Collector {
    pub(super) wanted: Wanted,
    pub(super) first: u32,
    pub(super) events: Vec<Event>,
    pub(super) into_entries: Vec<Departure>,
    /// Those of which anything has been seen.
    ledgers: BTreeMap<u32, Seen>,
    /// Of all that the pages have had, since a server may repeat an event or a whole page.
    names: HashSet<String>,
    effort: Duration,
}

/// What has been seen of one ledger.
#[derive(Default)]
struct Seen {
    closed_at: Option<Timestamp>,
    movements: u32,
    has_classic: bool,
}

impl Batch {
    /// `events` are those of its own that lie in `ledgers`.
    pub(crate) fn departures(
        &self,
        events: &[Event],
        ledgers: RangeInclusive<u32>,
    ) -> impl Iterator<Item = Departure> {
        let into_entries =
            self.into_entries.iter().filter(move |one| ledgers.contains(&one.ledger));
        events.iter().filter_map(Event::departure).chain(into_entries.copied())
    }

    /// How many ledgers up to `ledger` showed no classic event. `earlier` is that count for the
    /// ledger before the batch.
    pub(crate) fn lull_at(&self, ledger: u32, earlier: u32) -> u32 {
        let last = self.with_classic.iter().rfind(|classic| **classic <= ledger);
        ledger.saturating_sub(last.copied().unwrap_or(self.before_lull(earlier)))
    }

    /// A ledger with no events at all shows nothing by itself, but a long row of them does.
    pub(super) fn lulls(&self, earlier: u32) -> impl Iterator<Item = RangeInclusive<u32>> {
        let classic = self.with_classic.iter().copied();
        let starts = once(self.before_lull(earlier)).chain(classic.clone());
        let ends = classic.map(|ledger| ledger.saturating_sub(1)).chain([*self.ledgers.end()]);
        let is_long = |(before, last): &(u32, u32)| last.saturating_sub(*before) >= LONGEST_LULL;
        starts.zip(ends).filter(is_long).map(|(before, last)| before + 1..=last)
    }

    /// Widens `without_classic` to cover them.
    pub(super) fn note_lulls(&mut self, earlier: u32) {
        let is_new = |lull: &RangeInclusive<u32>| lull.end() >= self.ledgers.start();
        let all = self.lulls(earlier).filter(is_new).chain(self.without_classic.clone());
        self.without_classic =
            all.reduce(|one, other| *one.start().min(other.start())..=*one.end().max(other.end()));
    }

    fn before_lull(&self, earlier: u32) -> u32 {
        self.ledgers.start().saturating_sub(earlier.saturating_add(1))
    }
}

impl Event {
    fn departure(&self) -> Option<Departure> {
        let &LedgerTransfer { time, hash, ref movement, .. } = self.content.as_ref().ok()?;
        let from = movement.sender()?;
        let to = Holder::Address(movement.to);
        Some(Departure { ledger: self.ledger, time, hash, from, to, funds: movement.funds() })
    }

    pub(crate) fn time(&self) -> Option<Timestamp> {
        self.content.as_ref().ok().map(|transfer| transfer.time)
    }
}

impl LedgerTransfer {
    /// The same for all the transfers of one operation.
    pub(crate) fn operation(&self) -> (TransactionHash, &str) {
        (self.hash, self.id.split_once('-').map_or(&self.id, |(operation, _)| operation))
    }
}

impl Unreadable {
    pub(super) fn new(cause: impl ToString, text: &str) -> Self {
        let text = text.get(..text.floor_char_boundary(LONGEST_KEPT)).unwrap_or_default();
        Self { cause: cause.to_string(), text: text.to_owned() }
    }
}

impl Collector {
    pub(super) fn new(wanted: Wanted, first: u32) -> Self {
        Self {
            wanted,
            first,
            events: Vec::new(),
            into_entries: Vec::new(),
            ledgers: BTreeMap::new(),
            names: HashSet::default(),
            effort: Duration::ZERO,
        }
    }

    /// Runs `parse` on a thread that serves no payments.
    pub(super) async fn fill<T: Send + 'static>(
        mut self,
        parse: impl FnOnce(&mut Self) -> anyhow::Result<T> + Send + 'static,
    ) -> anyhow::Result<(T, Self)> {
        blocking(move || {
            let began = Instant::now();
            let outcome = parse(&mut self)?;
            self.effort += began.elapsed();
            Ok((outcome, self))
        })
        .await
    }

    /// The ledger that it has come to.
    pub(super) fn ledger(&self) -> u32 {
        self.ledgers.last_key_value().map_or(self.first, |(ledger, _)| *ledger)
    }

    /// Whether neither this batch nor an earlier one has had the event of this name.
    pub(super) fn is_new(&mut self, ledger: u32, name: String) -> bool {
        ledger >= self.first && self.names.insert(name)
    }

    /// Says which ledger the next events are in.
    pub(super) fn enter(&mut self, ledger: u32, closed_at: Timestamp) -> anyhow::Result<()> {
        ensure!(ledger >= self.ledger(), "it gave ledger {ledger} out of order");
        self.ledgers.entry(ledger).or_default().closed_at = Some(closed_at);
        Ok(())
    }

    pub(super) fn has_seen(&self, ledger: u32) -> bool {
        self.ledgers.contains_key(&ledger)
    }

    /// Notes that the server has this ledger's classic payments.
    pub(super) fn note_classic(&mut self) {
        self.seen().has_classic = true;
    }

    pub(super) fn is_watched(&self, address: &Address) -> bool {
        self.wanted.addresses.contains(address)
    }

    /// Counts a movement, and says whether it was kept.
    pub(super) fn add(&mut self, content: Result<Option<LedgerTransfer>, Unreadable>) -> bool {
        let ledger = self.ledger();
        let place = self.seen().movements;
        self.seen().movements = place.saturating_add(1);
        let is_ours = |LedgerTransfer { movement, .. }: &LedgerTransfer| {
            let sender = movement.sender();
            let to = movement.to;
            sender != Some(to) && sender.iter().chain([&to]).any(|one| self.is_watched(one))
        };
        let kept = content.map(|transfer| transfer.filter(is_ours)).transpose();
        let is_kept = kept.is_some();
        self.events.extend(kept.map(|content| Event { ledger, place, content }));
        is_kept
    }

    /// Drops what comes after `last`, which the next batch reads again.
    pub(super) fn finish(mut self, last: u32, closed_at: Option<Timestamp>) -> Option<Batch> {
        self.events.retain(|event| event.ledger <= last);
        self.ledgers.retain(|ledger, _| *ledger <= last);
        let having = |has_classic| {
            let all = self.ledgers.iter().filter(move |(_, seen)| seen.has_classic == has_classic);
            all.map(|(ledger, _)| *ledger)
        };
        let without_classic = having(false).next().zip(having(false).next_back());
        (last >= self.first).then(|| Batch {
            ledgers: self.first..=last,
            closed_at: closed_at.or(self.ledgers.values().rev().find_map(|seen| seen.closed_at)),
            without_classic: without_classic.map(|(first, last)| first..=last),
            with_classic: having(true).collect(),
            events: self.events,
            into_entries: self.into_entries,
            effort: self.effort,
        })
    }

    fn seen(&mut self) -> &mut Seen {
        self.ledgers.entry(self.ledger()).or_default()
    }
}
