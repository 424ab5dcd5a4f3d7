//! An upstream's answer, made fit for a client.

use std::{future::ready, sync::Arc};

use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream};
use http::{HeaderMap, response::Parts};

use super::Caller;
use crate::{
    http::web::media_type,
    upstream::{
        Links, Rewriter,
        pieces::{Pieces, collect},
    },
};

const MAX_ERROR_PAGE: usize = 1 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Content {
    Json,
    Events,
    Other,
}

impl Content {
    pub(super) fn of(headers: &HeaderMap) -> Self {
        match &*media_type(headers) {
            "text/event-stream" => Self::Events,
            kind if kind.ends_with("json") => Self::Json,
            _ => Self::Other,
        }
    }
}

/// Whether `for_client` has anything to do, and so needs the body decoded.
pub(super) fn may_name_horizon(head: &Parts, links: &Links) -> bool {
    Content::of(&head.headers) != Content::Other || may_quote_key(head, links)
}

/// A decoded body as a client may see it: links lead to the guard, and no key shows.
pub(super) fn for_client(
    pieces: Pieces,
    head: &Parts,
    links: &Arc<Links>,
    caller: &Caller,
) -> Pieces {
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
