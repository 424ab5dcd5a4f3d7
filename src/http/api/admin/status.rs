//! `/api/status` and `/api/activity`: how this guard is, and what all on its store have decided.

use std::time::Duration;

use http::StatusCode;
use jiff::{RoundMode, Timestamp, TimestampRound, Unit};
use serde_json::json;

use super::probes::obstacle;
use crate::{
    http::{
        api::App,
        web,
        web::{Problem, Response},
    },
    policy::Decision,
    upstream::{Member, known_protocol},
};

const HOUR: Duration = Duration::from_hours(1);
const HOURS: u32 = 24;

pub(super) fn now(App { proxy, store, policy: live, listing_requests, .. }: &App) -> Response {
    let (metrics, directory, policy) =
        (&proxy.metrics, &proxy.screener.directory, proxy.screener.policy());
    let rules = policy
        .rules
        .iter()
        .map(|rule| json!({"name": rule.name, "check": rule.check_name(), "action": rule.action}));
    let horizons = proxy
        .upstreams
        .horizons
        .iter()
        .map(|member| json!({"name": member.upstream.to_string(), "up": member.is_up()}));
    let document = json!({
        "version": env!("CARGO_PKG_VERSION"),
        "obstacle": obstacle(proxy),
        "faults": metrics.faults.all(),
        "warnings": proxy.screener.warnings(),
        "directory": {
            "version": directory.snapshot().version().to_string(),
            "read_at": directory.read_at(),
            "entries": metrics.directory_entries.get(),
            "private_entries": metrics.list_entries.get(),
            "blocked_domains": metrics.blocked_domains.get(),
        },
        "policy": {"name": live.name, "version": policy.version, "rules": Vec::from_iter(rules)},
        "network": proxy.upstreams.passphrase(),
        "protocol": {"network": metrics.network_protocol.get(), "guard": known_protocol()},
        "horizons": Vec::from_iter(horizons),
        "rpc": proxy.upstreams.rpc.as_ref().map(|rpc| rpc.upstream.to_string()),
        "rpc_up": proxy.upstreams.rpc.as_ref().map(Member::is_up),
        "store": store.to_string(),
        "decision_log": proxy.decision_log.mode,
        "listing_requests": listing_requests.is_some(),
    });
    web::json(StatusCode::OK, &document)
}

/// Decisions in each of the last 24 hours, the current one last.
pub(super) async fn activity(app: &App) -> Result<Response, Problem> {
    let down = TimestampRound::new().smallest(Unit::Hour).mode(RoundMode::Floor);
    let this_hour = Timestamp::now().round(down).unwrap_or_default();
    let (records, mut hours) = (app.proxy.decision_log.records(), Vec::new());
    for ago in (0..HOURS).rev() {
        let since = this_hour.saturating_sub(HOUR * ago).unwrap_or_default();
        let until = since.saturating_add(HOUR).unwrap_or_default();
        let count = |decision| records.count_between(decision, since, until);
        hours.push(json!({
            "time": since,
            "forward": count(Decision::Forward).await?,
            "annotate": count(Decision::Annotate).await?,
            "reject": count(Decision::Reject).await?,
        }));
    }
    Ok(web::json(StatusCode::OK, &hours))
}
