//! Accepts HTTP/1 connections, and closes them gently.

use std::{convert::Infallible, net::SocketAddr, pin::pin, sync::Arc, time::Duration};

use anyhow::Context;
use http::{HeaderValue, header::CONNECTION};
use hyper::{server::conn::http1, service::service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::{
    net::{TcpListener, TcpSocket, TcpStream},
    sync::Semaphore,
    time::{sleep, timeout},
};
use tokio_util::{sync::CancellationToken, task::TaskTracker};

use crate::http::web::{ClientAddress, Problem, Request, Response, cors};

const BACKLOG: u32 = 4096;
const USUAL_ROOM: usize = 1000;

/// How many connections may be in the course of being refused. Past that, they are just closed.
const MAX_REFUSING: usize = 1000;

/// Above the 64 KiB that a URL may have. Each connection can hold this much.
const MAX_HEAD: usize = 72 << 10;

/// How long a client may leave an answer unread.
const WRITE_TIMEOUT: Duration = Duration::from_secs(60);

/// Also how long an idle connection is kept: longer than the 60 s of most load balancers, so that
/// they close first and never send into a closing socket.
const HEAD_TIMEOUT: Duration = Duration::from_secs(75);

/// In a drain, how long an idle connection may still bring a request. One may be on its way.
const DRAIN_IDLE_TIMEOUT: Duration = Duration::from_secs(2);

/// A bound socket, with a limit on its connections.
pub(crate) struct Listener {
    socket: TcpListener,
    pub(crate) address: SocketAddr,
    room: usize,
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
        Ok(Self { address: socket.local_addr()?, socket, room: USUAL_ROOM })
    }

    pub(super) fn with_room(self, connections: usize) -> Self {
        Self { room: connections, ..self }
    }

    /// Serves in the background until `stop`; then each connection ends after its current request.
    pub(crate) fn serve<H, F>(self, stop: CancellationToken, handler: H) -> TaskTracker
    where
        H: Fn(Request, ClientAddress) -> F + Clone + Send + Sync + 'static,
        F: Future<Output = Response> + Send + 'static,
    {
        let connections = TaskTracker::new();
        let tracker = connections.clone();
        connections.spawn(async move {
            let [room, refusing] =
                [self.room, MAX_REFUSING].map(|size| Arc::new(Semaphore::new(size)));
            let open = |(stream, peer): (TcpStream, SocketAddr)| {
                // A token of its own, since each look at one takes its lock.
                let (handler, stop) = (handler.clone(), stop.child_token());
                if let Ok(place) = Arc::clone(&room).try_acquire_owned() {
                    tracker.spawn(async move {
                        let client = ClientAddress::from(peer.ip());
                        serve_connection(stream, stop, move |request| {
                            handler(request, client.clone())
                        })
                        .await;
                        drop(place);
                    });
                } else if let Ok(place) = Arc::clone(&refusing).try_acquire_owned() {
                    tracker.spawn(async move { (refuse_connection(stream).await, place) });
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

/// Answers one request with 503, if it comes soon.
async fn refuse_connection(stream: TcpStream) {
    let closing = CancellationToken::new();
    closing.cancel();
    let refuse = |request: Request| async {
        crate::http::web::body::discard(request.into_body());
        let mut response = Problem::Overloaded("connections").into_response();
        cors::allow(response.headers_mut());
        response
    };
    timeout(DRAIN_IDLE_TIMEOUT, serve_connection(stream, closing, refuse)).await.ok();
}

async fn serve_connection<F>(
    stream: TcpStream,
    stop: CancellationToken,
    handler: impl Fn(Request) -> F,
) where
    F: Future<Output = Response> + Send + 'static,
{
    // Without it, answers are slower and nothing worse.
    stream.set_nodelay(true).ok();
    let stop = &stop;
    let service = service_fn(move |request| {
        let response = handler(request);
        async move {
            let mut response = response.await;
            if stop.is_cancelled() {
                response.headers_mut().insert(CONNECTION, HeaderValue::from_static("close"));
            }
            Ok::<_, Infallible>(response)
        }
    });
    let idle_too_long = async {
        stop.cancelled().await;
        sleep(DRAIN_IDLE_TIMEOUT).await;
    };
    let mut connection = pin!(
        http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(HEAD_TIMEOUT)
            .max_buf_size(MAX_HEAD)
            .title_case_headers(true)
            .serve_connection(TokioIo::new(stream), service)
    );
    let outcome = tokio::select! {
        biased;
        outcome = &mut connection => outcome,
        () = idle_too_long => {
            connection.as_mut().graceful_shutdown();
            connection.await
        }
    };
    if let Err(error) = outcome {
        tracing::debug!("a connection ended early: {}", crate::support::net::root_cause(&error));
    }
}
