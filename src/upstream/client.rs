//! The HTTP client for one upstream.

use std::time::Duration;

use hyper_rustls::{HttpsConnector, HttpsConnectorBuilder};
use hyper_util::{
    client::legacy::{Client, connect::HttpConnector},
    rt::{TokioExecutor, TokioTimer},
};

use super::payload::Payload;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

/// A submission written just as the server closes an idle connection has an unknown outcome, so
/// the guard gives up on one first. Five seconds is a common limit on the server's side.
const IDLE_TIMEOUT: Duration = Duration::from_secs(4);

/// Notices a peer that vanished under a quiet event stream.
const TCP_KEEPALIVE: Duration = Duration::from_secs(60);

/// It tries another connection only if an idle one has closed before any of the request was
/// written. A `Payload` could not be sent twice in any case.
pub(super) type HttpClient = Client<HttpsConnector<HttpConnector>, Payload>;

pub(super) fn new(tls: rustls::ClientConfig) -> HttpClient {
    let mut tcp = HttpConnector::new();
    tcp.enforce_http(false);
    tcp.set_nodelay(true);
    tcp.set_keepalive(Some(TCP_KEEPALIVE));
    tcp.set_connect_timeout(Some(CONNECT_TIMEOUT));
    let https = HttpsConnectorBuilder::new().with_tls_config(tls).https_or_http();
    Client::builder(TokioExecutor::new())
        .pool_idle_timeout(IDLE_TIMEOUT)
        .pool_timer(TokioTimer::new())
        .build(https.enable_http1().wrap_connector(tcp))
}
