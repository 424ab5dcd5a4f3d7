//! An upstream's answer, made fit for a client.

use std::{future::ready, sync::Arc};

use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream};
use http::{HeaderMap, HeaderValue, StatusCode, header::CONTENT_ENCODING, response::Parts};
use hyper::body::Incoming;
use tokio_util::sync::CancellationToken;

use super::{Caller, headers};
use crate::{
    access::Capacity,
    http::web::{self, Body, Handled, Problem, Response, media_type},
    upstream::{
        Links, Rewriter, UpstreamAttempt, pieces,
        pieces::{Pieces, collect},
    },
};

const MAX_ERROR_PAGE: usize = 1 << 20;

/// Unpacked. Horizon's largest pages and RPC's largest answers are far below it.
const MAX_PAGE: usize = 256 << 20;

pub(super) const GZIP: HeaderValue = HeaderValue::from_static("gzip");

/// Streams answers back to clients as they arrive.
#[derive(Clone)]
pub(crate) struct Relay {
    /// Room for event streams, which must leave connections for payments.
    streams: Capacity,
    /// Ends event streams, which would otherwise keep a drain waiting.
    draining: CancellationToken,
}

/// How a client wants its answer.
#[derive(Default)]
pub(super) struct Wants {
    pub(super) head_only: bool,
    pub(super) gzip: bool,
}

impl Relay {
    pub(crate) fn new(max_streams: usize, draining: CancellationToken) -> Self {
        Self { streams: Capacity::new("event streams", max_streams), draining }
    }

    pub(super) fn stream(
        &self,
        (upstream, sent): UpstreamAttempt<'_, http::Response<Incoming>>,
        wants: Wants,
        caller: &Caller,
    ) -> Handled {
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
            let place = self.streams.take(Some(caller.client()))?;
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
        if may_name_horizon(&head, &upstream.links) {
            let was_compressed = head.headers.contains_key(CONTENT_ENCODING);
            pieces = pieces::decoded(&mut head.headers, pieces).map_err(|error| {
                tracing::warn!("{upstream} failed: {error}");
                Problem::UpstreamFailed(upstream.service)
            })?;
            if content != Content::Events {
                pieces = pieces::limited(pieces, MAX_PAGE).boxed();
            }
            pieces = for_client(pieces, &head, &upstream.links, caller);
            if content == Content::Events {
                pieces = pieces.take_until(self.draining.clone().cancelled_owned()).boxed();
                if let Some(key) = &caller.key {
                    pieces = pieces.take_until(key.ended.clone().cancelled_owned()).boxed();
                }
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

/// The kinds of body that are relayed differently.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Content {
    Json,
    Events,
    Other,
}

impl Content {
    fn of(headers: &HeaderMap) -> Self {
        match &*media_type(headers) {
            "text/event-stream" => Self::Events,
            kind if kind.ends_with("json") => Self::Json,
            _ => Self::Other,
        }
    }
}

/// Whether `for_client` has anything to do, and so needs the body decoded.
fn may_name_horizon(head: &Parts, links: &Links) -> bool {
    Content::of(&head.headers) != Content::Other || may_quote_key(head, links)
}

/// A decoded body as a client may see it: links lead to the guard, and no key shows.
fn for_client(pieces: Pieces, head: &Parts, links: &Arc<Links>, caller: &Caller) -> Pieces {
    if !may_name_horizon(head, links) {
        return pieces;
    }
    let pieces = rewritten(pieces, Rewriter::new(links, &caller.base_url));
    if may_quote_key(head, links) { concealed(pieces, links) } else { pieces }
}

/// The same for a body that is all there.
pub(super) fn whole_for_client(
    body: Bytes,
    head: &Parts,
    links: &Links,
    caller: &Caller,
) -> Vec<u8> {
    if !may_name_horizon(head, links) {
        return body.into();
    }
    let body = links.rewritten(&body, &caller.base_url);
    if may_quote_key(head, links) { links.conceal(&body) } else { body }
}

fn rewritten(pieces: Pieces, mut rewriter: Rewriter) -> Pieces {
    let with_end = pieces.map_ok(Some).chain(stream::once(ready(Ok(None))));
    let rewrite = move |piece: Option<Bytes>| match piece {
        Some(piece) => rewriter.push(&piece).into(),
        None => rewriter.finish().into(),
    };
    with_end.map_ok(rewrite).boxed()
}

/// Whether the answer may be a gateway's error page, which can quote the path with its key.
fn may_quote_key(head: &Parts, links: &Links) -> bool {
    links.has_prefix()
        && !head.status.is_success()
        && media_type(&head.headers) != "application/problem+json"
}

fn concealed(pieces: Pieces, links: &Arc<Links>) -> Pieces {
    let links = Arc::clone(links);
    stream::once(collect(pieces, MAX_ERROR_PAGE))
        .map_ok(move |page| links.conceal(&page).into())
        .boxed()
}
