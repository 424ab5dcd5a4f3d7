//! TLS, keys, roles, each client's share, and the audit trail.

mod audit;
mod keys;
mod roles;
mod shares;
mod tls;

use http::Method;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};

use crate::support::*;

fn forged() -> String {
    format!("hg_{}", "0".repeat(64))
}

async fn get_as(guard: &Guard, key: &str, path: &str) -> Answer {
    send(guard.request(Method::GET, path).header("x-api-key", key)).await
}

async fn ask_as(guard: &Guard, key: &str, method: Method, path: &str) -> Answer {
    send(guard.admin_request(method, path).header("x-api-key", key)).await
}

/// From now on, `/ledgers` is an event stream that stays open.
fn stream_ledgers(horizon: &Mock) {
    let mut senders = Vec::new();
    horizon.script(move |seen| {
        let (sender, events) = streamed("text/event-stream");
        senders.push(sender);
        (seen.uri == "/ledgers").then(|| events.into())
    });
}

/// Returns once the guard has let the request in, and waits for its body.
async fn await_body(url: &str, start: &str, key: &str, length: usize) -> TcpStream {
    let mut connection = TcpStream::connect(url.trim_start_matches("http://")).await.unwrap();
    let head = format!("x-api-key: {key}\r\nExpect: 100-continue\r\nContent-Length: {length}");
    connection.write_all(format!("{start} HTTP/1.1\r\n{head}\r\n\r\n").as_bytes()).await.unwrap();
    assert_eq!(status_on(&mut connection).await, "100", "{start}");
    connection.read_exact(&mut [0; " Continue\r\n\r\n".len()]).await.unwrap();
    connection
}

async fn status_on(connection: &mut TcpStream) -> String {
    let mut start = [0; 12];
    connection.read_exact(&mut start).await.unwrap();
    String::from_utf8_lossy(&start[9..]).into_owned()
}
