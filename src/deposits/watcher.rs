//! Follows the ledger, and records each deposit to a watched address exactly once.
//!
//! Every replica may read the same ledgers. Only the first to move the cursor stores them.

use std::{mem::take, sync::Arc, time::Duration};

use anyhow::{Context, bail, ensure};
use arc_swap::{ArcSwap, ArcSwapOption};
use foldhash::HashSet;
use jiff::Timestamp;
use tokio::time::{Instant, sleep};

use super::{
    cursor::Cursor,
    deposit::ledger_of,
    gaps::Gap,
    health::{WatcherMetrics, WatcherProgress},
    pace::Pace,
    recording::{Recorder, Recording, split_off_a_commit},
    rewind::rewind,
    unrecorded::UnrecordedPayment,
    watch_list::{WatchList, Watched},
};
use crate::{
    gate::Screener,
    ledger::{Batch, Event, Feed, Unreadable, Wanted},
    store::Store,
    support::{
        metrics::{Metrics, count},
        net::backoff,
        text::printable,
    },
    transaction::Address,
    upstream::{Service, Upstreams},
};

const RPC_POLL: Duration = Duration::from_secs(1);
/// Each poll takes three requests of Horizon's rate limit, which by default is one a second.
const HORIZON_POLL: Duration = Duration::from_secs(5);
const REPORT_INTERVAL: Duration = Duration::from_secs(1);

const FIRST_RETRY: Duration = Duration::from_millis(500);
const LONGEST_RETRY: Duration = Duration::from_secs(10);

/// What the operator has said.
pub(crate) struct WatcherConfig {
    pub(crate) watched: Vec<Watched>,
    /// Where to begin if the store has no cursor. `None` is the latest ledger.
    pub(crate) from: Option<u32>,
    /// For how long a payee counts as recent.
    pub(crate) look_back: Duration,
    /// Whether the decision log can tell what the guard has cleared.
    pub(crate) has_log: bool,
}

/// The deposit watcher of one guard.
pub(crate) struct Watcher {
    store: Store,
    screener: Arc<Screener>,
    upstreams: Arc<Upstreams>,
    list: WatchList,
    /// Those of every replica, as last read.
    addresses: ArcSwap<HashSet<Address>>,
    from: Option<u32>,
    look_back: Duration,
    has_log: bool,
    /// As last read, so that the status needs no store.
    progress: ArcSwap<WatcherProgress>,
    /// Why the last step failed.
    failure: ArcSwapOption<String>,
    metrics: Arc<Metrics>,
    own_metrics: WatcherMetrics,
}

/// What is carried from one step to the next. None of it need survive a restart.
struct Reading<'a> {
    feed: Feed<'a>,
    pace: Pace,
    start: Option<u32>,
    /// With their revision.
    addresses: Option<(i64, Arc<HashSet<Address>>)>,
}

impl Watcher {
    pub(crate) async fn open(
        WatcherConfig { watched, from, look_back, has_log }: WatcherConfig,
        store: Store,
        screener: Arc<Screener>,
        upstreams: Arc<Upstreams>,
        metrics: Arc<Metrics>,
    ) -> anyhow::Result<Self> {
        let list = WatchList::open(watched, &store).await?;
        let progress =
            WatcherProgress::read(&store).await.with_context(|| format!("cannot use {store}"))?;
        if let Some(ledger) = progress.cursor.ledger {
            let ignored = from.map_or("", |_| "; --watch-from applies only the first time");
            tracing::info!(ledger, "the deposit watcher goes on from where it was{ignored}");
        }
        let own_metrics = WatcherMetrics::new(&metrics)?;
        own_metrics.show(&progress);
        let watcher = Self {
            store,
            screener,
            upstreams,
            list,
            from,
            look_back,
            has_log,
            addresses: ArcSwap::default(),
            progress: ArcSwap::from_pointee(progress),
            failure: ArcSwapOption::empty(),
            metrics,
            own_metrics,
        };
        watcher.blind_spots().for_each(|warning| tracing::warn!("{warning}"));
        Ok(watcher)
    }

    /// Never returns.
    pub(crate) async fn run(&self) {
        let follow_list = self.list.follow(&self.store, &self.metrics.faults);
        tokio::join!(self.keep_reading(), self.keep_reporting(), follow_list);
    }

    pub(crate) fn reload(&self) {
        self.list.reload();
    }

    pub(crate) fn source(&self) -> Service {
        Feed::service(&self.upstreams)
    }

    pub(crate) fn addresses(&self) -> Arc<HashSet<Address>> {
        self.addresses.load_full()
    }

    /// All that an operator should know, given `progress` or else the last that was read.
    pub(crate) fn warnings(&self, progress: Option<&WatcherProgress>) -> Vec<String> {
        let cached = self.progress.load();
        let failure = self.failure.load();
        let mut warnings = Vec::from_iter(failure.as_deref().cloned());
        warnings.extend(progress.unwrap_or(&cached).warnings(Timestamp::now()));
        warnings.extend(self.blind_spots().map(str::to_owned));
        warnings
    }

    /// What this set-up does not find.
    fn blind_spots(&self) -> impl Iterator<Item = &'static str> {
        let unscreened = (!self.screener.policy().lists_senders()).then_some(
            "no `listed` rule of the policy covers the role `source`, so a deposit from a listed \
             address is not flagged",
        );
        Feed::blind_spot(&self.upstreams).into_iter().chain(unscreened)
    }

    async fn keep_reading(&self) {
        let Some(ledger) = self.screener.ledger() else { return };
        let feed = Feed::new(ledger);
        let pace = Pace::new(&self.screener);
        let mut reading = Reading { feed, pace, start: self.from, addresses: None };
        let mut waits = backoff(FIRST_RETRY, LONGEST_RETRY);
        let poll = if self.source() == Service::Rpc { RPC_POLL } else { HORIZON_POLL };
        loop {
            let outcome = self.step(&mut reading).await;
            self.note(outcome.as_ref().err());
            match outcome {
                Ok(has_more) => {
                    waits = backoff(FIRST_RETRY, LONGEST_RETRY);
                    sleep(if has_more { Duration::ZERO } else { poll }).await;
                }
                Err(_) => sleep(waits.next().unwrap_or(LONGEST_RETRY)).await,
            }
        }
    }

    /// Reads and records one batch. Says whether there is more to read at once.
    async fn step(&self, reading: &mut Reading<'_>) -> anyhow::Result<bool> {
        let network = self.upstreams.network().await.context("the network is not known yet")?;
        let cursor = Cursor::read(&mut self.store.read().await?).await?;
        ensure!(
            cursor.network.is_none_or(|own| own == network),
            "{} has the deposits of another network; give this one a store of its own",
            self.store
        );
        let wanted =
            Wanted { network, addresses: self.addresses_at(cursor.revision, reading).await? };
        let first = match (cursor.ledger, reading.start) {
            (Some(last), _) => last.saturating_add(1),
            (None, Some(start)) => start,
            (None, None) => *reading.start.insert(reading.feed.newest(network).await?),
        };
        ensure!(self.screener.is_ready(), "the directory cannot be consulted");
        let Some(batch) = reading.feed.read(first, cursor.lull, &wanted).await? else {
            if let Some(last) = cursor.ledger.zip(cursor.closed_at)
                && let Some(kept) = reading.feed.other_history(last, network).await?
            {
                rewind(&cursor, kept, network, &self.store).await?;
            }
            // Nothing else would show a mistyped ledger, since there is no cursor to fall behind.
            let latest = reading.feed.latest.filter(|_| cursor.ledger.is_none());
            if let Some(latest) = latest.filter(|latest| first > latest.saturating_add(1)) {
                bail!("ledger {first} (--watch-from) has not closed yet; the latest is {latest}");
            }
            return Ok(false);
        };
        let is_latest = reading.feed.latest <= Some(*batch.ledgers.end());
        let cursor = Cursor { network: Some(network), first_ledger: Some(first), ..cursor };
        let is_stored = self.record(batch, first, cursor, wanted, &mut reading.pace).await?;
        Ok(!(is_stored && is_latest))
    }

    async fn addresses_at(
        &self,
        revision: i64,
        reading: &mut Reading<'_>,
    ) -> anyhow::Result<Arc<HashSet<Address>>> {
        if let Some((_, known)) = reading.addresses.as_ref().filter(|(own, _)| *own == revision) {
            return Ok(Arc::clone(known));
        }
        let addresses = Arc::new(self.list.all(&self.store).await?);
        tracing::info!(addresses = addresses.len(), "watching for deposits");
        self.addresses.store(Arc::clone(&addresses));
        self.own_metrics.addresses.set(count(addresses.len()));
        reading.addresses = Some((revision, Arc::clone(&addresses)));
        Ok(addresses)
    }

    /// `first` is the ledger that was asked for. Says whether all of `batch` was stored.
    async fn record(
        &self,
        batch: Batch,
        first: u32,
        mut cursor: Cursor,
        wanted: Wanted,
        pace: &mut Pace,
    ) -> anyhow::Result<bool> {
        let Self { ref store, ref screener, look_back, .. } = *self;
        let recorder = Recorder { store, screener, wanted, look_back };
        let mut gaps = Gap::in_batch(&batch, first);
        let mut effort = batch.effort;
        let mut rest = batch.events.as_slice();
        let earlier_lull = cursor.lull;
        loop {
            let began = Instant::now();
            let events;
            (events, rest) = split_off_a_commit(rest);
            let (ledger, closed_at) = match rest.first() {
                Some(next) => (next.ledger - 1, events.iter().rev().find_map(Event::time)),
                None => (*batch.ledgers.end(), batch.closed_at),
            };
            let next = Cursor {
                ledger: Some(ledger),
                closed_at: closed_at.or(cursor.closed_at),
                lull: batch.lull_at(ledger, earlier_lull),
                ..cursor
            };
            let recording = recorder.screen(events).await?;
            let Wanted { network, addresses } = &recorder.wanted;
            let ledgers = cursor.ledger.map_or(0, |last| last.saturating_add(1))..=ledger;
            let departures = batch.departures(events, ledgers);
            let departures = departures.filter(|one| self.has_log && addresses.contains(&one.from));
            let unrecorded =
                UnrecordedPayment::among(departures, screener, store, *network).await?;
            let is_stored =
                self.commit(recording, &unrecorded, &take(&mut gaps), (&cursor, &next)).await?;
            pace.rest_after(take(&mut effort) + began.elapsed()).await;
            if !is_stored || rest.is_empty() {
                return Ok(is_stored);
            }
            cursor = next;
        }
    }

    /// `recording` is of all that lies between the two cursors. Says whether it was stored. It is
    /// not if the store's cursor is no longer `from`.
    async fn commit(
        &self,
        recording: Recording<'_>,
        unrecorded: &[UnrecordedPayment],
        gaps: &[Gap],
        (from, to): (&Cursor, &Cursor),
    ) -> anyhow::Result<bool> {
        let mut session = self.store.write().await?;
        if !from.move_to(to, &mut session).await? {
            session.commit().await?;
            return Ok(false);
        }
        let mut new_gaps: Vec<&Gap> = Vec::new();
        for gap in gaps {
            new_gaps.extend(gap.store(&mut session).await?.then_some(gap));
        }
        for payment in unrecorded {
            payment.notify(&mut session, Timestamp::now())?;
        }
        let recording = recording.store(&mut session).await?;
        session.commit().await?;

        new_gaps.iter().for_each(|gap| tracing::error!("{gap}"));
        unrecorded.iter().for_each(|payment| tracing::error!("{}", payment.sentence()));
        self.own_metrics.unrecorded.inc_by(unrecorded.len() as u64);
        self.report(&recording);
        if !recording.imitated.is_empty() {
            // So that a payment to the lookalike is found from now on, and not from the next poll.
            self.screener.read_overrides(&self.store).await.ok();
        }
        Ok(true)
    }

    fn report(&self, Recording { deposits, unreadable, .. }: &Recording<'_>) {
        for deposit in deposits {
            self.own_metrics.count(deposit.decision);
            deposit.log("recorded a deposit");
        }
        self.own_metrics.unreadable.inc_by(unreadable.len() as u64);
        if let Some((key, Unreadable { cause, .. })) = unreadable.first() {
            tracing::warn!(
                events = unreadable.len(),
                ledger = ledger_of(*key),
                "an event cannot be read, and is kept: {}",
                printable(cause)
            );
        }
    }

    /// Each distinct failure is logged once.
    fn note(&self, error: Option<&anyhow::Error>) {
        let failure =
            error.map(|error| Arc::new(format!("the deposit watcher has to wait: {error:#}")));
        self.own_metrics.is_failing.set(failure.is_some().into());
        if self.failure.swap(failure.clone()) != failure {
            match failure {
                Some(failure) => tracing::warn!("{failure}"),
                None => tracing::info!("the deposit watcher is reading again"),
            }
        }
    }

    /// Apart from the reading, so that it goes on while that hangs.
    async fn keep_reporting(&self) {
        let mut was_behind = false;
        loop {
            sleep(REPORT_INTERVAL).await;
            // The reading logs the store's outages.
            if let Ok(progress) = WatcherProgress::read(&self.store).await {
                self.own_metrics.show(&progress);
                self.progress.store(Arc::new(progress));
            }
            let lag = self.progress.load().lag(Timestamp::now());
            match (&lag, was_behind) {
                (Some(warning), false) => tracing::warn!("{warning}"),
                (None, true) => tracing::info!("the deposit watcher has caught up"),
                (Some(_), true) | (None, false) => {}
            }
            was_behind = lag.is_some();
        }
    }
}
