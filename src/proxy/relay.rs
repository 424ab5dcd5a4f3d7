//! Horizon's bodies as streams of bytes, and the steps that they go through.

use std::{future::ready, io, sync::Arc, time::Duration};

use async_compression::{
    Level,
    tokio::bufread::{GzipDecoder, GzipEncoder},
};
use bytes::Bytes;
use futures_util::{
    StreamExt, TryStreamExt,
    stream::{self, BoxStream},
};
use http::{
    HeaderMap,
    header::{CONTENT_ENCODING, CONTENT_LENGTH},
    response::Parts,
};
use http_body_util::{BodyExt, StreamBody};
use hyper::body::{Frame, Incoming};
use tokio::time::timeout;
use tokio_util::io::{ReaderStream, StreamReader};

use super::{
    Caller,
    links::{Links, Rewriter},
};
use crate::web::{Body, media_type};

const PIECE_SIZE: usize = 32 << 10;
const MAX_ERROR_PAGE: usize = 1 << 20;

pub(super) type Pieces = BoxStream<'static, io::Result<Bytes>>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Content {
    Json,
    Events,
    Other,
}

impl Content {
    pub(super) fn of(headers: &HeaderMap) -> Self {
        match media_type(headers).as_str() {
            "text/event-stream" => Self::Events,
            kind if kind.ends_with("json") => Self::Json,
            _ => Self::Other,
        }
    }
}

pub(super) fn pieces(body: Incoming) -> Pieces {
    body.into_data_stream().map_err(io::Error::other).boxed()
}

/// Undoes gzip, and drops the headers that will no longer describe the body.
pub(super) fn decoded(headers: &mut HeaderMap, pieces: Pieces) -> io::Result<Pieces> {
    headers.remove(CONTENT_LENGTH);
    match headers
        .remove(CONTENT_ENCODING)
        .map(|coding| coding.as_bytes().to_ascii_lowercase())
        .as_deref()
    {
        None | Some(b"identity") => Ok(pieces),
        Some(b"gzip") => {
            let mut decoder = GzipDecoder::new(StreamReader::new(pieces));
            decoder.multiple_members(true);
            Ok(ReaderStream::with_capacity(decoder, PIECE_SIZE).boxed())
        }
        Some(_) => Err(io::Error::other("it used a Content-Encoding that was not asked for")),
    }
}

pub(super) fn gzipped(pieces: Pieces) -> Pieces {
    let encoder = GzipEncoder::with_quality(StreamReader::new(pieces), Level::Fastest);
    ReaderStream::with_capacity(encoder, PIECE_SIZE).boxed()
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

/// Fails if Horizon falls silent in the middle of a body.
pub(super) fn impatient(pieces: Pieces, patience: Duration) -> Pieces {
    stream::try_unfold(pieces, move |mut pieces| async move {
        Ok(timeout(patience, pieces.try_next()).await??.map(|piece| (piece, pieces)))
    })
    .boxed()
}

pub(super) async fn collect(mut pieces: Pieces, limit: usize) -> io::Result<Vec<u8>> {
    let mut whole = Vec::new();
    while let Some(piece) = pieces.try_next().await? {
        if whole.len() + piece.len() > limit {
            return Err(io::Error::other(format!("its answer is over {} MiB", limit >> 20)));
        }
        whole.extend_from_slice(&piece);
    }
    Ok(whole)
}

pub(super) fn into_body(pieces: Pieces) -> Body {
    StreamBody::new(pieces.map_ok(Frame::data)).boxed_unsync()
}
