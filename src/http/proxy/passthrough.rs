//! Requests that carry no transaction: passed to Horizon, with its answer streamed back.

use std::sync::Arc;

use bytes::Bytes;
use futures_util::StreamExt;
use http::{
    HeaderMap, HeaderValue, Method, StatusCode, Uri,
    header::{ACCEPT, ACCEPT_ENCODING, CONTENT_ENCODING},
};
use hyper::body::Incoming;
use percent_encoding::percent_decode;

use super::{
    Caller, Proxy, headers,
    relay::{self, Content},
};
use crate::{
    http::{
        web,
        web::{Body, Problem, Request, Response, body, form},
    },
    upstream::{Attempt, Service, pieces},
};

/// Unpacked. Horizon's largest pages and RPC's largest answers are far below it.
const MAX_PAGE: usize = 256 << 20;

const GZIP: HeaderValue = HeaderValue::from_static("gzip");

/// How a client wants its answer.
#[derive(Default)]
pub(super) struct Wants {
    head_only: bool,
    gzip: bool,
}

impl Proxy {
    /// A GET, HEAD or OPTIONS. A body on one of those is dropped.
    pub(crate) async fn pass(
        &self,
        request: Request,
        caller: &Caller,
    ) -> Result<Response, Problem> {
        let (head, _) = request.into_parts();
        let gzip = headers::accepts_gzip(&head.headers);
        let wants_events = head.headers.get(ACCEPT).is_some_and(|kind| kind == "text/event-stream");
        let mut headers = headers::for_upstream(head.headers, caller);
        // A compressor would sit on events until it had enough of them.
        if gzip && !wants_events {
            headers.insert(ACCEPT_ENCODING, GZIP);
        }
        let answer = self.ask(head.method.clone(), &head.uri, headers, Bytes::new()).await?;
        self.relay(answer, Wants { head_only: head.method == Method::HEAD, gzip }, caller)
    }

    /// The one POST that is no submission. Its form is written afresh, as a submission's is.
    pub(crate) async fn friendbot(
        &self,
        request: Request,
        caller: &Caller,
    ) -> Result<Response, Problem> {
        let (head, body) = request.into_parts();
        let fields = form::fields(&head.headers, body::read(&head.headers, body).await?).await?;
        refuse_envelopes(fields.iter().map(|(name, _)| name))?;
        let form = form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish();
        let mut headers = headers::for_upstream(head.headers, caller);
        headers::label(&mut headers, headers::FORM);
        let answer = self.ask(Method::POST, &head.uri, headers, form.into()).await?;
        self.relay(answer, Wants::default(), caller)
    }

    async fn ask(
        &self,
        method: Method,
        uri: &Uri,
        headers: HeaderMap,
        body: Bytes,
    ) -> Result<Attempt<'_, http::Response<Incoming>>, Problem> {
        let target = uri.path_and_query().map_or("/", |target| target.as_str());
        if !target.starts_with('/') || climbs(uri.path()) {
            return Err(Problem::invalid("path", "it must start with / and have no .. segment"));
        }
        let parameters = uri.query().unwrap_or_default().split(';');
        refuse_envelopes(
            parameters.flat_map(|p| form_urlencoded::parse(p.as_bytes())).map(|p| p.0),
        )?;

        let sent = self.upstreams.pass(method, target, headers, body).await;
        sent.ok_or(Problem::UpstreamFailed(Service::Horizon))
    }

    pub(super) fn relay(
        &self,
        (upstream, sent): Attempt<'_, http::Response<Incoming>>,
        wants: Wants,
        caller: &Caller,
    ) -> Result<Response, Problem> {
        let answer = sent.map_err(|failure| {
            tracing::warn!("{upstream} failed: {failure}");
            let problem =
                if failure.timed_out { Problem::UpstreamTimedOut } else { Problem::UpstreamFailed };
            problem(upstream.service)
        })?;
        let (mut head, body) = answer.into_parts();
        headers::for_client(&mut head.headers, &upstream.links, caller);
        let content = Content::of(&head.headers);
        let mut pieces = pieces::of(body);
        if content == Content::Events {
            let place = Arc::clone(&self.streams)
                .try_acquire_owned()
                .map_err(|_| Problem::Overloaded("event streams"))?;
            pieces = pieces
                .inspect(move |_| {
                    let _held_to_the_end = &place;
                })
                .boxed();
            // A quiet stream stays open, and nginx in front of the guard must not buffer it.
            head.headers.insert("x-accel-buffering", HeaderValue::from_static("no"));
        } else {
            pieces = pieces::impatient(pieces, upstream.timeout);
        }
        if relay::may_name_horizon(&head, &upstream.links) {
            let was_compressed = head.headers.contains_key(CONTENT_ENCODING);
            pieces = pieces::decoded(&mut head.headers, pieces).map_err(|error| {
                tracing::warn!("{upstream} failed: {error}");
                Problem::UpstreamFailed(upstream.service)
            })?;
            if content != Content::Events {
                pieces = pieces::limited(pieces, MAX_PAGE).boxed();
            }
            pieces = relay::for_client(pieces, &head, &upstream.links, caller);
            if content == Content::Events {
                pieces = pieces.take_until(self.draining.clone().cancelled_owned()).boxed();
            } else if was_compressed && wants.gzip {
                head.headers.insert(CONTENT_ENCODING, GZIP);
                pieces = pieces::gzipped(pieces);
            }
        }
        let bodiless = matches!(head.status, StatusCode::NO_CONTENT | StatusCode::NOT_MODIFIED);
        let mut response = Response::new(if wants.head_only || bodiless {
            Body::default()
        } else {
            web::streamed(pieces)
        });
        *response.status_mut() = head.status;
        *response.headers_mut() = head.headers;
        Ok(response)
    }
}

/// No unscreened `tx` reaches Horizon, whatever a gateway might make of the request.
fn refuse_envelopes(mut names: impl Iterator<Item = impl AsRef<str>>) -> Result<(), Problem> {
    if names.any(|name| name.as_ref() == "tx") {
        return Err(Problem::invalid("method or path", "submit `tx` with POST /transactions"));
    }
    Ok(())
}

/// Whether some server could read `path` as leaving the upstream's path prefix. Gateways differ in
/// how often they decode, and in what they take for a separator.
fn climbs(path: &str) -> bool {
    let once: Vec<u8> = percent_decode(path.as_bytes()).collect();
    let twice: Vec<u8> = percent_decode(&once).collect();
    twice.split(|byte| b"/\\;?#".contains(byte)).any(|segment| segment == b"..")
}
