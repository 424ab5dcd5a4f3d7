//! How this guard is: the probes and metrics, which need no key, and `/api/status`.

use std::sync::Arc;

use http::StatusCode;
use serde_json::json;
use tokio_util::sync::CancellationToken;

use crate::{
    controls::Freezes,
    decision_log::LogMode,
    deposits::Watcher,
    gate::{Gate, Screener},
    http::web::{self, Response},
    store::ApiKey,
    support::metrics::Metrics,
    upstream::{Member, Upstreams, known_protocol},
};

/// Reports on a running guard.
pub(crate) struct Status {
    pub(crate) gate: Arc<Gate>,
    pub(crate) screener: Arc<Screener>,
    pub(crate) upstreams: Arc<Upstreams>,
    pub(crate) watcher: Option<Arc<Watcher>>,
    pub(crate) metrics: Arc<Metrics>,
    pub(crate) draining: CancellationToken,
    pub(crate) setup: Setup,
}

/// The choices that the guard was started with, as `/api/status` shows them.
pub(crate) struct Setup {
    pub(crate) policy: String,
    pub(crate) store: String,
    pub(crate) decision_log: LogMode,
    pub(crate) listing_requests: bool,
}

impl Status {
    /// What Prometheus or an orchestrator reads at `/{page}`.
    pub(super) fn probe(&self, page: &str) -> Option<Response> {
        Some(match page {
            "healthz" => web::text(StatusCode::OK, "ok\n"),
            "readyz" => match self.obstacle() {
                None => web::text(StatusCode::OK, "ready\n"),
                Some(why) => {
                    web::text(StatusCode::SERVICE_UNAVAILABLE, format!("not ready: {why}\n"))
                }
            },
            "metrics" => {
                self.screener.measure_idle_lists(&self.metrics);
                match self.metrics.render() {
                    Ok(metrics) => web::respond(StatusCode::OK, prometheus::TEXT_FORMAT, metrics),
                    Err(error) => web::text(StatusCode::INTERNAL_SERVER_ERROR, error.to_string()),
                }
            }
            _ => return None,
        })
    }

    pub(super) fn report(&self, key: &ApiKey, freezes: &Freezes) -> Response {
        let Self { screener, upstreams, metrics, setup, .. } = self;
        let (directory, policy) = (&screener.directory, screener.policy());
        let rules = policy.rules.iter().map(
            |rule| json!({"name": rule.name, "check": rule.check_name(), "action": rule.action}),
        );
        let servers = |all: &[Member]| {
            let shown = |one: &Member| json!({"name": one.upstream.to_string(), "up": one.is_up()});
            Vec::from_iter(all.iter().map(shown))
        };
        let mut warnings = screener.warnings();
        warnings.extend(self.watcher.iter().flat_map(|watcher| watcher.warnings(None)));
        let document = json!({
            "version": env!("CARGO_PKG_VERSION"),
            "obstacle": self.obstacle(),
            "key": {"name": key.name, "role": key.role},
            "freezes": Vec::from_iter(freezes.iter()),
            "faults": metrics.faults.all(),
            "warnings": warnings,
            "directory": {
                "version": directory.snapshot().version().to_string(),
                "read_at": directory.read_at(),
                "entries": metrics.directory_entries.get(),
                "private_entries": metrics.list_entries.get(),
                "blocked_domains": metrics.blocked_domains.get(),
            },
            "policy": {
                "name": setup.policy,
                "version": policy.version,
                "rules": Vec::from_iter(rules),
                "listed_tags": policy.needs.listed_tags,
                "allowing_tags": policy.needs.allowing_tags,
            },
            "network": upstreams.passphrase(),
            "protocol": {"network": metrics.network_protocol.get(), "guard": known_protocol()},
            "horizons": servers(&upstreams.horizons),
            "rpcs": servers(&upstreams.rpcs),
            "rpc": upstreams.rpcs.first().map(|rpc| rpc.upstream.to_string()),
            "rpc_up": upstreams.rpcs.first().map(Member::is_up),
            "store": setup.store,
            "decision_log": setup.decision_log,
            "listing_requests": setup.listing_requests,
        });
        web::json(StatusCode::OK, &document)
    }

    /// What keeps a clean transaction from getting through now.
    fn obstacle(&self) -> Option<&'static str> {
        if self.draining.is_cancelled() { Some("shutting down") } else { self.gate.obstacle() }
    }
}
