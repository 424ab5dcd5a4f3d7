//! The least that a proxy on hyper can do, and the same with the library's screening and nothing
//! else. What they cost is out of the guard's reach.

use std::{
    env,
    net::SocketAddr,
    path::Path,
    process::Command,
    sync::{Arc, Mutex},
};

use anyhow::Context;
use bytes::Bytes;
use horizon_guard::Guard;
use http::{Request, Response};
use http_body_util::{BodyExt, Full};
use hyper::{
    body::Incoming,
    client::conn::http1::{SendRequest, handshake},
    server::conn::http1::Builder,
    service::service_fn,
};
use hyper_util::rt::TokioIo;
use percent_encoding::percent_decode;
use tokio::net::{TcpListener, TcpStream};

use super::{
    free_address,
    rivals::{Server, listening},
};

/// The first argument with which the benchmark runs itself as this proxy.
pub(crate) const COMMAND: &str = "bare-proxy";

struct Bare {
    horizon: SocketAddr,
    guard: Option<Guard>,
    idle: Mutex<Vec<SendRequest<Full<Bytes>>>>,
}

/// It screens if it is given a directory.
pub(crate) fn start(horizon: SocketAddr, directory: Option<&Path>) -> anyhow::Result<Server> {
    let (address, mut command) = (free_address()?, Command::new(env::current_exe()?));
    command.args([COMMAND, &address.to_string(), &horizon.to_string()]).args(directory);
    listening(&mut command, address)
}

#[tokio::main(flavor = "current_thread")]
pub(crate) async fn run(
    address: &str,
    horizon: &str,
    directory: Option<&String>,
) -> anyhow::Result<()> {
    let guard = match directory {
        Some(directory) => Some(Guard::builder().directory(directory).open().await?),
        None => None,
    };
    let bare = Arc::new(Bare { horizon: horizon.parse()?, guard, idle: Mutex::default() });
    let listener = TcpListener::bind(address).await?;
    loop {
        let ((stream, _), bare) = (listener.accept().await?, Arc::clone(&bare));
        stream.set_nodelay(true)?;
        let service = service_fn(move |request| Arc::clone(&bare).pass(request));
        tokio::spawn(Builder::new().serve_connection(TokioIo::new(stream), service));
    }
}

impl Bare {
    async fn pass(
        self: Arc<Self>,
        request: Request<Incoming>,
    ) -> anyhow::Result<Response<Full<Bytes>>> {
        let (head, body) = request.into_parts();
        let body = body.collect().await?.to_bytes();
        if let (Some(guard), Some(envelope)) = (&self.guard, body.strip_prefix(b"tx=")) {
            guard.screen(&percent_decode(envelope).decode_utf8()?).await?;
        }
        let mut connection = self.connection().await?;
        connection.ready().await?;
        let answer = connection.send_request(Request::from_parts(head, body.into())).await?;
        let (head, body) = answer.into_parts();
        let body = body.collect().await?.to_bytes();
        self.idle.lock().ok().context("poisoned")?.push(connection);
        Ok(Response::from_parts(head, body.into()))
    }

    async fn connection(&self) -> anyhow::Result<SendRequest<Full<Bytes>>> {
        let idle = self.idle.lock().ok().context("poisoned")?.pop();
        if let Some(connection) = idle.filter(|connection| !connection.is_closed()) {
            return Ok(connection);
        }
        let stream = TcpStream::connect(self.horizon).await?;
        stream.set_nodelay(true)?;
        let (connection, driver) = handshake(TokioIo::new(stream)).await?;
        tokio::spawn(driver);
        Ok(connection)
    }
}
