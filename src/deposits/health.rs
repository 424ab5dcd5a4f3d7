//! Whether the deposits in the store are all that there are: for the log, the metrics, the console
//! and a crediting job.

use std::time::Duration;

use jiff::Timestamp;
use prometheus::{Gauge, GaugeVec, IntCounter, IntCounterVec, IntGauge, Opts};
use serde::Serialize;
use strum::VariantArray;

use super::{
    cursor::Cursor,
    dropped::Dropped,
    gaps::{Cause, Gap},
    unreadable::UnreadableEvent,
};
use crate::{
    policy::Decision,
    store::{Result, Store},
    support::{
        metrics::{Metrics, count},
        time::before,
    },
};

/// A ledger closes about every five seconds.
const LONGEST_LAG: Duration = Duration::from_mins(2);

/// How long a gap or an unreadable event stays among the warnings.
const WARNING_LIFETIME: Duration = Duration::from_hours(24);

/// What the store says of the watcher's work, whichever replica did it.
#[derive(Debug, Default, Serialize)]
pub(crate) struct WatcherProgress {
    #[serde(flatten)]
    pub(crate) cursor: Cursor,
    pub(crate) gaps: Vec<Gap>,
    /// When the last event that could not be read was kept.
    last_unreadable_at: Option<Timestamp>,
    #[serde(skip)]
    dropped: Option<Dropped>,
}

/// The metrics of a guard that watches. Other guards have none of them.
pub(super) struct WatcherMetrics {
    deposits: IntCounterVec,
    pub(super) unreadable: IntCounter,
    pub(super) unrecorded: IntCounter,
    pub(super) addresses: IntGauge,
    dropped: IntGauge,
    pub(super) is_failing: IntGauge,
    ledger: IntGauge,
    closed_at: Gauge,
    last_gap: GaugeVec,
}

impl WatcherProgress {
    /// The cursor comes first, so that the gaps cover all ledgers up to it.
    pub(crate) async fn read(store: &Store) -> Result<Self> {
        let session = &mut store.read().await?;
        Ok(Self {
            cursor: Cursor::read(session).await?,
            gaps: Gap::newest(session).await?,
            last_unreadable_at: UnreadableEvent::last_noticed_at(session).await?,
            dropped: Dropped::read(session).await?,
        })
    }

    /// Sentences without their full stops.
    pub(crate) fn warnings(&self, now: Timestamp) -> Vec<String> {
        let is_recent = |time: Timestamp| time > before(now, WARNING_LIFETIME);
        let gaps = self.gaps.iter().filter(|gap| is_recent(gap.noticed_at)).map(Gap::to_string);
        let unreadable = self.last_unreadable_at.filter(|time| is_recent(*time)).map(|time| {
            format!("an event that may be a deposit could not be read at {time:.0}, and was kept")
        });
        let dropped = self.dropped.map(|dropped| dropped.to_string());
        self.lag(now).into_iter().chain(dropped).chain(gaps).chain(unreadable).collect()
    }

    /// A warning, if the watcher is behind.
    pub(super) fn lag(&self, now: Timestamp) -> Option<String> {
        let (ledger, closed_at) = self.cursor.ledger.zip(self.cursor.closed_at)?;
        (closed_at < before(now, LONGEST_LAG)).then(|| {
            format!("the deposit watcher is behind: it has read up to ledger {ledger}, of {closed_at:.0}")
        })
    }
}

impl WatcherMetrics {
    pub(super) fn new(all: &Metrics) -> prometheus::Result<Self> {
        let gauge = |name: &str, help: &str| all.add(IntGauge::new(name, help));
        let deposits = Opts::new("deposits_total", "Deposits that this guard has recorded.");
        let last_gap = Opts::new(
            "watcher_last_gap_timestamp_seconds",
            "When ledgers were last passed over or read in part; 0 if never.",
        );
        let metrics = Self {
            deposits: all.add(IntCounterVec::new(deposits, &["decision"]))?,
            unreadable: all.add(IntCounter::new(
                "unreadable_events_total",
                "Events that may be deposits, and could not be read.",
            ))?,
            unrecorded: all.add(IntCounter::new(
                "unrecorded_payments_total",
                "Transactions that took funds from an account with a limit, and were not cleared.",
            ))?,
            addresses: gauge("watched_addresses", "Addresses whose deposits are recorded.")?,
            dropped: gauge(
                "watcher_dropped_addresses",
                "Addresses that have left --watch, and are watched for an hour more.",
            )?,
            is_failing: gauge("watcher_failing", "1 while this guard's watcher cannot go on.")?,
            ledger: gauge("watcher_ledger", "The last ledger that has been read for deposits.")?,
            closed_at: all.add(Gauge::new(
                "watcher_ledger_timestamp_seconds",
                "About when that ledger closed; 0 if none has been read.",
            ))?,
            last_gap: all.add(GaugeVec::new(last_gap, &["cause"]))?,
        };
        for decision in Decision::ALL {
            metrics.deposits.with_label_values::<&str>(&[decision.into()]);
        }
        metrics.show(&WatcherProgress::default());
        Ok(metrics)
    }

    pub(super) fn count(&self, decision: Decision) {
        self.deposits.with_label_values::<&str>(&[decision.into()]).inc();
    }

    pub(super) fn show(&self, WatcherProgress { cursor, gaps, dropped, .. }: &WatcherProgress) {
        let seconds = |time: Option<Timestamp>| time.unwrap_or_default().as_second() as f64;
        self.ledger.set(cursor.ledger.unwrap_or(0).into());
        self.dropped.set(dropped.map_or(0, |dropped| count(dropped.addresses)));
        self.closed_at.set(seconds(cursor.closed_at));
        for cause in Cause::VARIANTS {
            let own = gaps.iter().filter(|gap| gap.cause == *cause).map(|gap| gap.noticed_at);
            self.last_gap.with_label_values::<&str>(&[cause.into()]).set(seconds(own.max()));
        }
    }
}
