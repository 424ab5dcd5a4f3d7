//! The admin listener: metrics and probes.

use http::{Method, StatusCode};

use crate::{
    proxy::Proxy,
    web::{self, Problem, Request, Response},
};

pub(crate) fn answer(proxy: &Proxy, request: &Request) -> Response {
    const ROUTES: &str = "The admin listener has GET /metrics, /healthz and /readyz.";
    if !matches!(*request.method(), Method::GET | Method::HEAD) {
        return Problem::WrongMethod { allow: "GET, HEAD", detail: ROUTES }.into_response();
    }
    match request.uri().path() {
        "/healthz" => web::text(StatusCode::OK, "ok\n"),
        "/readyz" => match obstacle(proxy) {
            None => web::text(StatusCode::OK, "ready\n"),
            Some(why) => web::text(StatusCode::SERVICE_UNAVAILABLE, format!("not ready: {why}\n")),
        },
        "/metrics" => match proxy.metrics.render() {
            Ok(metrics) => web::respond(StatusCode::OK, prometheus::TEXT_FORMAT, metrics),
            Err(error) => web::text(StatusCode::INTERNAL_SERVER_ERROR, error.to_string()),
        },
        _ => Problem::NotFound(ROUTES).into_response(),
    }
}

/// What keeps a clean transaction from being screened now.
fn obstacle(proxy: &Proxy) -> Option<&'static str> {
    if proxy.draining.is_cancelled() {
        Some("shutting down")
    } else if !proxy.network.is_known() {
        Some("Horizon has not yet said which network it serves")
    } else if !proxy.screener.is_ready() {
        Some("the directory cannot be consulted")
    } else {
        None
    }
}
