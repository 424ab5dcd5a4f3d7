//! Reads a request's body, within a size and a time.

use std::{array::from_fn, sync::LazyLock, time::Duration};

use bytes::Bytes;
use http::{HeaderMap, header::CONTENT_ENCODING};
use http_body_util::BodyExt;
use hyper::body::Body;
use tokio::{
    sync::{Semaphore, SemaphorePermit},
    time::timeout,
};

use super::{Problem, RequestBody, Sender};
use crate::{
    access::{Capacity, ListenerName, NoRoom, Slot},
    support::spool::{Spool, SpoolWriter},
};

const MAX_BODY: usize = 1 << 20;
const BODY_TIMEOUT: Duration = Duration::from_secs(30);
const FILE_TIMEOUT: Duration = Duration::from_mins(10);

/// Nearly all real submissions. They have a budget of their own, which large bodies cannot take.
pub(crate) const SMALL_BODY: usize = 16 << 10;
const BUDGET: usize = 32 << 20;

/// For small and for large bodies. Each listener has its own, so that no flood stops a freeze.
static BUDGETS: LazyLock<[[Capacity; 2]; 2]> =
    LazyLock::new(|| from_fn(|_| from_fn(|_| Capacity::new("request bodies", BUDGET))));

pub(crate) async fn read(headers: &HeaderMap, mut body: RequestBody) -> Result<Bytes, Problem> {
    if headers.get(CONTENT_ENCODING).is_some_and(|coding| coding != "identity") {
        return Err(Problem::CompressedBody);
    }
    if body.size_hint().lower() > MAX_BODY as u64 {
        return Err(Problem::BodyTooLarge(MAX_BODY));
    }
    let sender = body.sender.take();
    receive(collect(body, sender.as_ref()), sender.as_ref(), BODY_TIMEOUT).await
}

/// For a file, which may be too large for memory. It takes one of the route's `turns`, since there
/// is no budget for all files. `what` names the route's work, for when none is free.
pub(crate) async fn spool(
    headers: &HeaderMap,
    mut body: RequestBody,
    limit: usize,
    (turns, what): (&'static Semaphore, &'static str),
) -> Result<(Spool, SemaphorePermit<'static>), Problem> {
    let turn = turns.try_acquire().map_err(|_| NoRoom::Full(what))?;
    if super::media_type(headers).starts_with("multipart/") {
        let advice = "send the file itself, as with curl --data-binary @FILE";
        return Err(Problem::invalid("body", advice));
    }
    let sender = body.sender.take();
    Ok((receive(collect_file(body, limit), sender.as_ref(), FILE_TIMEOUT).await?, turn))
}

/// Otherwise a thief could keep a request open, and finish it after the key has been revoked.
async fn receive<T>(
    collecting: impl Future<Output = Result<T, Problem>>,
    sender: Option<&Sender>,
    patience: Duration,
) -> Result<T, Problem> {
    let collecting = timeout(patience, collecting);
    let outcome = match sender.and_then(|sender| sender.key.as_ref()) {
        Some(key) => key.while_live(collecting).await.map_err(Problem::Denied)?,
        None => collecting.await,
    };
    outcome.unwrap_or(Err(Problem::BodyTooSlow(patience)))
}

async fn collect_file(mut body: RequestBody, limit: usize) -> Result<Spool, Problem> {
    let unkept = |error| {
        tracing::error!("cannot keep a request's body in the folder TMPDIR: {error}");
        Problem::Overloaded(NoRoom::Full("files"))
    };
    let stalled = |_| Problem::BodyTooSlow(BODY_TIMEOUT);
    let mut file = SpoolWriter::new().await;
    while let Some(frame) = timeout(BODY_TIMEOUT, body.frame()).await.map_err(stalled)? {
        let frame = frame.map_err(|_| cut_short())?;
        let Ok(piece) = frame.into_data() else { continue };
        if (file.len + piece.len()) as u64 + body.size_hint().lower() > limit as u64 {
            return Err(Problem::BodyTooLarge(limit));
        }
        file = file.with(piece).await.map_err(unkept)?;
    }
    file.finish().map_err(unkept)
}

fn cut_short() -> Problem {
    Problem::invalid("body", "it ends before its declared length")
}

/// Takes from the budget as the bytes arrive, so that declaring a length reserves nothing.
async fn collect(mut body: RequestBody, sender: Option<&Sender>) -> Result<Bytes, Problem> {
    let budgets = match (&*BUDGETS, sender.map(|sender| sender.listener)) {
        ([public, _], Some(ListenerName::Public) | None) => public,
        ([_, admin], Some(ListenerName::Admin)) => admin,
    };
    let client = || sender.map(|sender| sender.client.clone());
    let shares = budgets.each_ref().map(|budget| budget.empty_place(client()));
    let mut counted = CountedBody { bytes: Vec::new(), shares };
    while let Some(frame) = body.frame().await {
        let frame = frame.map_err(|_| cut_short())?;
        let Some(piece) = frame.data_ref() else { continue };
        if counted.bytes.len() + piece.len() > MAX_BODY {
            return Err(Problem::BodyTooLarge(MAX_BODY));
        }
        let is_large = counted.bytes.len() + piece.len() > SMALL_BODY
            || body.size_hint().lower() > SMALL_BODY as u64;
        let [small, large] = &mut counted.shares;
        let share = if is_large { large } else { small };
        share.grow(piece.len())?;
        counted.bytes.extend_from_slice(piece);
    }
    Ok(Bytes::from_owner(counted))
}

/// A body, which counts against the budgets until it is dropped.
struct CountedBody {
    bytes: Vec<u8>,
    shares: [Slot; 2],
}

impl AsRef<[u8]> for CountedBody {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}
