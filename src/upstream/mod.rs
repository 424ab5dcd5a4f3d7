//! The connection to Horizon or Stellar RPC. Nothing here repeats a request that may have been
//! written.

mod budget;
mod client;
mod failover;
mod links;
mod member;
mod monitor;
mod payload;
pub(crate) mod pieces;
mod rate_limit;
mod refusal;
mod settings;

use std::{fmt, sync::Arc, time::Duration};

use bytes::Bytes;
use http::{
    HeaderMap, HeaderValue, Method, Request, Response, Uri,
    header::{AUTHORIZATION, HOST},
};
use hyper::body::Incoming;
use percent_encoding::percent_decode_str;
use tokio::time::timeout;

pub(crate) use self::{
    budget::Room,
    failover::{Target, UpstreamAttempt, Upstreams},
    links::{Links, Rewriter},
    member::{Answer, Member},
    monitor::{close_time, known_protocol},
    rate_limit::UpstreamRateLimit,
    refusal::Refusal,
    settings::{HOP_BY_HOP, UpstreamHeader, base_url, headers_for, is_reserved},
};
use self::{client::HttpClient, payload::Payload};
use crate::support::net::{SecretUrl, root_cause};

/// The two kinds of upstream.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::Display)]
pub(crate) enum Service {
    Horizon,
    #[strum(serialize = "Stellar RPC")]
    Rpc,
}

/// One Horizon or RPC server, and how to reach it.
pub(crate) struct Upstream {
    client: HttpClient,
    /// The scheme, the host and the port.
    origin: Uri,
    pub(crate) service: Service,
    url: SecretUrl,
    /// Without a trailing slash. Secret.
    prefix: String,
    /// The target that is the URL itself. Secret.
    root: String,
    /// `Host` and the operator's; they replace a client's.
    headers: HeaderMap,
    pub(crate) links: Arc<Links>,
    pub(crate) timeout: Duration,
}

/// Why a request got no answer, and whether it may have been sent.
#[derive(Debug, thiserror::Error)]
#[error("{cause}")]
pub(crate) struct Failure {
    /// False only if the body certainly did not leave, and never will.
    pub(crate) maybe_sent: bool,
    pub(crate) timed_out: bool,
    cause: String,
}

impl Failure {
    pub(crate) fn after_sending(cause: impl ToString) -> Self {
        Self { maybe_sent: true, timed_out: false, cause: cause.to_string() }
    }

    fn before_sending(cause: impl ToString) -> Self {
        Self { maybe_sent: false, ..Self::after_sending(cause) }
    }
}

impl Upstream {
    pub(crate) fn new(
        service: Service,
        url: SecretUrl,
        extra_headers: HeaderMap,
        tls: rustls::ClientConfig,
        timeout: Duration,
    ) -> anyhow::Result<Self> {
        let exposed = url.expose();
        let mut headers = extra_headers;
        if !exposed.username().is_empty() || exposed.password().is_some() {
            let pair = format!("{}:{}", exposed.username(), exposed.password().unwrap_or(""));
            let pair: Vec<u8> = percent_decode_str(&pair).collect();
            let value = format!("Basic {}", base64_simd::STANDARD.encode_to_string(pair));
            headers.entry(AUTHORIZATION).or_insert(HeaderValue::try_from(value)?);
        }

        let links =
            Arc::new(Links::new(exposed, headers.get(HOST).and_then(|host| host.to_str().ok())));
        let host = exposed.authority().rsplit('@').next().unwrap_or_default();
        headers.entry(HOST).or_insert(host.try_into()?);
        let origin = exposed.origin().ascii_serialization().parse()?;
        let prefix = exposed.path().trim_end_matches('/').to_owned();
        let slash = if exposed.path().ends_with('/') { "/" } else { "" };
        let root = exposed.query().map_or(slash.to_owned(), |query| format!("{slash}?{query}"));
        let client = client::new(tls);
        Ok(Self { client, origin, service, url, prefix, root, headers, links, timeout })
    }

    /// Waits for the head of the answer. `target` is a path and query.
    async fn send(
        &self,
        limit: Duration,
        method: Method,
        target: &str,
        mut headers: HeaderMap,
        body: Bytes,
    ) -> Result<Response<Incoming>, Failure> {
        let (payload, unsent) = Payload::new(body);
        let fail =
            |timed_out, cause| Failure { maybe_sent: unsent.take().is_none(), timed_out, cause };

        let request = self.uri_of(target);
        let request =
            request.and_then(|uri| Request::builder().method(method).uri(uri).body(payload));
        let mut request = request.map_err(|error| fail(false, error.to_string()))?;
        for name in self.headers.keys() {
            headers.remove(name);
        }
        headers.extend(self.headers.iter().map(|(name, value)| (name.clone(), value.clone())));
        *request.headers_mut() = headers;
        match timeout(limit, self.client.request(request)).await {
            Ok(Ok(response)) => Ok(response),
            Ok(Err(error)) => Err(fail(false, root_cause(&error))),
            Err(_) => Err(fail(true, format!("no answer within {limit:?}"))),
        }
    }

    /// From its parts, so that no target can change the host.
    fn uri_of(&self, target: &str) -> http::Result<Uri> {
        let path = [&self.prefix, target].concat();
        http::uri::Builder::from(self.origin.clone()).path_and_query(path).build()
    }
}

impl fmt::Display for Upstream {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} at {}", self.service, self.url)
    }
}
