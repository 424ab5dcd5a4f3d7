//! One Horizon or RPC server, and what its answers show of its health.

use std::{
    fmt::Display,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    time::Duration,
};

use anyhow::{Context, bail, ensure};
use bytes::Bytes;
use http::{
    HeaderMap, HeaderName, HeaderValue, Method, Response, StatusCode,
    header::{ACCEPT, CONTENT_TYPE, USER_AGENT},
};
use hyper::body::Incoming;
use prometheus::{Histogram, IntGauge};
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::{Value, json};
use tokio::{
    sync::Notify,
    time::{Instant, timeout_at},
};

use super::{
    Failure, Refusal, Room, Upstream,
    budget::{FOR_CLIENTS, QUESTIONS, SUBMISSIONS},
    pieces,
    refusal::HorizonError,
};
use crate::support::net;

/// Far above the result and metadata of the largest transaction.
const MAX_ANSWER: usize = 32 << 20;

/// Above a page of 200 payments that are all contract calls of the largest size.
const MAX_DOCUMENT: usize = 48 << 20;

/// Above the events and the changed entries of any call that the network would take.
const MAX_FOR_A_CLIENT: usize = 4 << 20;

const JSON: (HeaderName, &str) = (CONTENT_TYPE, "application/json");

/// A provider has throttled the guard, or no longer takes its key.
const DENIALS: [StatusCode; 3] =
    [StatusCode::TOO_MANY_REQUESTS, StatusCode::UNAUTHORIZED, StatusCode::FORBIDDEN];

/// An upstream, and whether it is up and on the right network.
pub(crate) struct Member {
    pub(crate) upstream: Upstream,
    /// Among the servers of its kind, from 0.
    pub(crate) place: usize,
    /// Whether it may be used. Among several, only once it has named the right network.
    pub(super) is_trusted: AtomicBool,
    pub(super) is_up: AtomicBool,
    pub(super) up_gauge: IntGauge,
    /// Wakes its monitor.
    pub(super) went_down: Notify,
    pub(super) durations: Histogram,
}

/// All of an upstream's answer.
pub(crate) struct Answer {
    pub(crate) response: Response<Bytes>,
    /// Keep it for as long as the body, or a copy of it, is in memory.
    pub(crate) room: Room,
    /// Set if the answer proves that a submission never reached the network.
    pub(crate) refusal: Option<Refusal>,
}

impl Answer {
    /// Whether Horizon itself says so. A gateway's 404 says nothing of the ledger.
    pub(crate) fn is_not_found(&self) -> bool {
        self.response.status() == StatusCode::NOT_FOUND
            && HorizonError::of(self.response.body()).is("not_found")
    }

    /// Reads it as RPC's answer to a call of `method`.
    pub(crate) fn result_of<'a, T: Deserialize<'a>>(&'a self, method: &str) -> anyhow::Result<T> {
        /// A JSON-RPC answer.
        #[derive(Deserialize)]
        struct Reply<T> {
            result: Option<T>,
            error: Option<Fault>,
        }
        /// Its `error` member.
        #[derive(Deserialize)]
        struct Fault {
            code: i64,
        }
        let status = self.response.status();
        ensure!(status.is_success(), "it answered {status}");
        match serde_json::from_slice(self.response.body()) {
            Ok(Reply { result: Some(result), error: None }) => Ok(result),
            Ok(Reply { error: Some(Fault { code }), .. }) => bail!("{method} gave error {code}"),
            _ => bail!("its answer to {method} is not that of Stellar RPC"),
        }
    }

    /// Whether an error is about one submission, and says nothing of the server.
    fn is_about_the_submission(&self) -> bool {
        match self.response.status() {
            // A gateway's own 504 may mean that the Horizon behind it hangs.
            StatusCode::GATEWAY_TIMEOUT => HorizonError::of(self.response.body()).is("timeout"),
            StatusCode::SERVICE_UNAVAILABLE => {
                HorizonError::of(self.response.body()).is_try_again_later()
            }
            _ => self.refusal == Some(Refusal::RequestTooLarge),
        }
    }
}

impl Member {
    pub(crate) fn is_up(&self) -> bool {
        self.is_up.load(Relaxed)
    }

    pub(super) fn set_up(&self, is_up: bool) {
        self.is_up.store(is_up, Relaxed);
        self.up_gauge.set(is_up.into());
    }

    pub(crate) fn is_trusted(&self) -> bool {
        self.is_trusted.load(Relaxed)
    }

    /// Passes a client's request on, and waits up to `limit` for the head of the answer.
    pub(crate) async fn pass(
        &self,
        limit: Duration,
        method: Method,
        target: &str,
        headers: HeaderMap,
        body: Bytes,
    ) -> Result<Response<Incoming>, Failure> {
        let sent = self.send_for_client(limit, method, target, headers, body).await;
        sent.inspect(|answer| self.note_status(answer.status()))
    }

    /// Reads all of the answer before the client sees any: half of one tells it nothing.
    pub(crate) async fn submit(
        &self,
        target: &str,
        headers: HeaderMap,
        body: Bytes,
    ) -> Result<Answer, Failure> {
        let upstream = &self.upstream;
        let size = body.len();
        let deadline = Instant::now() + upstream.timeout;
        let head =
            self.send_for_client(upstream.timeout, Method::POST, target, headers, body).await?;
        let status = head.status();
        // A client would follow it with a GET, and take that 200 for its payment's success.
        if status.is_redirection() {
            let cause = format!("it answered {status}; give the guard its final URL");
            return Err(Failure::after_sending(cause));
        }
        let whole = timeout_at(deadline, pieces::whole(head, MAX_ANSWER, &SUBMISSIONS)).await;
        let answer = whole.unwrap_or_else(|late| Err(late.into())).map(|(response, room)| Answer {
            refusal: Refusal::of(upstream.service, &response, size),
            response,
            room,
        });
        if !answer.as_ref().is_ok_and(Answer::is_about_the_submission) {
            self.note_status(status);
        }
        answer.map_err(Failure::after_sending)
    }

    /// Asks Horizon a question of the guard's own. The caller sets the deadline.
    pub(crate) async fn get(&self, target: &str) -> anyhow::Result<Answer> {
        self.ask(Method::GET, target, (ACCEPT, "application/hal+json"), Bytes::new()).await
    }

    /// The same for RPC. A null `params` is none.
    pub(crate) async fn call<T: DeserializeOwned>(
        &self,
        method: &str,
        params: Value,
    ) -> anyhow::Result<T> {
        self.post(method, params).await?.result_of(method)
    }

    /// A `call` whose answer is left to be parsed, since it may be large.
    pub(crate) async fn post(&self, method: &str, params: Value) -> anyhow::Result<Answer> {
        self.ask(Method::POST, &self.upstream.root, JSON, rpc_call(method, params)).await
    }

    /// A `post` whose cost a client decides. Whatever becomes of it says nothing of the server, or
    /// one client could move everybody's submissions to another.
    pub(crate) async fn post_for_a_client(
        &self,
        method: &str,
        params: Value,
    ) -> anyhow::Result<Answer> {
        let head = self.send_own(Method::POST, &self.upstream.root, JSON, rpc_call(method, params));
        let (response, room) = pieces::whole(head.await?, MAX_FOR_A_CLIENT, &FOR_CLIENTS).await?;
        Ok(Answer { response, room, refusal: None })
    }

    /// One that has failed goes to the end of the line, until it answers its monitor.
    pub(crate) fn mark_down(&self, cause: impl Display) {
        if self.is_up() {
            self.set_up(false);
            self.went_down.notify_one();
            tracing::warn!("{} is failing: {cause}", self.upstream);
        }
    }

    fn note_status(&self, status: StatusCode) {
        if is_failure(status) {
            self.mark_down(format_args!("it answered {status}"));
        }
    }

    async fn send_for_client(
        &self,
        limit: Duration,
        method: Method,
        target: &str,
        headers: HeaderMap,
        body: Bytes,
    ) -> Result<Response<Incoming>, Failure> {
        if !self.is_trusted() {
            return Err(Failure::before_sending("it has not named the guard's network"));
        }
        let _timer = self.durations.start_timer();
        let sent = self.upstream.send(limit, method, target, headers, body).await;
        sent.inspect_err(|failure| self.mark_down(failure))
    }

    async fn ask(
        &self,
        method: Method,
        target: &str,
        header: (HeaderName, &'static str),
        body: Bytes,
    ) -> anyhow::Result<Answer> {
        let sent = self.send_own(method, target, header, body).await;
        let head = sent.inspect_err(|failure| self.mark_down(failure))?;
        self.note_status(head.status());
        let whole = pieces::whole(head, MAX_DOCUMENT, &QUESTIONS).await;
        let (response, room) = whole.context("its answer cannot be read")?;
        Ok(Answer { response, room, refusal: None })
    }

    async fn send_own(
        &self,
        method: Method,
        target: &str,
        header: (HeaderName, &'static str),
        body: Bytes,
    ) -> Result<Response<Incoming>, Failure> {
        let headers = [(USER_AGENT, net::USER_AGENT), header];
        let headers = headers.map(|(name, value)| (name, HeaderValue::from_static(value)));
        let upstream = &self.upstream;
        upstream.send(upstream.timeout, method, target, HeaderMap::from_iter(headers), body).await
    }
}

fn rpc_call(method: &str, params: Value) -> Bytes {
    let call = match params {
        Value::Null => json!({"jsonrpc": "2.0", "id": 1, "method": method}),
        params => json!({"jsonrpc": "2.0", "id": 1, "method": method, "params": params}),
    };
    call.to_string().into()
}

pub(super) fn is_failure(status: StatusCode) -> bool {
    status.is_server_error() || DENIALS.contains(&status)
}
