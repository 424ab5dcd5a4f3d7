//! What comes back for a transaction that has been cleared and sent.

use std::io;

use http::Response;
use hyper::body::Incoming;
use serde::de::IgnoredAny;
use tokio::time::{Instant, timeout_at};

use super::{Caller, Proxy, decide::Cleared, headers, relay};
use crate::{
    policy::Verdict,
    store::Outcome,
    upstream::{Failure, Upstream, pieces},
    web::Problem,
};

/// Far above the result and metadata of the largest transaction.
const MAX_ANSWER: usize = 32 << 20;

impl Proxy {
    /// Reads all of the answer before the client sees any: half of one tells it nothing.
    pub(super) async fn receive(
        &self,
        upstream: &Upstream,
        sent: Result<Response<Incoming>, Failure>,
        began: Instant,
        caller: &Caller,
    ) -> Result<Response<Vec<u8>>, Failure> {
        self.metrics.upstream_duration.observe(began.elapsed().as_secs_f64());
        let (answer, deadline) = (sent?, began + upstream.timeout);
        let status = answer.status();
        // A client would follow it with a GET, and take that 200 for its payment's success.
        if status.is_redirection() {
            let cause = format!("it answered {status}; give the guard its final URL");
            return Err(Failure::after_sending(cause));
        }
        if status.is_server_error() {
            tracing::warn!("sent, and {upstream} answered {status}");
        }
        let whole = timeout_at(deadline, read_whole(upstream, answer, caller)).await;
        whole.unwrap_or_else(|late| Err(late.into())).map_err(Failure::after_sending)
    }

    /// Notes what became of one transaction, and gives what its client is told.
    pub(super) fn failed(
        &self,
        upstream: &Upstream,
        failure: &Failure,
        cleared: &Cleared,
    ) -> Problem {
        let hash = cleared.verdict.hash;
        if failure.maybe_sent {
            tracing::error!(%hash, "sent, outcome unknown: {upstream} failed: {failure}");
            return Problem::OutcomeUnknown(upstream.service, Some(hash));
        }
        tracing::warn!(%hash, "not sent: {upstream} failed: {failure}");
        self.settle(cleared, || Outcome::NotSent.into());
        Problem::NotSent(upstream.service, hash)
    }
}

async fn read_whole(
    upstream: &Upstream,
    answer: Response<Incoming>,
    caller: &Caller,
) -> io::Result<Response<Vec<u8>>> {
    let (mut head, body) = answer.into_parts();
    headers::for_client(&mut head.headers, &upstream.links, caller);
    let pieces = pieces::decoded(&mut head.headers, pieces::of(body))?;
    let pieces = relay::for_client(pieces, &head, &upstream.links, caller);
    let mut response = Response::new(pieces::collect(pieces, MAX_ANSWER).await?);
    *response.status_mut() = head.status;
    *response.headers_mut() = head.headers;
    Ok(response)
}

/// Adds `guard` to a JSON object and leaves every other byte alone. `None` for any other body.
pub(super) fn annotated(body: &[u8], verdict: &Verdict) -> Option<Vec<u8>> {
    let open = body.trim_ascii_end().strip_suffix(b"}")?.trim_ascii_end();
    serde_json::from_slice::<IgnoredAny>(body).ok()?;
    let mut whole = Vec::with_capacity(body.len() + 500 * (verdict.findings.len() + 1));
    whole.extend_from_slice(open);
    whole.extend_from_slice(if open.ends_with(b"{") {
        b"\n  \"guard\": "
    } else {
        b",\n  \"guard\": "
    });
    serde_json::to_writer(&mut whole, verdict).ok()?;
    whole.extend_from_slice(b"\n}\n");
    Some(whole)
}
