//! What tells "not sent" from "perhaps sent".

use std::{
    io,
    pin::Pin,
    sync::{Arc, Mutex},
    task::{Context, Poll},
};

use bytes::Bytes;
use hyper::body::{Body, Frame, SizeHint};

use crate::support::sync::lock;

/// A body that can be sent once, or withdrawn.
pub(super) struct Payload {
    unsent: Unsent,
    remaining: usize,
}

/// Whoever takes the bytes first has them: the connection to send, or the caller to withdraw.
#[derive(Clone)]
pub(super) struct Unsent(Arc<Mutex<Option<Bytes>>>);

impl Payload {
    pub(super) fn new(bytes: Bytes) -> (Self, Unsent) {
        let remaining = bytes.len();
        let unsent = Unsent(Arc::new(Mutex::new(Some(bytes))));
        (Self { unsent: unsent.clone(), remaining }, unsent)
    }
}

impl Unsent {
    pub(super) fn take(&self) -> Option<Bytes> {
        lock(&self.0).take()
    }
}

impl Body for Payload {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        _: &mut Context<'_>,
    ) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        let is_due = std::mem::take(&mut self.remaining) > 0;
        let frame =
            || self.unsent.take().map(Frame::data).ok_or_else(|| io::Error::other("withdrawn"));
        Poll::Ready(is_due.then(frame))
    }

    fn is_end_stream(&self) -> bool {
        self.remaining == 0
    }

    fn size_hint(&self) -> SizeHint {
        SizeHint::with_exact(self.remaining as u64)
    }
}
