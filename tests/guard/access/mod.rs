//! TLS, keys, roles, each client's share, and the audit trail.

mod audit;
mod keys;
mod roles;
mod shares;
mod tls;

use http::Method;

use crate::support::*;

fn forged() -> String {
    format!("hg_{}", "0".repeat(64))
}

async fn get_as(guard: &Guard, key: &str, path: &str) -> Answer {
    send(guard.request(Method::GET, path).header("x-api-key", key)).await
}

async fn ask_as(guard: &Guard, key: &str, method: Method, path: &str) -> Answer {
    send(guard.admin_request(method, path).header("x-api-key", key)).await
}

/// From now on, `/ledgers` is an event stream that stays open.
fn stream_ledgers(horizon: &Mock) {
    let mut senders = Vec::new();
    horizon.script(move |seen| {
        let (sender, events) = streamed("text/event-stream");
        senders.push(sender);
        (seen.uri == "/ledgers").then(|| events.into())
    });
}
