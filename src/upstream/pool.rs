//! Keeps connections to one origin open between requests.
//!
//! hyper-util's pool serves any origin, and pays for that on each request with a parsed URL, a
//! hashed key and several boxed futures.

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex, MutexGuard, Weak},
    time::{Duration, Instant},
};

use http::{Request, Response, Uri};
use hyper::{
    body::Incoming,
    client::conn::http1::{self, SendRequest},
};
use hyper_rustls::{HttpsConnector, HttpsConnectorBuilder};
use hyper_util::client::legacy::connect::HttpConnector;
use tokio::time::sleep;
use tower_service::Service;

use super::payload::Payload;
use crate::support::sync::lock;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

/// A submission written just as the server closes an idle connection has an unknown outcome, so
/// the guard gives up on one first. Five seconds is a common limit on the server's side.
const IDLE_TIMEOUT: Duration = Duration::from_secs(4);

/// Notices a peer that vanished under a quiet event stream.
const TCP_KEEPALIVE: Duration = Duration::from_secs(60);

/// One open connection.
type Connection = SendRequest<Payload>;
/// Any failure to connect or to send.
type Error = Box<dyn std::error::Error + Send + Sync>;

/// The connections to one origin.
pub(super) struct Pool {
    origin: Uri,
    connector: HttpsConnector<HttpConnector>,
    idle: Arc<Idle>,
}

/// Each with the time since which it has been idle, the longest first.
#[derive(Default)]
struct Idle(Mutex<VecDeque<(Instant, Connection)>>);

impl Pool {
    pub(super) fn new(origin: Uri, tls: rustls::ClientConfig) -> Self {
        let mut tcp = HttpConnector::new();
        tcp.enforce_http(false);
        tcp.set_nodelay(true);
        tcp.set_keepalive(Some(TCP_KEEPALIVE));
        tcp.set_connect_timeout(Some(CONNECT_TIMEOUT));
        let https = HttpsConnectorBuilder::new().with_tls_config(tls).https_or_http();
        let idle = Arc::default();
        tokio::spawn(sweep(Arc::downgrade(&idle)));
        Self { origin, connector: https.enable_http1().wrap_connector(tcp), idle }
    }

    /// Takes another connection only if an idle one has closed, and hyper hands the request back
    /// unwritten.
    pub(super) async fn send(
        &self,
        mut request: Request<Payload>,
    ) -> Result<Response<Incoming>, Error> {
        loop {
            let (mut connection, was_idle) = match self.idle.take() {
                Some(connection) => (connection, true),
                None => (Box::pin(self.connect()).await?, false),
            };
            match connection.try_send_request(request).await {
                Ok(answer) => {
                    self.release(connection);
                    return Ok(answer);
                }
                Err(mut failure) => match failure.take_message().filter(|_| was_idle) {
                    Some(unwritten) => request = unwritten,
                    None => return Err(failure.into_error().into()),
                },
            }
        }
    }

    async fn connect(&self) -> Result<Connection, Error> {
        let stream = self.connector.clone().call(self.origin.clone()).await?;
        let (connection, driver) = http1::handshake(stream).await?;
        tokio::spawn(driver);
        Ok(connection)
    }

    /// A connection is free once the answer's body has been read, which a short one has by now.
    fn release(&self, mut connection: Connection) {
        if connection.is_ready() {
            return self.idle.put(connection);
        }
        let idle = Arc::clone(&self.idle);
        tokio::spawn(async move {
            if connection.ready().await.is_ok() {
                idle.put(connection);
            }
        });
    }
}

impl Idle {
    fn put(&self, connection: Connection) {
        lock(&self.0).push_back((Instant::now(), connection));
    }

    /// The one that was used last, so that those left over from a burst expire.
    fn take(&self) -> Option<Connection> {
        self.fresh().pop_back().map(|(_, connection)| connection)
    }

    /// Closes the others.
    fn fresh(&self) -> MutexGuard<'_, VecDeque<(Instant, Connection)>> {
        let (now, mut idle) = (Instant::now(), lock(&self.0));
        while idle.pop_front_if(|(since, _)| now - *since > IDLE_TIMEOUT).is_some() {}
        idle
    }
}

/// For when no request comes. Ends with the pool.
async fn sweep(idle: Weak<Idle>) {
    while idle.upgrade().map(|idle| drop(idle.fresh())).is_some() {
        sleep(IDLE_TIMEOUT).await;
    }
}
