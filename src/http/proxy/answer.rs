//! What comes back for a transaction that has been cleared and sent.

use bytes::Bytes;
use http::Response;
use http_body_util::BodyExt;

use super::{Caller, headers, relay};
use crate::{
    gate::{Cleared, Gate},
    http::{web, web::Problem},
    policy::Verdict,
    transaction::Outcome,
    upstream::{Failure, Room, Service, Upstream},
};

/// A guess, to spare the buffer from growing step by step.
const BYTES_A_FINDING: usize = 400;

/// Records what became of one transaction, and gives what its client is told.
pub(super) fn failed(
    gate: &Gate,
    upstream: &Upstream,
    failure: &Failure,
    cleared: &Cleared,
) -> Problem {
    let hash = cleared.verdict().hash;
    if failure.maybe_sent {
        tracing::error!(%hash, "sent, outcome unknown: {upstream} failed: {failure}");
        gate.settle(cleared, || Outcome::Unknown.into());
        return Problem::OutcomeUnknown(upstream.service, Some(hash));
    }
    tracing::warn!(%hash, "not sent: {upstream} failed: {failure}");
    gate.settle(cleared, || Outcome::NotSent.into());
    Problem::NotSent(upstream.service, hash)
}

/// As `failed`, when no server of the kind may be used.
pub(super) fn without_a_server(gate: &Gate, service: Service, cleared: &Cleared) -> Problem {
    let hash = cleared.verdict().hash;
    tracing::warn!(%hash, "not sent: no {service} has named the guard's network");
    gate.settle(cleared, || Outcome::NotSent.into());
    Problem::NotSent(service, hash)
}

/// An upstream's whole answer to a submission, as the client may see it.
pub(super) fn for_client(
    answer: Response<Bytes>,
    upstream: &Upstream,
    caller: &Caller,
) -> Response<Vec<u8>> {
    let (mut head, body) = answer.into_parts();
    if head.status.is_server_error() {
        tracing::warn!("sent, and {upstream} answered {}", head.status);
    }
    headers::for_client(&mut head.headers, &upstream.links, caller);
    let mut response = Response::new(relay::whole_for_client(body, &head, &upstream.links, caller));
    *response.status_mut() = head.status;
    *response.headers_mut() = head.headers;
    response
}

/// Keeps `room` taken until the client has read the body, or has left.
pub(super) fn occupying(room: Room, response: web::Response) -> web::Response {
    /// A piece of a body that keeps its answer's room taken.
    struct Counted {
        bytes: Bytes,
        _room: Room,
    }
    impl AsRef<[u8]> for Counted {
        fn as_ref(&self) -> &[u8] {
            &self.bytes
        }
    }
    if room.is_empty() {
        return response;
    }
    let counted = move |bytes| Bytes::from_owner(Counted { bytes, _room: room.clone() });
    response.map(|body| body.map_frame(move |frame| frame.map_data(&counted)).boxed_unsync())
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
