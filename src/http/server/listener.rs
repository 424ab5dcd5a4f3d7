//! Accepts connections, as many as there is room for.

use std::{net::SocketAddr, sync::Arc, time::Duration};

use anyhow::Context;
use tokio::{
    net::{TcpListener, TcpSocket, TcpStream},
    sync::Semaphore,
    time::sleep,
};
use tokio_rustls::TlsAcceptor;
use tokio_util::{sync::CancellationToken, task::TaskTracker};

use super::{connection, peer::Peer, proxies::TrustedProxies};
use crate::{
    access::Capacity,
    http::web::{Request, Response},
};

const BACKLOG: u32 = 4096;
const USUAL_ROOM: usize = 1000;

/// How many connections may be in the course of being refused. Past that, they are just closed.
const MAX_REFUSING: usize = 1000;

/// How long a client may leave an answer unread.
const WRITE_TIMEOUT: Duration = Duration::from_secs(60);

/// A bound socket, with a limit on its connections.
pub(crate) struct Listener {
    socket: TcpListener,
    pub(crate) address: SocketAddr,
    room: usize,
    tls: Option<TlsAcceptor>,
    proxies: TrustedProxies,
}

impl Listener {
    /// `flag` is how the operator would choose another address.
    pub(crate) fn bind(address: SocketAddr, flag: &str) -> anyhow::Result<Self> {
        let bind = || {
            let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
            socket.set_reuseaddr(cfg!(unix))?;
            #[cfg(target_os = "linux")]
            socket2::SockRef::from(&socket).set_tcp_user_timeout(Some(WRITE_TIMEOUT))?;
            socket.bind(address)?;
            socket.listen(BACKLOG)
        };
        let socket = bind().with_context(|| format!("cannot listen on {address} ({flag})"))?;
        let address = socket.local_addr()?;
        let proxies = TrustedProxies::default();
        Ok(Self { address, socket, room: USUAL_ROOM, tls: None, proxies })
    }

    pub(super) fn with_clients(self, tls: Option<TlsAcceptor>, proxies: TrustedProxies) -> Self {
        Self { tls, proxies, ..self }
    }

    pub(crate) fn scheme(&self) -> &'static str {
        if self.tls.is_some() { "https" } else { "http" }
    }

    pub(super) fn with_room(self, connections: usize) -> Self {
        Self { room: connections, ..self }
    }

    /// Serves in the background until `stop`; then each connection ends after its current request.
    pub(crate) fn serve<H, F>(self, stop: CancellationToken, handler: H) -> TaskTracker
    where
        H: Fn(Request, Arc<Peer>) -> F + Clone + Send + Sync + 'static,
        F: Future<Output = Response> + Send + 'static,
    {
        let connections = TaskTracker::new();
        let tracker = connections.clone();
        connections.spawn(async move {
            let room = Capacity::new("connections", self.room);
            let refusing = Arc::new(Semaphore::new(MAX_REFUSING));
            let tls = self.tls.clone();
            let proxies = self.proxies.clone();
            let open = |(stream, peer): (TcpStream, SocketAddr)| {
                let tls = tls.clone();
                match Peer::admit(peer.ip(), &proxies, &room).map(Arc::new) {
                    Ok(peer) => {
                        // A token of its own, since each look at one takes its lock.
                        let handler = handler.clone();
                        let stop = stop.child_token();
                        let handler = move |request| handler(request, Arc::clone(&peer));
                        tracker.spawn(connection::serve(stream, tls, stop, handler));
                    }
                    Err(cause) => {
                        if let Ok(turn) = Arc::clone(&refusing).try_acquire_owned() {
                            let refusal = connection::refuse(stream, tls, move || cause.into());
                            tracker.spawn(async move { (refusal.await, turn) });
                        }
                    }
                }
            };
            while let Some(connection) = stop.run_until_cancelled(self.accept()).await {
                open(connection);
            }
            self.close().into_iter().for_each(open);
        });
        connections
    }

    /// Gives the connections that were still queued. Closing would reset them, and a load balancer
    /// cannot tell whether a POST that was reset has been sent.
    fn close(self) -> Vec<(TcpStream, SocketAddr)> {
        // No more may join the queue meanwhile. Their next attempt is refused, which is safe.
        #[cfg(target_os = "linux")]
        {
            const DROP_ALL: socket2::SockFilter = socket2::SockFilter::new(0x06, 0, 0, 0);
            socket2::SockRef::from(&self.socket).attach_filter(&[DROP_ALL]).ok();
        }
        let Ok(socket) = self.socket.into_std() else { return Vec::new() };
        let queued = std::iter::from_fn(|| socket.accept().ok()).take(BACKLOG as usize);
        let adopted = queued.filter_map(|(stream, peer)| {
            stream.set_nonblocking(true).ok()?;
            Some((TcpStream::from_std(stream).ok()?, peer))
        });
        adopted.collect()
    }

    async fn accept(&self) -> (TcpStream, SocketAddr) {
        loop {
            match self.socket.accept().await {
                Ok(connection) => return connection,
                Err(error) => {
                    // Out of file descriptors, most likely; trying again at once would spin.
                    tracing::error!("cannot accept a connection on {}: {error}", self.address);
                    sleep(Duration::from_millis(250)).await;
                }
            }
        }
    }
}

/// Each event stream takes two descriptors, so the usual soft limit of 1,024 would let 500 of them
/// shut submissions out.
pub(super) fn raise_descriptor_limit() {
    #[cfg(unix)]
    {
        use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
        let maximum = getrlimit(Resource::Nofile).maximum;
        if let Err(error) = setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum }) {
            tracing::debug!("cannot raise the limit on open files: {error}");
        }
    }
}

#[cfg(test)]
#[cfg(target_os = "linux")]
mod tests {
    use super::*;

    #[tokio::test]
    async fn each_connection_has_a_deadline_for_unread_answers() {
        let listener = Listener::bind(([127, 0, 0, 1], 0).into(), "--listen").unwrap();
        let _client = TcpStream::connect(listener.address).await.unwrap();
        let (accepted, _) = listener.accept().await;
        let deadline = socket2::SockRef::from(&accepted).tcp_user_timeout().unwrap();
        assert_eq!(deadline, Some(WRITE_TIMEOUT));
    }
}
