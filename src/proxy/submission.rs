//! A submission: read, screened, and then written afresh for Horizon or refused.

use std::io;

use http::{HeaderMap, HeaderValue, Method};
use hyper::body::Incoming;
use serde::de::IgnoredAny;
use tokio::time::{Instant, timeout_at};

use super::{Caller, Proxy, headers, relay};
use crate::{
    directory::Unavailable,
    policy::{Decision, Verdict},
    screening::Screened,
    transaction::Envelope,
    web::{
        self, GUARD_DECISION, Problem, Request, Response, body,
        form::{self, Accept},
    },
};

/// Far above the result and metadata of the largest transaction.
const MAX_ANSWER: usize = 32 << 20;

#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::IntoStaticStr)]
pub(crate) enum Endpoint {
    #[strum(serialize = "/transactions")]
    Sync,
    #[strum(serialize = "/transactions_async")]
    Async,
}

impl Proxy {
    pub(crate) async fn submit(
        &self,
        endpoint: Endpoint,
        request: Request,
        caller: &Caller,
    ) -> Result<Response, Problem> {
        let (head, body) = request.into_parts();
        let body = body::read(&head.headers, body).await?;
        let envelope = form::envelope(&head, body, Accept::Forms).await?;

        let timer = self.metrics.screening_duration.start_timer();
        let Screened { verdict, .. } = self.screen(&envelope).await?;
        timer.observe_duration();
        self.record(&verdict, endpoint, caller);

        let verdict = verdict.for_client(self.screener.policy.explain);
        if verdict.decision == Decision::Reject {
            return Err(Problem::Blocked(Box::new((verdict, envelope))));
        }
        let forwarded = self.forward(endpoint, envelope, &verdict, head.headers, caller).await;
        let mut response = forwarded.unwrap_or_else(Problem::into_response);
        let decision = HeaderValue::from_static(verdict.decision.into());
        response.headers_mut().insert(GUARD_DECISION, decision);
        Ok(response)
    }

    /// The full verdict, not yet fit for a client.
    pub(crate) async fn screen(&self, envelope: &Envelope) -> Result<Screened, Problem> {
        let network = self.network.get().await.ok_or(Problem::CannotScreen {
            cause: "Horizon has not yet said which network it serves",
            hash: None,
        })?;
        self.screener.screen(envelope, network).await.map_err(|Unavailable| {
            let hash = envelope.hash(network);
            tracing::warn!(%hash, "not screened, and not sent: {Unavailable}");
            Problem::CannotScreen { cause: "the directory cannot be consulted", hash: Some(hash) }
        })
    }

    /// Before anything is sent, so that no forward goes unlogged.
    fn record(&self, verdict: &Verdict, endpoint: Endpoint, caller: &Caller) {
        self.metrics.count_decision(verdict);
        let joined = |items: Vec<String>| (!items.is_empty()).then(|| items.join("; "));
        tracing::info!(
            decision = %verdict.decision,
            hash = %verdict.hash,
            route = <&str>::from(endpoint),
            client = %caller.address,
            findings = joined(verdict.findings.iter().map(ToString::to_string).collect()),
            truncated = verdict.truncated.then_some(true),
            exceptions = joined(verdict.waivers.clone()),
            "screened"
        );
    }

    /// Sends the screened envelope, alone and once.
    async fn forward(
        &self,
        endpoint: Endpoint,
        envelope: Envelope,
        verdict: &Verdict,
        client_headers: HeaderMap,
        caller: &Caller,
    ) -> Result<Response, Problem> {
        let hash = verdict.hash;
        let unknown = |cause: &dyn std::fmt::Display| {
            tracing::error!(%hash, "sent, outcome unknown: {} failed: {cause}", self.upstream);
            Problem::OutcomeUnknown(Some(hash))
        };
        let mut headers = headers::for_horizon(client_headers, caller);
        headers::mark_as_form(&mut headers);
        let form = form_urlencoded::Serializer::new(String::new())
            .append_pair("tx", &envelope.to_base64())
            .finish();

        // Decoded, it can be many times its size, and Horizon may take a minute.
        drop(envelope);

        let deadline = Instant::now() + self.upstream.timeout;
        let timer = self.metrics.upstream_duration.start_timer();
        let sent = self.upstream.send(Method::POST, endpoint.into(), headers, form.into()).await;
        timer.observe_duration();
        let answer = sent.map_err(|failure| {
            if failure.maybe_sent {
                return unknown(&failure);
            }
            tracing::warn!(%hash, "not sent: {} failed: {failure}", self.upstream);
            Problem::NotSent(hash)
        })?;
        let status = answer.status();
        // A client would follow it with a GET, and take that 200 for its payment's success.
        if status.is_redirection() {
            return Err(unknown(&format_args!(
                "it answered {status}; give --horizon its final URL"
            )));
        }
        if status.is_server_error() {
            tracing::warn!(%hash, "sent, and {} answered {status}", self.upstream);
        }
        let whole = timeout_at(deadline, self.complete(answer, verdict, caller)).await;
        whole.unwrap_or_else(|late| Err(late.into())).map_err(|error| unknown(&error))
    }

    /// Reads all of the answer before the client sees any: half of one tells it nothing.
    async fn complete(
        &self,
        answer: http::Response<Incoming>,
        verdict: &Verdict,
        caller: &Caller,
    ) -> io::Result<Response> {
        let (mut head, body) = answer.into_parts();
        headers::for_client(&mut head.headers, &self.upstream.links, caller);
        let pieces = relay::decoded(&mut head.headers, relay::pieces(body))?;
        let pieces = relay::for_client(pieces, &head, &self.upstream.links, caller);
        let mut body = relay::collect(pieces, MAX_ANSWER).await?;
        if verdict.decision == Decision::Annotate {
            body = annotated(&body, verdict).unwrap_or(body);
        }
        let mut response = Response::new(web::full(body));
        *response.status_mut() = head.status;
        *response.headers_mut() = head.headers;
        Ok(response)
    }
}

/// Adds `guard` to a JSON object and leaves every other byte alone. `None` for any other body.
fn annotated(body: &[u8], verdict: &Verdict) -> Option<Vec<u8>> {
    let open = body.trim_ascii_end().strip_suffix(b"}")?.trim_ascii_end();
    serde_json::from_slice::<IgnoredAny>(body).ok()?;
    let comma = if open.ends_with(b"{") { "" } else { "," };
    let guard = serde_json::to_string_pretty(verdict).ok()?.replace('\n', "\n  ");
    Some([open, format!("{comma}\n  \"guard\": {guard}\n}}\n").as_bytes()].concat())
}
