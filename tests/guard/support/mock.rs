//! A scriptable HTTP server on a free loopback port.

use std::{
    io,
    sync::{Arc, Mutex},
};

use bytes::Bytes;
use futures_util::{StreamExt, stream};
use http::{HeaderMap, Method, Uri};
use http_body_util::{BodyExt, Full, StreamBody, combinators::UnsyncBoxBody};
use hyper::{body::Frame, server::conn::http1, service::service_fn};
use hyper_util::rt::TokioIo;
use serde_json::Value;
use tokio::{net::TcpListener, sync::mpsc};
use tokio_rustls::TlsAcceptor;
use tokio_util::{sync::CancellationToken, task::TaskTracker};

pub(crate) type Response = http::Response<UnsyncBoxBody<Bytes, io::Error>>;

#[derive(Debug, Clone)]
pub(crate) struct Seen {
    pub(crate) method: Method,
    pub(crate) uri: Uri,
    pub(crate) headers: HeaderMap,
    pub(crate) body: Bytes,
}

pub(crate) enum Reply {
    Now(Response),
    /// Once the test sends it.
    Later(tokio::sync::oneshot::Receiver<Response>),
    HangUp,
    Silence,
}

type Script = Box<dyn FnMut(&Seen) -> Option<Reply> + Send>;

#[derive(Clone)]
pub(crate) struct Mock {
    pub(crate) url: String,
    seen: Arc<Mutex<Vec<Seen>>>,
    script: Arc<Mutex<Script>>,
    closed: CancellationToken,
    tasks: TaskTracker,
}

impl Seen {
    /// Whether it is a question of the guard's own, rather than a client's request.
    pub(crate) fn is_the_guards_own(&self) -> bool {
        let agent = self.headers.get("user-agent");
        agent.is_some_and(|agent| agent.as_bytes().starts_with(b"horizon-guard"))
    }

    pub(crate) fn is_about_the_ledger(&self) -> bool {
        let topics = ["/accounts/", "/claimable_balances/", "/liquidity_pools/", "/transactions/"];
        self.is_the_guards_own() && topics.iter().any(|topic| self.uri.path().contains(topic))
    }

    pub(crate) fn query(&self, name: &str) -> Vec<String> {
        let pairs = form_urlencoded::parse(self.uri.query().unwrap_or("").as_bytes());
        pairs.filter(|(key, _)| key == name).map(|(_, value)| value.into_owned()).collect()
    }
}

impl Mock {
    pub(crate) async fn start(
        tls: Option<TlsAcceptor>,
        usual: impl Fn(&Seen) -> Reply + Send + Sync + 'static,
    ) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let scheme = if tls.is_some() { "https" } else { "http" };
        let url = format!("{scheme}://{}", listener.local_addr().unwrap());
        let mock = Self {
            url,
            seen: Arc::default(),
            closed: CancellationToken::new(),
            tasks: TaskTracker::new(),
            script: Arc::new(Mutex::new(Box::new(|_| None))),
        };
        let (shared, usual) = (mock.clone(), Arc::new(usual));
        let service = service_fn(move |request: http::Request<hyper::body::Incoming>| {
            let (mock, usual) = (shared.clone(), Arc::clone(&usual));
            async move {
                let (head, body) = request.into_parts();
                let body = body.collect().await.map_err(io::Error::other)?.to_bytes();
                let seen = Seen { method: head.method, uri: head.uri, headers: head.headers, body };
                mock.seen.lock().unwrap().push(seen.clone());
                let scripted = mock.script.lock().unwrap()(&seen);
                match scripted.unwrap_or_else(|| usual(&seen)) {
                    Reply::Now(response) => Ok(response),
                    Reply::Later(response) => response.await.map_err(io::Error::other),
                    Reply::HangUp => Err(io::Error::other("hung up")),
                    Reply::Silence => std::future::pending().await,
                }
            }
        });
        let own = mock.clone();
        mock.spawn(async move {
            while let Ok((stream, _)) = listener.accept().await {
                let (service, tls, http) = (service.clone(), tls.clone(), http1::Builder::new());
                stream.set_nodelay(true).unwrap();
                own.spawn(async move {
                    match tls {
                        Some(tls) => http
                            .serve_connection(TokioIo::new(tls.accept(stream).await.ok()?), service)
                            .await
                            .ok(),
                        None => http.serve_connection(TokioIo::new(stream), service).await.ok(),
                    }
                });
            }
        });
        mock
    }

    fn spawn(&self, task: impl Future<Output: Send> + Send + 'static) {
        self.tasks.spawn(self.closed.clone().run_until_cancelled_owned(task));
    }

    /// From now on it refuses connections.
    pub(crate) async fn close(&self) {
        self.closed.cancel();
        self.tasks.close();
        self.tasks.wait().await;
    }

    /// Where the script gives `None`, the usual answer stands.
    pub(crate) fn script(&self, script: impl FnMut(&Seen) -> Option<Reply> + Send + 'static) {
        *self.script.lock().unwrap() = Box::new(script);
    }

    /// Scripts the next request other than the guard's own for `/` and the ledger.
    pub(crate) fn next(&self, reply: impl Into<Reply>) {
        let mut reply = Some(reply.into());
        self.script(move |seen| {
            reply.take_if(|_| seen.uri.path() != "/" && !seen.is_about_the_ledger())
        });
    }

    pub(crate) fn seen(&self) -> Vec<Seen> {
        self.seen.lock().unwrap().clone()
    }

    pub(crate) fn forget(&self) {
        self.seen.lock().unwrap().clear();
    }

    pub(crate) fn last(&self) -> Seen {
        self.seen().pop().unwrap()
    }
}

impl From<Response> for Reply {
    fn from(response: Response) -> Self {
        Self::Now(response)
    }
}

pub(crate) fn crypto() -> Arc<rustls::crypto::CryptoProvider> {
    Arc::new(rustls::crypto::aws_lc_rs::default_provider())
}

pub(crate) fn response(status: u16, headers: &[(&str, &str)], body: impl Into<Bytes>) -> Response {
    let builder =
        headers.iter().fold(http::Response::builder(), |b, (name, value)| b.header(*name, *value));
    let body = Full::new(body.into()).map_err(io::Error::other).boxed_unsync();
    builder.status(status).body(body).unwrap()
}

pub(crate) fn json_response(status: u16, document: &Value) -> Response {
    response(status, &[("content-type", "application/hal+json")], document.to_string())
}

/// A response whose body the test sends piece by piece.
pub(crate) fn streamed(kind: &str) -> (mpsc::UnboundedSender<String>, Response) {
    let (sender, mut pieces) = mpsc::unbounded_channel::<String>();
    let frames =
        stream::poll_fn(move |cx| pieces.poll_recv(cx)).map(|piece| Ok(Frame::data(piece.into())));
    (
        sender,
        response(200, &[("content-type", kind)], "")
            .map(|_| StreamBody::new(frames).boxed_unsync()),
    )
}
