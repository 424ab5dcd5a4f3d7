//! What Prometheus and an orchestrator read. No key is needed.

use http::StatusCode;

use crate::http::{api::App, proxy::Proxy, web, web::Response};

pub(super) fn answer(App { proxy, .. }: &App, page: &str) -> Option<Response> {
    Some(match page {
        "healthz" => web::text(StatusCode::OK, "ok\n"),
        "readyz" => match obstacle(proxy) {
            None => web::text(StatusCode::OK, "ready\n"),
            Some(why) => web::text(StatusCode::SERVICE_UNAVAILABLE, format!("not ready: {why}\n")),
        },
        "metrics" => {
            proxy.screener.measure_idle_lists(&proxy.metrics);
            match proxy.metrics.render() {
                Ok(metrics) => web::respond(StatusCode::OK, prometheus::TEXT_FORMAT, metrics),
                Err(error) => web::text(StatusCode::INTERNAL_SERVER_ERROR, error.to_string()),
            }
        }
        _ => return None,
    })
}

/// What keeps a clean transaction from getting through now.
pub(super) fn obstacle(proxy: &Proxy) -> Option<&'static str> {
    if proxy.draining.is_cancelled() {
        Some("shutting down")
    } else if proxy.upstreams.passphrase().is_none() {
        Some("Horizon has not yet said which network it serves")
    } else if !proxy.screener.is_ready() {
        Some("the directory cannot be consulted")
    } else if !proxy.decision_log.is_ready() {
        Some("decisions cannot be recorded")
    } else {
        None
    }
}
