//! An upstream's bodies as streams of bytes.

use std::{io, time::Duration};

use async_compression::{
    Level,
    tokio::bufread::{GzipDecoder, GzipEncoder},
};
use bytes::{Bytes, BytesMut};
use futures_util::{
    Stream, StreamExt, TryStreamExt,
    stream::{self, BoxStream},
};
use http::{
    HeaderMap, Response,
    header::{CONTENT_ENCODING, CONTENT_LENGTH},
};
use http_body_util::BodyExt;
use hyper::body::Incoming;
use tokio::time::timeout;
use tokio_util::io::{ReaderStream, StreamReader};

use super::{Room, budget::Budget};

const PIECE_SIZE: usize = 32 << 10;

/// A body, in the pieces in which it arrives.
pub(crate) type Pieces = BoxStream<'static, io::Result<Bytes>>;

pub(crate) fn of(body: Incoming) -> Pieces {
    body.into_data_stream().map_err(io::Error::other).boxed()
}

/// Undoes gzip, and drops the headers that will no longer describe the body.
pub(crate) fn decoded(headers: &mut HeaderMap, pieces: Pieces) -> io::Result<Pieces> {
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

pub(crate) fn gzipped(pieces: Pieces) -> Pieces {
    let encoder = GzipEncoder::with_quality(StreamReader::new(pieces), Level::Fastest);
    ReaderStream::with_capacity(encoder, PIECE_SIZE).boxed()
}

/// Fails if the upstream falls silent in the middle of a body.
pub(crate) fn impatient(pieces: Pieces, patience: Duration) -> Pieces {
    stream::try_unfold(pieces, move |mut pieces| async move {
        Ok(timeout(patience, pieces.try_next()).await??.map(|piece| (piece, pieces)))
    })
    .boxed()
}

/// Fails once more than `limit` bytes have come.
pub(crate) fn limited(
    pieces: impl Stream<Item = io::Result<Bytes>>,
    limit: usize,
) -> impl Stream<Item = io::Result<Bytes>> {
    let mut total = 0;
    pieces.map(move |piece| {
        total += piece.as_ref().map_or(0, Bytes::len);
        if total > limit {
            Err(io::Error::other(format!("its answer is over {} MiB", limit >> 20)))
        } else {
            piece
        }
    })
}

/// A body that came in one piece is not copied.
pub(crate) async fn collect(
    pieces: impl Stream<Item = io::Result<Bytes>> + Unpin,
    limit: usize,
) -> io::Result<Bytes> {
    let mut pieces = limited(pieces, limit);
    let mut whole = pieces.try_next().await?.unwrap_or_default();
    while let Some(piece) = pieces.try_next().await? {
        let mut longer = BytesMut::from(whole);
        longer.extend_from_slice(&piece);
        whole = longer.freeze();
    }
    Ok(whole)
}

/// All of an answer, decoded, and its part of `budget`.
pub(super) async fn whole(
    answer: Response<Incoming>,
    limit: usize,
    budget: &'static Budget,
) -> io::Result<(Response<Bytes>, Room)> {
    let (mut head, body) = answer.into_parts();
    let mut room = Room::default();
    let mut size = 0;
    let counted = decoded(&mut head.headers, of(body))?.map(|piece| {
        size += piece.as_ref().map_or(0, Bytes::len);
        room.grow_to(size, budget).and(piece)
    });
    let body = collect(counted, limit).await?;
    Ok((Response::from_parts(head, body), room))
}
