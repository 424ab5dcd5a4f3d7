//! The connection to Horizon. Nothing here repeats a request that may have been written.

use std::{
    fmt, io,
    pin::Pin,
    str::FromStr,
    sync::{Arc, Mutex, PoisonError},
    task::{Context, Poll},
    time::Duration,
};

use anyhow::ensure;
use bytes::Bytes;
use http::{
    HeaderMap, HeaderValue, Method, Request, Response,
    header::{AUTHORIZATION, HOST},
};
use hyper::body::{Body, Frame, Incoming, SizeHint};
use hyper_rustls::{HttpsConnector, HttpsConnectorBuilder};
use hyper_util::{
    client::legacy::{Client, connect::HttpConnector},
    rt::{TokioExecutor, TokioTimer},
};
use percent_encoding::percent_decode_str;
use tokio::time::timeout;

use super::{UpstreamHeader, links::Links};
use crate::net::{SecretUrl, root_cause};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

/// A submission written just as the server closes an idle connection has an unknown outcome, so
/// the guard closes first. Five seconds is a common limit on the server's side.
const IDLE_TIMEOUT: Duration = Duration::from_secs(4);

/// Notices a peer that vanished under a quiet event stream.
const TCP_KEEPALIVE: Duration = Duration::from_secs(60);

/// Horizon's base URL: a path prefix is allowed, a query is not.
#[derive(Debug, Clone)]
pub(crate) struct HorizonUrl(SecretUrl);

pub(crate) struct Upstream {
    client: Client<HttpsConnector<HttpConnector>, Payload>,
    url: HorizonUrl,
    /// Origin and path prefix. Secret.
    base: String,
    /// The operator's; they replace a client's.
    headers: HeaderMap,
    pub(super) links: Arc<Links>,
    pub(super) timeout: Duration,
}

#[derive(Debug, thiserror::Error)]
#[error("{cause}")]
pub(super) struct Failure {
    /// False only if the body certainly did not leave, and never will.
    pub(super) maybe_sent: bool,
    pub(super) timed_out: bool,
    cause: String,
}

impl Upstream {
    pub(crate) fn new(
        url: HorizonUrl,
        extra_headers: &[UpstreamHeader],
        tls: rustls::ClientConfig,
        timeout: Duration,
    ) -> anyhow::Result<Self> {
        let mut tcp = HttpConnector::new();
        tcp.enforce_http(false);
        tcp.set_nodelay(true);
        tcp.set_keepalive(Some(TCP_KEEPALIVE));
        tcp.set_connect_timeout(Some(CONNECT_TIMEOUT));
        let connector = HttpsConnectorBuilder::new().with_tls_config(tls).https_or_http();
        let client = Client::builder(TokioExecutor::new())
            .pool_timer(TokioTimer::new())
            .pool_idle_timeout(IDLE_TIMEOUT)
            .build(connector.enable_http1().wrap_connector(tcp));

        let exposed = url.0.expose();
        let mut headers: HeaderMap =
            extra_headers.iter().cloned().map(|h| (h.name, h.value)).collect();
        if !exposed.username().is_empty() || exposed.password().is_some() {
            let pair = format!("{}:{}", exposed.username(), exposed.password().unwrap_or(""));
            let pair: Vec<u8> = percent_decode_str(&pair).collect();
            let value = format!("Basic {}", base64_simd::STANDARD.encode_to_string(pair));
            headers.entry(AUTHORIZATION).or_insert(HeaderValue::try_from(value)?);
        }
        let base = exposed.origin().ascii_serialization() + exposed.path().trim_end_matches('/');
        let links =
            Arc::new(Links::new(exposed, headers.get(HOST).and_then(|host| host.to_str().ok())));
        Ok(Self { client, url, base, headers, links, timeout })
    }

    /// Waits for the head of the answer. `target` is a path and query.
    pub(super) async fn send(
        &self,
        method: Method,
        target: &str,
        mut headers: HeaderMap,
        body: Bytes,
    ) -> Result<Response<Incoming>, Failure> {
        let payload = Payload::new(body);
        let unsent = Arc::clone(&payload.unsent);
        // Whoever takes the bytes first has them: the connection to send, or this to withdraw.
        let fail =
            |timed_out, cause| Failure { maybe_sent: take(&unsent).is_none(), timed_out, cause };

        let request = Request::builder().method(method).uri(format!("{}{target}", self.base));
        let mut request = request.body(payload).map_err(|error| fail(false, error.to_string()))?;
        headers.extend(self.headers.clone());
        *request.headers_mut() = headers;
        match timeout(self.timeout, self.client.request(request)).await {
            Ok(Ok(response)) => Ok(response),
            Ok(Err(error)) => Err(fail(false, root_cause(&error))),
            Err(_) => Err(fail(true, format!("no answer within {:?}", self.timeout))),
        }
    }
}

/// A body that can be sent once, or withdrawn.
struct Payload {
    unsent: Arc<Mutex<Option<Bytes>>>,
    remaining: usize,
}

impl Payload {
    fn new(bytes: Bytes) -> Self {
        Self { remaining: bytes.len(), unsent: Arc::new(Mutex::new(Some(bytes))) }
    }
}

fn take(unsent: &Mutex<Option<Bytes>>) -> Option<Bytes> {
    unsent.lock().unwrap_or_else(PoisonError::into_inner).take()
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
            || take(&self.unsent).map(Frame::data).ok_or_else(|| io::Error::other("withdrawn"));
        Poll::Ready(is_due.then(frame))
    }

    fn is_end_stream(&self) -> bool {
        self.remaining == 0
    }

    fn size_hint(&self) -> SizeHint {
        SizeHint::with_exact(self.remaining as u64)
    }
}

impl FromStr for HorizonUrl {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> anyhow::Result<Self> {
        let url: SecretUrl = text.parse()?;
        ensure!(
            url.expose().query().is_none() && url.expose().fragment().is_none(),
            "Horizon's URL cannot have a query; pass a key in its path, or with --upstream-header"
        );
        Ok(Self(url))
    }
}

impl fmt::Display for Upstream {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Horizon at {}", self.url.0)
    }
}
