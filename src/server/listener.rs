//! Accepts HTTP/1 connections, and closes them gently.

use std::{convert::Infallible, net::SocketAddr, pin::pin, sync::Arc, time::Duration};

use anyhow::Context;
use hyper::{server::conn::http1, service::service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::{
    net::{TcpListener, TcpSocket, TcpStream},
    sync::Semaphore,
    time::sleep,
};
use tokio_util::{sync::CancellationToken, task::TaskTracker};

use crate::web::{Request, Response};

const BACKLOG: u32 = 4096;
const MAX_CONNECTIONS: usize = 20_000;

/// Also how long an idle connection is kept: longer than the 60 s of most load balancers, so that
/// they close first and never send into a closing socket.
const HEAD_TIMEOUT: Duration = Duration::from_secs(75);

pub(crate) struct Listener {
    socket: TcpListener,
    pub(crate) address: SocketAddr,
}

impl Listener {
    /// `flag` is how the operator would choose another address.
    pub(crate) fn bind(address: SocketAddr, flag: &str) -> anyhow::Result<Self> {
        let bind = || {
            let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
            socket.set_reuseaddr(cfg!(unix))?;
            socket.bind(address)?;
            socket.listen(BACKLOG)
        };
        let socket = bind().with_context(|| format!("cannot listen on {address} ({flag})"))?;
        Ok(Self { address: socket.local_addr()?, socket })
    }

    /// Serves in the background until `stop`; then each connection ends after its current request.
    pub(crate) fn serve<H, F>(self, stop: CancellationToken, handler: H) -> TaskTracker
    where
        H: Fn(Request, SocketAddr) -> F + Clone + Send + 'static,
        F: Future<Output = Response> + Send + 'static,
    {
        let connections = TaskTracker::new();
        let tracker = connections.clone();
        connections.spawn(stop.clone().run_until_cancelled_owned(async move {
            let room = Arc::new(Semaphore::new(MAX_CONNECTIONS));
            while let Ok(place) = Arc::clone(&room).acquire_owned().await {
                let (stream, peer) = self.accept().await;
                let (handler, stop) = (handler.clone(), stop.clone());
                tracker.spawn(async move {
                    converse(stream, stop, move |request| handler(request, peer)).await;
                    drop(place);
                });
            }
        }));
        connections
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

async fn converse<F>(stream: TcpStream, stop: CancellationToken, handler: impl Fn(Request) -> F)
where
    F: Future<Output = Response> + Send + 'static,
{
    // Without it, answers are slower and nothing worse.
    stream.set_nodelay(true).ok();
    let service = service_fn(move |request| {
        let response = handler(request);
        async move { Ok::<_, Infallible>(response.await) }
    });
    let mut connection = pin!(
        http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(HEAD_TIMEOUT)
            .title_case_headers(true)
            .serve_connection(TokioIo::new(stream), service)
    );
    let outcome = tokio::select! {
        biased;
        outcome = &mut connection => outcome,
        () = stop.cancelled() => {
            connection.as_mut().graceful_shutdown();
            connection.await
        }
    };
    if let Err(error) = outcome {
        tracing::debug!("a connection ended early: {}", crate::net::root_cause(&error));
    }
}
