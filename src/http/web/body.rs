//! Reads a request's body, within a size and a time.

use std::time::Duration;

use bytes::Bytes;
use http::{HeaderMap, header::CONTENT_ENCODING};
use http_body_util::BodyExt;
use hyper::body::Body;
use tokio::{
    sync::{Semaphore, SemaphorePermit},
    time::timeout,
};

use super::{Problem, RequestBody};
use crate::support::spool::{Spool, SpoolWriter};

const MAX_BODY: usize = 1 << 20;
const BODY_TIMEOUT: Duration = Duration::from_secs(30);
const FILE_TIMEOUT: Duration = Duration::from_mins(10);

/// Nearly all real submissions. They have a budget of their own, which large bodies cannot take.
pub(crate) const SMALL_BODY: usize = 16 << 10;
static SMALL_BODIES: Semaphore = Semaphore::const_new(32 << 20);
static LARGE_BODIES: Semaphore = Semaphore::const_new(32 << 20);

pub(crate) async fn read(headers: &HeaderMap, body: RequestBody) -> Result<Bytes, Problem> {
    if headers.get(CONTENT_ENCODING).is_some_and(|coding| coding != "identity") {
        return Err(Problem::CompressedBody);
    }
    if body.size_hint().lower() > MAX_BODY as u64 {
        return Err(Problem::BodyTooLarge(MAX_BODY));
    }
    timeout(BODY_TIMEOUT, collect(body)).await.unwrap_or(Err(Problem::BodyTooSlow(BODY_TIMEOUT)))
}

/// For a file, which may be too large for memory. It takes one of the route's `turns`, since there
/// is no budget for all files. `what` names the route's work, for when none is free.
pub(crate) async fn spool(
    headers: &HeaderMap,
    body: RequestBody,
    limit: usize,
    (turns, what): (&'static Semaphore, &'static str),
) -> Result<(Spool, SemaphorePermit<'static>), Problem> {
    let turn = turns.try_acquire().map_err(|_| Problem::Overloaded(what))?;
    if super::media_type(headers).starts_with("multipart/") {
        let advice = "send the file itself, as with curl --data-binary @FILE";
        return Err(Problem::invalid("body", advice));
    }
    let collecting = timeout(FILE_TIMEOUT, collect_file(body, limit));
    Ok((collecting.await.map_err(|_| Problem::BodyTooSlow(FILE_TIMEOUT))??, turn))
}

async fn collect_file(mut body: RequestBody, limit: usize) -> Result<Spool, Problem> {
    let unkept = |error| {
        tracing::error!("cannot keep a request's body in the folder TMPDIR: {error}");
        Problem::Overloaded("files")
    };
    let (mut file, stalled) = (SpoolWriter::default(), |_| Problem::BodyTooSlow(BODY_TIMEOUT));
    while let Some(frame) = timeout(BODY_TIMEOUT, body.frame()).await.map_err(stalled)? {
        let frame = frame.map_err(|_| cut_short())?;
        let Some(piece) = frame.data_ref() else { continue };
        if (file.len() + piece.len()) as u64 + body.size_hint().lower() > limit as u64 {
            return Err(Problem::BodyTooLarge(limit));
        }
        file.push(piece).await.map_err(unkept)?;
    }
    file.finish().await.map_err(unkept)
}

fn cut_short() -> Problem {
    Problem::invalid("body", "it ends before its declared length")
}

/// Takes from the budget as the bytes arrive, so that declaring a length reserves nothing.
async fn collect(mut body: RequestBody) -> Result<Bytes, Problem> {
    let mut counted = CountedBody { bytes: Vec::new(), shares: [None, None] };
    while let Some(frame) = body.frame().await {
        let frame = frame.map_err(|_| cut_short())?;
        let Some(piece) = frame.data_ref() else { continue };
        if counted.bytes.len() + piece.len() > MAX_BODY {
            return Err(Problem::BodyTooLarge(MAX_BODY));
        }
        let is_large = counted.bytes.len() + piece.len() > SMALL_BODY
            || body.size_hint().lower() > SMALL_BODY as u64;
        let [small, large] = &mut counted.shares;
        let (budget, share) =
            if is_large { (&LARGE_BODIES, large) } else { (&SMALL_BODIES, small) };
        let more = budget
            .try_acquire_many(piece.len() as u32)
            .map_err(|_| Problem::Overloaded("request bodies"))?;
        match share {
            Some(share) => share.merge(more),
            None => *share = Some(more),
        }
        counted.bytes.extend_from_slice(piece);
    }
    Ok(Bytes::from_owner(counted))
}

/// A body, which counts against the budgets until it is dropped.
struct CountedBody {
    bytes: Vec<u8>,
    shares: [Option<SemaphorePermit<'static>>; 2],
}

impl AsRef<[u8]> for CountedBody {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}
