//! Prometheus metrics. Every label value comes from a fixed set, or is an HTTP status or the name
//! of a rule.

use prometheus::{
    Gauge, GaugeVec, Histogram, HistogramOpts, IntCounter, IntCounterVec, IntGauge, IntGaugeVec,
    Opts, Registry, TextEncoder, core::Collector,
};
use strum::VariantArray;

use super::log_output::take_dropped_lines;
use crate::{
    policy::{Decision, Verdict, check_names},
    support::faults::Faults,
};

const SCREENING_BUCKETS: [f64; 11] =
    [0.000_01, 0.000_05, 0.000_1, 0.000_5, 0.001, 0.01, 0.1, 0.5, 1.0, 2.5, 5.0];
const UPSTREAM_BUCKETS: [f64; 12] =
    [0.001, 0.005, 0.025, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0, 30.0, 60.0];

/// All the metrics of one guard.
pub(crate) struct Metrics {
    registry: Registry,
    decisions: Series<Decision>,
    findings: Series<(&'static str, Decision)>,
    cache_requests: IntCounterVec,
    log_lines_dropped: IntCounter,
    pub(crate) requests: IntCounterVec,
    pub(crate) screening_duration: Histogram,
    pub(crate) upstream_duration: Histogram,
    pub(crate) record_duration: Histogram,
    pub(crate) store_writable: IntGauge,
    pub(crate) store_failures: IntCounter,
    pub(crate) store_last_sync: Gauge,
    /// These two have no labels, and are absent until they are measured, since 0 would mislead.
    pub(crate) store_size: IntGaugeVec,
    pub(crate) store_free: IntGaugeVec,
    pub(crate) webhooks: IntCounterVec,
    pub(crate) notifications: IntCounterVec,
    pub(crate) limit_used: GaugeVec,
    pub(crate) approvals_pending: IntGauge,
    pub(crate) freezes: IntGauge,
    pub(crate) frozen_submissions: IntCounter,
    pub(crate) open_transactions: IntGauge,
    pub(crate) follow_ups: IntCounterVec,
    pub(crate) simulations: IntCounterVec,
    pub(crate) horizon_up: IntGaugeVec,
    pub(crate) rpc_up: IntGaugeVec,
    pub(crate) network_protocol: IntGauge,
    pub(crate) protocol_is_newer: IntGauge,
    pub(crate) clock_skew: Gauge,
    pub(crate) faults: Faults,
    pub(crate) directory_entries: IntGauge,
    pub(crate) list_entries: IntGauge,
    pub(crate) idle_lists: IntGaugeVec,
    pub(crate) blocked_domains: IntGauge,
    pub(crate) directory_last_sync: Gauge,
    pub(crate) directory_sync_failures: IntCounter,
}

/// A counter for each value that some labels can have, found without hashing them.
struct Series<L>(Vec<(L, IntCounter)>);

impl<L: PartialEq> Series<L> {
    fn count(&self, labels: L) {
        self.0.iter().filter(|(own, _)| *own == labels).for_each(|(_, counter)| counter.inc());
    }
}

/// The counters of one cache.
#[derive(Clone)]
pub(crate) struct CacheCounters {
    pub(crate) hits: IntCounter,
    pub(crate) misses: IntCounter,
}

/// The values of the `cache` label.
#[derive(Clone, Copy, strum::IntoStaticStr, VariantArray)]
#[strum(serialize_all = "snake_case")]
pub(crate) enum CacheName {
    /// Look-ups of single addresses.
    Directory,
    /// A directory service's answers to SEP-37 queries.
    DirectoryPages,
    /// Horizon's answers to the guard's own questions.
    Ledger,
    /// Accounts' histories, for trust scores.
    History,
}

impl Metrics {
    pub(crate) fn new() -> prometheus::Result<Self> {
        let registry = Registry::new_custom(Some("horizon_guard".to_owned()), None)?;
        let counters = |name: &str, help: &str, labels: &[&str]| {
            register(&registry, IntCounterVec::new(Opts::new(name, help), labels))
        };
        let histogram = |name: &str, help: &str, buckets: &[f64]| {
            let options = HistogramOpts::new(name, help).buckets(buckets.to_vec());
            register(&registry, Histogram::with_opts(options))
        };
        let gauge = |name: &str, help: &str| register(&registry, IntGauge::new(name, help));
        let counter = |name: &str, help: &str| register(&registry, IntCounter::new(name, help));
        let time = |name: &str, help: &str| register(&registry, Gauge::new(name, help));
        let gauges = |name: &str, help: &str, labels: &[&str]| {
            register(&registry, IntGaugeVec::new(Opts::new(name, help), labels))
        };
        let decisions = counters("decisions_total", "Submissions decided.", &["decision"])?;
        let decisions =
            Decision::ALL.map(|one| (one, decisions.with_label_values::<&str>(&[one.into()])));
        let findings =
            counters("findings_total", "Findings on submissions.", &["check", "action"])?;
        let actions = Decision::ALL.into_iter().filter(|action| action.has_findings());
        let findings = check_names().flat_map(|check| {
            let findings = &findings;
            actions.clone().map(move |action| {
                ((check, action), findings.with_label_values::<&str>(&[check, action.into()]))
            })
        });
        let limit_used =
            Opts::new("limit_used_ratio", "The largest share that is used of a limit.");
        let metrics = Self {
            decisions: Series(decisions.into()),
            findings: Series(findings.collect()),
            cache_requests: counters("cache_requests_total", "Cache reads.", &["cache", "result"])?,
            log_lines_dropped: counter(
                "log_lines_dropped_total",
                "Log lines lost because stderr was read too slowly.",
            )?,
            requests: counters("requests_total", "Public requests.", &["route", "status"])?,
            screening_duration: histogram(
                "screening_duration_seconds",
                "Time to screen a submission, look-ups included.",
                &SCREENING_BUCKETS,
            )?,
            upstream_duration: histogram(
                "upstream_duration_seconds",
                "Time until Horizon or RPC began to answer a client's request, or failed to.",
                &UPSTREAM_BUCKETS,
            )?,
            record_duration: histogram(
                "record_duration_seconds",
                "Time that a submission waited for the decision log.",
                &UPSTREAM_BUCKETS,
            )?,
            store_writable: gauge("store_writable", "0 while the decision log cannot be written.")?,
            store_failures: counter("store_failures_total", "Failed writes of the decision log.")?,
            store_last_sync: time(
                "store_last_sync_timestamp_seconds",
                "When the operator's entries and exceptions were last read.",
            )?,
            store_size: gauges("store_size_bytes", "The size of the database.", &[])?,
            store_free: gauges(
                "store_free_bytes",
                "The free space on the disk of SQLite's file.",
                &[],
            )?,
            webhooks: counters(
                "webhook_attempts_total",
                "Attempts to deliver an alert.",
                &["result"],
            )?,
            notifications: counters(
                "notification_attempts_total",
                "Attempts to deliver a notification.",
                &["result"],
            )?,
            limit_used: register(&registry, GaugeVec::new(limit_used, &["rule"]))?,
            approvals_pending: gauge("approvals_pending", "Requests that wait for a vote.")?,
            freezes: gauge("freezes", "Freezes that hold.")?,
            frozen_submissions: counter(
                "frozen_submissions_total",
                "Submissions that a freeze stopped.",
            )?,
            open_transactions: gauge(
                "open_transactions",
                "Records whose outcome is being looked up.",
            )?,
            follow_ups: counters("follow_ups_total", "Look-ups that have ended.", &["result"])?,
            simulations: counters("simulations_total", "Calls tried for a check.", &["status"])?,
            horizon_up: gauges("horizon_up", "Whether the Nth --horizon answers.", &["horizon"])?,
            rpc_up: gauges("rpc_up", "Whether the Nth --rpc answers.", &["rpc"])?,
            network_protocol: gauge("network_protocol_version", "As Horizon or RPC reports it.")?,
            protocol_is_newer: gauge(
                "protocol_newer_than_guard",
                "1 if the guard needs an upgrade to decode all transactions.",
            )?,
            clock_skew: time("clock_skew_seconds", "How far the clock is ahead of the ledger's.")?,
            faults: Faults::new(gauges(
                "reload_failing",
                "Policy files, directories, lists and certificates whose last read failed.",
                &["kind"],
            )?),
            directory_entries: gauge("directory_entries", "Public entries in memory.")?,
            list_entries: gauge("list_entries", "Entries of private lists.")?,
            idle_lists: gauges(
                "idle_lists",
                "Private lists that can affect no verdict.",
                &["reason"],
            )?,
            blocked_domains: gauge("blocked_domains", "Blocked domains in memory.")?,
            directory_last_sync: time(
                "directory_last_sync_timestamp_seconds",
                "The oldest of the last good reads of each directory and list; 0 if one has none.",
            )?,
            directory_sync_failures: counter(
                "directory_sync_failures_total",
                "Failed reads of a directory or list.",
            )?,
            registry,
        };
        // A series that first appears with its first event hides that event from `rate()`.
        for name in CacheName::VARIANTS {
            metrics.cache(*name);
        }
        Ok(metrics)
    }

    pub(crate) fn count_decision(&self, verdict: &Verdict) {
        self.decisions.count(verdict.decision);
        verdict.findings.iter().for_each(|found| self.findings.count((found.check, found.action)));
    }

    /// For a part of the guard that not every set-up has, and whose zeros would mislead.
    pub(crate) fn add<M: Collector + Clone + 'static>(
        &self,
        metric: prometheus::Result<M>,
    ) -> prometheus::Result<M> {
        register(&self.registry, metric)
    }

    pub(crate) fn cache(&self, name: CacheName) -> CacheCounters {
        let counter = |result| self.cache_requests.with_label_values(&[name.into(), result]);
        CacheCounters { hits: counter("hit"), misses: counter("miss") }
    }

    pub(crate) fn render(&self) -> prometheus::Result<String> {
        self.log_lines_dropped.inc_by(take_dropped_lines());
        TextEncoder::new().encode_to_string(&self.registry.gather())
    }
}

/// A size, as a gauge takes it.
pub(crate) fn count(size: usize) -> i64 {
    i64::try_from(size).unwrap_or(i64::MAX)
}

fn register<M: Collector + Clone + 'static>(
    registry: &Registry,
    metric: prometheus::Result<M>,
) -> prometheus::Result<M> {
    let metric = metric?;
    registry.register(Box::new(metric.clone()))?;
    Ok(metric)
}
