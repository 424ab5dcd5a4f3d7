//! How this guard is: the probes and metrics, which need no key, and `/api/status`.

use std::sync::Arc;

use http::StatusCode;
use serde_json::{Map, Value, json};
use tokio_util::sync::CancellationToken;

use crate::{
    access::{Access, CachedKey},
    controls::Freezes,
    deposits::Watcher,
    gate::LogMode,
    gate::{Gate, PolicySlot, Screener},
    http::web::{self, Response},
    store::Principal,
    support::metrics::Metrics,
    upstream::{Member, Upstreams, known_protocol},
};

/// Reports on a running guard.
pub(crate) struct Status {
    pub(crate) access: Arc<Access>,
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
    pub(crate) store: String,
    pub(crate) decision_log: LogMode,
    pub(crate) listing_requests: bool,
    pub(crate) require_key: bool,
    pub(crate) tls: bool,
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

    pub(super) fn report(&self, who: &Principal, freezes: &Freezes) -> Response {
        let Self { screener, upstreams, metrics, setup, .. } = self;
        let Screener { directory, policies, .. } = &**screener;
        let servers = |all: &[Member]| {
            let shown = |one: &Member| json!({"name": one.upstream.to_string(), "up": one.is_up()});
            Vec::from_iter(all.iter().map(shown))
        };
        let mut warnings = screener.warnings();
        warnings.extend(self.watcher.iter().flat_map(|watcher| watcher.warnings(None)));
        warnings.extend(self.key_warnings());
        let document = json!({
            "version": env!("CARGO_PKG_VERSION"),
            "obstacle": self.obstacle(),
            "key": {"name": who.name, "role": who.role},
            "freezes": Vec::from_iter(freezes.iter()),
            "faults": metrics.faults.all(),
            "warnings": warnings,
            "directory": {
                "version": directory.snapshot().version().to_string(),
                "read_at": directory.read_at(),
                "entries": directory.public_entries(),
                "private_entries": directory.snapshot().private_entries(),
                "blocked_domains": directory.blocked_domains().len(),
            },
            "policy": describe(&policies.main),
            "client_policies": Map::from_iter(
                policies.slots().filter_map(|slot| Some((slot.name.clone()?, describe(slot))))
            ),
            "network": upstreams.passphrase(),
            "protocol": {"network": upstreams.protocol(), "guard": known_protocol()},
            "horizons": servers(&upstreams.horizons),
            "rpcs": servers(&upstreams.rpcs),
            "rpc": upstreams.rpcs.first().map(|rpc| rpc.upstream.to_string()),
            "rpc_up": upstreams.rpcs.first().map(Member::is_up),
            "store": setup.store,
            "decision_log": setup.decision_log,
            "listing_requests": setup.listing_requests,
            "require_key": setup.require_key,
            "tls": setup.tls,
        });
        web::json(StatusCode::OK, &document)
    }

    /// Keys and flags that do not fit together.
    pub(crate) fn key_warnings(&self) -> Vec<String> {
        let policies = &self.screener.policies;
        let mut warnings = Vec::new();
        for CachedKey { key, .. } in self.access.keys.live().iter().map(Arc::as_ref) {
            let policy = key.terms.policy.as_deref();
            if let (Some(policy), None) = (policy, policies.select(policy)) {
                let name = &key.name;
                warnings.push(format!(
                    "the key {name} is refused, since no --client-policy is named {policy}"
                ));
            }
        }
        warnings.sort();
        warnings
    }

    /// What keeps a clean transaction from getting through now.
    fn obstacle(&self) -> Option<String> {
        let obstacle = if self.draining.is_cancelled() {
            "shutting down"
        } else if self.setup.require_key && self.access.keys.is_outdated() {
            "API keys cannot be checked"
        } else {
            self.gate.obstacle()?
        };
        Some(match self.screener.directory.download_progress() {
            Some(progress) => format!("{obstacle}; {progress}"),
            None => obstacle.to_owned(),
        })
    }
}

fn describe(slot: &PolicySlot) -> Value {
    let policy = slot.get();
    let rules = policy
        .rules
        .iter()
        .map(|rule| json!({"name": rule.name, "check": rule.check_name(), "action": rule.action}));
    json!({
        "name": slot.source,
        "version": policy.version,
        "rules": Vec::from_iter(rules),
        "listed_tags": policy.needs.listed_tags,
        "allowing_tags": policy.needs.allowing_tags,
    })
}
