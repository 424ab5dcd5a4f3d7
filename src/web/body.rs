//! Reads a request's body, within a size and a time.

use std::time::Duration;

use bytes::Bytes;
use http::{
    HeaderMap,
    header::{CONTENT_ENCODING, EXPECT},
};
use http_body_util::{BodyExt, LengthLimitError, Limited};
use hyper::body::{Body, Incoming};
use tokio::time::timeout;

use super::Problem;

pub(super) const MAX_BODY: usize = 1 << 20;
pub(super) const BODY_TIMEOUT: Duration = Duration::from_secs(30);

const MAX_DISCARD: usize = 64 << 20;
const DISCARD_TIMEOUT: Duration = Duration::from_secs(5);

pub(crate) async fn read(headers: &HeaderMap, mut body: Incoming) -> Result<Bytes, Problem> {
    let compressed = headers.get(CONTENT_ENCODING).is_some_and(|coding| coding != "identity");
    if compressed || body.size_hint().lower() > MAX_BODY as u64 {
        // A client that waits for leave to send has sent nothing.
        if !headers.contains_key(EXPECT) {
            discard(body);
        }
        return Err(if compressed { Problem::CompressedBody } else { Problem::BodyTooLarge });
    }
    match timeout(BODY_TIMEOUT, Limited::new(&mut body, MAX_BODY).collect()).await {
        Ok(Ok(collected)) => Ok(collected.to_bytes()),
        Ok(Err(error)) if error.is::<LengthLimitError>() => {
            discard(body);
            Err(Problem::BodyTooLarge)
        }
        Ok(Err(_)) => Err(Problem::invalid("body", "it ends before its declared length")),
        Err(_) => Err(Problem::BodyTooSlow),
    }
}

/// Closing a socket with unread data resets it, and the client would never see the refusal.
fn discard(body: Incoming) {
    let mut body = Limited::new(body, MAX_DISCARD);
    tokio::spawn(timeout(
        DISCARD_TIMEOUT,
        async move { while let Some(Ok(_)) = body.frame().await {} },
    ));
}
