//! One or more Horizons of one network, and which to try next.

use std::{
    fmt, io,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    time::Duration,
};

use bytes::Bytes;
use http::{HeaderMap, Method, Response, StatusCode};
use hyper::body::Incoming;
use prometheus::IntGauge;
use tokio::{
    sync::{Notify, SetOnce},
    time::timeout,
};

use super::{Failure, Upstream, pieces};
use crate::{metrics::Metrics, transaction::Network};

/// How long a read waits for a Horizon while there is another to try.
const READ_PATIENCE: Duration = Duration::from_secs(10);

/// How long a request that arrives with the guard's start waits for Horizon's first answer.
const GRACE: Duration = Duration::from_secs(2);

/// A provider has throttled the guard, or no longer takes its key.
const REFUSALS: [StatusCode; 3] =
    [StatusCode::TOO_MANY_REQUESTS, StatusCode::UNAUTHORIZED, StatusCode::FORBIDDEN];

pub(crate) struct Horizons {
    /// In the operator's order of preference.
    pub(crate) members: Vec<Member>,
    /// With its passphrase.
    pub(super) network: SetOnce<(Network, String)>,
    pub(super) protocol: IntGauge,
    pub(super) protocol_is_newer: IntGauge,
}

pub(crate) struct Member {
    pub(crate) upstream: Upstream,
    /// Whether it may be used. Among several, only once it has named the right network.
    pub(super) is_trusted: AtomicBool,
    pub(super) is_up: IntGauge,
    /// Wakes its monitor.
    pub(super) went_down: Notify,
}

/// The last attempt's outcome, and whose it was.
pub(crate) type Attempt<'a> = (&'a Upstream, Result<Response<Incoming>, Failure>);

impl Horizons {
    /// `upstreams` is not empty.
    pub(crate) fn new(
        upstreams: Vec<Upstream>,
        passphrase: Option<&str>,
        metrics: &Metrics,
    ) -> Self {
        let is_alone = upstreams.len() == 1;
        let member = |(number, upstream): (usize, Upstream)| Member {
            upstream,
            is_trusted: AtomicBool::new(is_alone),
            is_up: metrics.horizon_up.with_label_values(&[number.to_string()]),
            went_down: Notify::new(),
        };
        Self {
            members: (1..).zip(upstreams).map(member).collect(),
            network: SetOnce::new_with(
                passphrase.map(|text| (Network::new(text), text.to_owned())),
            ),
            protocol: metrics.network_protocol.clone(),
            protocol_is_newer: metrics.protocol_is_newer.clone(),
        }
    }

    pub(crate) fn passphrase(&self) -> Option<&str> {
        self.network.get().map(|(_, passphrase)| passphrase.as_str())
    }

    pub(crate) async fn network(&self) -> Option<Network> {
        match self.network.get() {
            Some((network, _)) => Some(*network),
            None => Some(timeout(GRACE, self.network.wait()).await.ok()?.0),
        }
    }

    /// Those that may be used, each with its place among all, in the order in which to try them.
    pub(crate) fn line(&self) -> Vec<(usize, &Member)> {
        let mut line: Vec<_> =
            self.members.iter().enumerate().filter(|(_, m)| m.is_trusted.load(Relaxed)).collect();
        line.sort_by_cached_key(|(_, member)| !member.is_up());
        line
    }

    /// A POST moves on only when it certainly was not sent; any other request also when it failed.
    /// `None` if no Horizon may be used.
    pub(crate) async fn send(
        &self,
        method: Method,
        target: &str,
        headers: HeaderMap,
        body: Bytes,
    ) -> Option<Attempt<'_>> {
        let last = match self.members.as_slice() {
            [only] => only,
            _ => {
                let mut line = self.line();
                let (_, last) = line.pop()?;
                for (_, member) in line {
                    let attempt =
                        Box::pin(member.try_first(&method, target, &headers, &body)).await;
                    if attempt.is_some() {
                        return attempt;
                    }
                }
                last
            }
        };
        let sent = last.upstream.send(method, target, headers, body).await;
        last.has_failed(&sent);
        Some((&last.upstream, sent))
    }
}

impl Member {
    pub(crate) fn is_up(&self) -> bool {
        self.is_up.get() == 1
    }

    /// The whole answer to a question of the guard's own. The caller sets the deadline.
    pub(crate) async fn get(&self, target: &str) -> io::Result<Response<Bytes>> {
        let sent =
            self.upstream.send(Method::GET, target, super::own_headers(), Bytes::new()).await;
        self.has_failed(&sent);
        pieces::document(sent.map_err(io::Error::other)?).await
    }

    /// `None` if the next in line should have the request.
    async fn try_first(
        &self,
        method: &Method,
        target: &str,
        headers: &HeaderMap,
        body: &Bytes,
    ) -> Option<Attempt<'_>> {
        let (upstream, is_read) = (&self.upstream, method != Method::POST);
        let limit = if is_read { READ_PATIENCE.min(upstream.timeout) } else { upstream.timeout };
        let sent = upstream
            .send_within(limit, method.clone(), target, headers.clone(), body.clone())
            .await;
        let is_unsent = sent.as_ref().is_err_and(|failure| !failure.maybe_sent);
        let moves_on = self.has_failed(&sent) && (is_read || is_unsent);
        (!moves_on).then_some((upstream, sent))
    }

    /// One that has failed goes to the end of the line, until it answers its monitor.
    fn has_failed(&self, sent: &Result<Response<Incoming>, Failure>) -> bool {
        let cause = match sent.as_ref().map(Response::status) {
            Ok(status) if status.is_server_error() || REFUSALS.contains(&status) => {
                format!("it answered {status}")
            }
            Ok(_) => return false,
            Err(failure) => failure.to_string(),
        };
        if self.is_up() {
            self.is_up.set(0);
            self.went_down.notify_one();
            tracing::warn!("{} is failing: {cause}", self.upstream);
        }
        true
    }
}

impl fmt::Display for Horizons {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.members.as_slice() {
            [only] => only.upstream.fmt(f),
            _ => f.write_str("any Horizon"),
        }
    }
}
