//! What comes back for a transaction that has been cleared and sent.

use http::Response;
use hyper::body::Incoming;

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

/// A guess, to spare the buffer from growing step by step.
const BYTES_A_FINDING: usize = 400;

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
        let whole = timeout_at(deadline, pieces::whole(answer, MAX_ANSWER)).await;
        let whole =
            whole.unwrap_or_else(|late| Err(late.into())).map_err(Failure::after_sending)?;
        let (mut head, body) = whole.into_parts();
        headers::for_client(&mut head.headers, &upstream.links, caller);
        let mut response =
            Response::new(relay::whole_for_client(body, &head, &upstream.links, caller));
        *response.status_mut() = head.status;
        *response.headers_mut() = head.headers;
        Ok(response)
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

/// Adds `guard` to a JSON object and leaves every other byte alone, as it does any other body.
pub(super) fn annotate(body: &mut Vec<u8>, verdict: &Verdict) {
    let object = body.trim_ascii_end().strip_suffix(b"}").map(<[u8]>::trim_ascii_end);
    let Some(open) = object.filter(|open| open.trim_ascii_start().starts_with(b"{")) else {
        return;
    };
    let comma = if open.ends_with(b"{") { "" } else { "," };
    body.truncate(open.len());
    body.reserve(BYTES_A_FINDING * (verdict.findings.len() + 1));
    body.extend_from_slice(comma.as_bytes());
    body.extend_from_slice(b"\n  \"guard\": ");
    // Neither a verdict nor a `Vec` has a way to fail.
    serde_json::to_writer(&mut *body, verdict).ok();
    body.extend_from_slice(b"\n}\n");
}
