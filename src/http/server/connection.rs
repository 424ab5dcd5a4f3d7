//! Serves one connection, from its TLS handshake to its gentle end.

use std::{convert::Infallible, io, pin::pin, time::Duration};

use http::{HeaderValue, header::CONNECTION};
use hyper::{server::conn::http1, service::service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::{
    io::{AsyncRead, AsyncWrite},
    net::TcpStream,
    time::{sleep, timeout},
};
use tokio_rustls::{TlsAcceptor, server::TlsStream};
use tokio_util::{either::Either, sync::CancellationToken};

use crate::{
    http::web::{Problem, Request, RequestBody, Response, cors},
    support::net::root_cause,
};

/// Above the 64 KiB that a URL may have. Each connection can hold this much.
const MAX_HEAD: usize = 72 << 10;

/// For the whole of it, however the client spaces its bytes.
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(10);

/// Also how long an idle connection is kept: longer than the 60 s of most load balancers, so that
/// they close first and never send into a closing socket.
const HEAD_TIMEOUT: Duration = Duration::from_secs(75);

/// In a drain, how long an idle connection may still bring a request. One may be on its way.
const DRAIN_IDLE_TIMEOUT: Duration = Duration::from_secs(2);

/// The first byte that a TLS client sends.
const TLS_HANDSHAKE: u8 = 0x16;

/// Boxed, since the state of TLS is large, and every connection's task would carry it.
type Stream = Either<TcpStream, Box<TlsStream<TcpStream>>>;

/// After `stop`, the connection ends with its current request.
pub(super) async fn serve<F>(
    stream: TcpStream,
    tls: Option<TlsAcceptor>,
    stop: CancellationToken,
    handler: impl Fn(Request) -> F,
) where
    F: Future<Output = Response> + Send + 'static,
{
    if let Some(stream) = open(stream, tls).await {
        serve_http(stream, stop, handler).await;
    }
}

/// Answers one request with `problem`, if it comes soon.
pub(super) async fn refuse(
    stream: TcpStream,
    tls: Option<TlsAcceptor>,
    problem: impl Fn() -> Problem,
) {
    let refusing = async {
        if let Some(stream) = open(stream, tls).await {
            refuse_http(stream, problem).await;
        }
    };
    timeout(DRAIN_IDLE_TIMEOUT, refusing).await.ok();
}

async fn open(stream: TcpStream, tls: Option<TlsAcceptor>) -> Option<Stream> {
    // Without it, answers are slower and nothing worse.
    stream.set_nodelay(true).ok();
    let Some(tls) = tls else { return Some(Either::Left(stream)) };
    let peer = stream.peer_addr().ok()?;
    let shaking = timeout(HANDSHAKE_TIMEOUT, Box::pin(shake_hands(stream, tls))).await;
    let outcome = shaking.unwrap_or_else(|late| Err(late.into()));
    outcome.inspect_err(|error| tracing::debug!(%peer, "a TLS handshake failed: {error}")).ok()
}

async fn shake_hands(stream: TcpStream, tls: TlsAcceptor) -> io::Result<Stream> {
    let mut first = [TLS_HANDSHAKE];
    stream.peek(&mut first).await?;
    if first != [TLS_HANDSHAKE] {
        let problem = || Problem::invalid("URL", "this port speaks TLS, so use https://");
        refuse_http(Either::Left(stream), problem).await;
        return Err(io::Error::other("the client does not speak TLS"));
    }
    Ok(Either::Right(Box::new(tls.accept(stream).await?)))
}

async fn refuse_http(stream: Stream, problem: impl Fn() -> Problem) {
    let stopped = CancellationToken::new();
    stopped.cancel();
    let refuse = move |_| {
        let mut response = problem().into_response();
        cors::allow(response.headers_mut());
        std::future::ready(response)
    };
    serve_http(stream, stopped, refuse).await;
}

async fn serve_http<F>(
    stream: impl AsyncRead + AsyncWrite + Unpin,
    stop: CancellationToken,
    handler: impl Fn(Request) -> F,
) where
    F: Future<Output = Response> + Send + 'static,
{
    let stop = &stop;
    let service = service_fn(move |request| {
        let (request, unread) = RequestBody::wrap(request);
        let response = handler(request);
        async move {
            let response = response.await;
            // Otherwise the client would send its next request into a connection that is closing.
            let is_last = unread.remains() || stop.is_cancelled();
            Ok::<_, Infallible>(if is_last { closing(response) } else { response })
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
        tracing::debug!("a connection ended early: {}", root_cause(&error));
    }
}

pub(super) fn closing(mut response: Response) -> Response {
    response.headers_mut().insert(CONNECTION, HeaderValue::from_static("close"));
    response
}

#[cfg(test)]
mod tests {
    use tokio::{
        io::{AsyncReadExt, AsyncWriteExt},
        time::Instant,
    };

    use super::*;
    use crate::http::web::body;

    /// The first that a client gets after it has sent `start`, and how many seconds that takes.
    async fn answer_to(start: &str) -> (String, u64) {
        let (mut client, server) = tokio::io::duplex(4096);
        let read_body = async |request: Request| {
            let (head, body) = request.into_parts();
            body::read(&head.headers, body).await.unwrap_err().into_response()
        };
        tokio::spawn(serve_http(server, CancellationToken::new(), read_body));
        let began = Instant::now();
        client.write_all(start.as_bytes()).await.unwrap();
        let mut answer = Vec::new();
        client.read_buf(&mut answer).await.unwrap();
        (String::from_utf8(answer).unwrap(), began.elapsed().as_secs())
    }

    #[tokio::test(start_paused = true)]
    async fn a_slow_head_is_dropped() {
        assert_eq!(answer_to("POST / HTTP/1.1\r\nHost: sl").await, (String::new(), 75));
    }

    #[tokio::test(start_paused = true)]
    async fn a_slow_body_is_refused() {
        let (answer, seconds) = answer_to("POST / HTTP/1.1\r\nContent-Length: 9\r\n\r\ntx=").await;
        assert!(answer.starts_with("HTTP/1.1 408"), "{answer}");
        assert_eq!(seconds, 30);
    }
}
