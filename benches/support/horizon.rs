//! A Horizon that accepts everything at once, and clients that keep it busy.

use std::{
    net::SocketAddr,
    ops::Range,
    sync::atomic::{AtomicU64, Ordering},
    time::Duration,
};

use anyhow::ensure;
use bytes::Bytes;
use futures_util::{future::try_join_all, stream};
use http_body_util::{BodyExt, Full, StreamBody};
use hyper::{
    body::{Frame, Incoming},
    service::service_fn,
};
use hyper_util::rt::TokioIo;
use tokio::{
    net::{TcpListener, TcpStream},
    time::sleep,
};

const LEDGER_INTERVAL: Duration = Duration::from_secs(5);

/// Serves for as long as the runtime is driven. `/ledgers` is an event stream.
pub(crate) async fn start() -> anyhow::Result<SocketAddr> {
    start_with_account(serde_json::json!({})).await
}

/// Every account is as `account` says.
pub(crate) async fn start_with_account(account: serde_json::Value) -> anyhow::Result<SocketAddr> {
    let account: &str = account.to_string().leak();
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let address = listener.local_addr()?;
    let answer = service_fn(move |request: http::Request<Incoming>| async move {
        if request.uri() == "/ledgers" {
            let events = stream::unfold(Duration::ZERO, async |wait| {
                sleep(wait).await;
                let event = format!("data: {{\"hash\": \"{}\"}}\n\n", "7".repeat(1000));
                Some((Ok(Frame::data(Bytes::from(event))), LEDGER_INTERVAL))
            });
            let head = http::Response::builder().header("content-type", "text/event-stream");
            return Ok(head.body(StreamBody::new(events).boxed_unsync())?);
        }
        let body = Full::new(match request.uri().path() {
            "/" => root().to_string().into(),
            path if path.starts_with("/accounts/") => account.into(),
            _ => Bytes::from_static(br#"{"successful": true}"#),
        });
        request.collect().await?;
        anyhow::Ok(http::Response::new(body.boxed_unsync()))
    });
    tokio::spawn(async move {
        while let Ok((stream, _)) = listener.accept().await {
            let server = hyper::server::conn::http1::Builder::new();
            tokio::spawn(server.serve_connection(TokioIo::new(stream), answer));
        }
    });
    Ok(address)
}

fn root() -> serde_json::Value {
    serde_json::json!({
        "network_passphrase": super::PASSPHRASE,
        "history_latest_ledger_closed_at": jiff::Timestamp::now(),
    })
}

/// Submits `envelope(n)` for each of `numbers`. Any answer but a forward or a rejection is an error.
pub(crate) async fn submit_all(
    guard: SocketAddr,
    clients: usize,
    numbers: Range<u64>,
    envelope: impl Fn(u64) -> anyhow::Result<String>,
) -> anyhow::Result<()> {
    let next = AtomicU64::new(numbers.start);
    let client = async |_| {
        let stream = TokioIo::new(TcpStream::connect(guard).await?);
        let (mut sender, connection) = hyper::client::conn::http1::handshake(stream).await?;
        tokio::spawn(connection);
        for number in std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed))
            .take_while(|n| *n < numbers.end)
        {
            let body = Full::new(Bytes::from(super::form(&envelope(number)?)));
            sender.ready().await?;
            let answer =
                sender.send_request(http::Request::post("/transactions").body(body)?).await?;
            let status = answer.status();
            let is_decided =
                answer.headers().contains_key("guard-decision") && !status.is_server_error();
            let body = answer.collect().await?.to_bytes();
            ensure!(is_decided, "{status}: {body:?}");
        }
        Ok(())
    };
    try_join_all((0..clients).map(client)).await.map(drop)
}
