//! How this guard is: the probes and metrics, which need no key, `/api/status` and its policies.

use std::sync::Arc;

use http::StatusCode;
use serde_json::{Map, Value, json};

use super::{Admin, ApiCall};
use crate::{
    access::CachedKey,
    controls::ApprovalRequest,
    deposits::Watcher,
    gate::{Cosigner, Gate, PolicySlot, Screener},
    http::web::{self, Handled, Problem, Response},
    policy::{Limit, Rule},
    upstream::{Member, known_protocol},
};

/// The watched addresses that the status names.
const NAMED: usize = 10;

impl Admin {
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
                self.gate.screener.measure_idle_lists(&self.gate.metrics);
                match self.gate.metrics.render() {
                    Ok(metrics) => web::respond(StatusCode::OK, prometheus::TEXT_FORMAT, metrics),
                    Err(error) => web::text(StatusCode::INTERNAL_SERVER_ERROR, error.to_string()),
                }
            }
            _ => return None,
        })
    }

    /// Keys and flags that do not fit together.
    pub(crate) fn key_warnings(&self) -> Vec<String> {
        let policies = &self.gate.screener.policies;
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
        } else if self.require_key && self.access.keys.is_outdated() {
            "API keys cannot be checked"
        } else {
            self.gate.obstacle()?
        };
        Some(match self.gate.screener.directory.download_progress() {
            Some(progress) => format!("{obstacle}; {progress}"),
            None => obstacle.to_owned(),
        })
    }
}

pub(super) async fn report(ApiCall { admin, who, store, .. }: ApiCall<'_>) -> Handled {
    let Gate { screener, log, controls, cosigner, upstreams, metrics } = &*admin.gate;
    let Screener { directory, policies, .. } = &**screener;
    let servers = |all: &[Member]| {
        let shown = |one: &Member| json!({"name": one.upstream.to_string(), "up": one.is_up()});
        Vec::from_iter(all.iter().map(shown))
    };
    let mut warnings = screener.warnings();
    warnings.extend(admin.watcher.iter().flat_map(|watcher| watcher.warnings(None)));
    warnings.extend(admin.key_warnings());
    let document = json!({
        "version": env!("CARGO_PKG_VERSION"),
        "obstacle": admin.obstacle(),
        "key": {"name": who.name, "role": who.role},
        "freezes": Vec::from_iter(controls.state().freezes.iter()),
        "waiting": {
            "approvals": ApprovalRequest::count_pending(store).await.ok(),
            "listing_requests": store.count_pending_proposals().await.ok(),
        },
        "watched": admin.watcher.as_deref().map(watched),
        "cosigner": cosigner.as_ref().map(Cosigner::status),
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
        "store": store.to_string(),
        "decision_log": log.mode,
        "listing_requests": admin.listing_requests,
        "require_key": admin.require_key,
        "tls": admin.tls,
    });
    Ok(web::json(StatusCode::OK, &document))
}

pub(super) async fn policy(call: ApiCall<'_>) -> Handled {
    let unknown = Problem::NotFound("No policy of this version has been in force.");
    Ok(web::text(StatusCode::OK, call.store.policy(call.subject()).await?.ok_or(unknown)?))
}

fn watched(watcher: &Watcher) -> Value {
    let all = watcher.addresses();
    let mut first = Vec::from_iter(all.iter());
    first.sort_unstable();
    first.truncate(NAMED);
    json!({"count": all.len(), "addresses": first})
}

fn describe_rule(rule: &Rule) -> Value {
    let terms = |limit: &Limit| {
        json!({
            "asset": limit.asset.map_or("other".to_owned(), |asset| asset.to_string()),
            "max": limit.max.to_string(),
            "window": limit.window_text,
            "exempt": Vec::from_iter(limit.exempt.each()),
            "per": if limit.is_per_payee { "payee" } else { "account" },
        })
    };
    json!({
        "name": rule.name,
        "check": rule.check_name(),
        "action": rule.action,
        "approvals": rule.approvals,
        "accounts": rule.accounts().map(|accounts| accounts.each()),
        "limit": rule.limit().map(terms),
    })
}

fn describe(slot: &PolicySlot) -> Value {
    let policy = slot.get();
    let rules = policy.rules.iter().map(|rule| describe_rule(rule));
    json!({
        "name": slot.source,
        "version": policy.version,
        "rules": Vec::from_iter(rules),
        "listed_tags": policy.needs.listed_tags,
        "rejected_tags": Vec::from_iter(policy.needs.listed_tags.iter().filter(|tag| policy.stops_payments_to(tag))),
        "allowing_tags": policy.needs.allowing_tags,
    })
}
