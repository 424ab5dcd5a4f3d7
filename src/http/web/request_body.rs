//! A request's body, which knows whose it is, and whether it has been read to its end.

use std::{
    pin::Pin,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    task::{Context, Poll, ready},
    time::Duration,
};

use bytes::Bytes;
use http::header::EXPECT;
use http_body_util::{BodyExt, Limited};
use hyper::body::{Body, Frame, Incoming, SizeHint};
use tokio::{runtime::Handle, time::timeout};

use crate::access::{CachedKey, Client, ListenerName};

const MAX_DISCARD: usize = 64 << 20;
const DISCARD_TIMEOUT: Duration = Duration::from_secs(5);

/// Dropped unread, it is discarded in the background. Closing a socket that has unread data would
/// reset it, and the client would never see its answer.
pub(crate) struct RequestBody {
    /// `None` once it has ended.
    rest: Option<Incoming>,
    /// A client that waits for `100 Continue` has sent nothing.
    is_withheld: bool,
    unread: Unread,
    /// It is set when the request is signed in.
    pub(crate) sender: Option<Sender>,
}

/// Whose share of memory a body takes.
pub(crate) struct Sender {
    pub(crate) listener: ListenerName,
    pub(crate) client: Client,
    /// A body may take minutes to arrive, and this key must stay live meanwhile.
    pub(crate) key: Option<Arc<CachedKey>>,
}

/// Tells the listener whether a body is still on the connection, which then takes no other request.
#[derive(Clone)]
pub(crate) struct Unread(Option<Arc<AtomicBool>>);

impl Unread {
    pub(crate) fn remains(&self) -> bool {
        self.0.as_ref().is_some_and(|unread| unread.load(Relaxed))
    }
}

impl RequestBody {
    pub(crate) fn wrap(request: http::Request<Incoming>) -> (http::Request<Self>, Unread) {
        let has_body = !request.body().is_end_stream();
        let unread = Unread(has_body.then(|| Arc::new(AtomicBool::new(true))));
        let is_withheld = request.headers().contains_key(EXPECT);
        let wrap = |body| Self {
            rest: has_body.then_some(body),
            is_withheld,
            unread: unread.clone(),
            sender: None,
        };
        (request.map(wrap), unread)
    }
}

impl Body for RequestBody {
    type Data = Bytes;
    type Error = hyper::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<hyper::Result<Frame<Bytes>>>> {
        self.is_withheld = false;
        let Some(rest) = &mut self.rest else { return Poll::Ready(None) };
        let frame = ready!(Pin::new(rest).poll_frame(context));
        if frame.is_none() {
            self.rest = None;
            self.unread.0.iter().for_each(|unread| unread.store(false, Relaxed));
        }
        Poll::Ready(frame)
    }

    fn size_hint(&self) -> SizeHint {
        self.rest.as_ref().map_or(SizeHint::with_exact(0), Incoming::size_hint)
    }
}

impl Drop for RequestBody {
    fn drop(&mut self) {
        if let Some(rest) = self.rest.take().filter(|_| !self.is_withheld)
            && let Ok(runtime) = Handle::try_current()
        {
            let mut rest = Limited::new(rest, MAX_DISCARD);
            let discarding = async move { while let Some(Ok(_)) = rest.frame().await {} };
            runtime.spawn(async { timeout(DISCARD_TIMEOUT, discarding).await });
        }
    }
}
