//! The Horizons and the RPC server of one network, and which Horizon to try next.

use std::{fmt, sync::atomic::AtomicBool, time::Duration};

use bytes::Bytes;
use http::{HeaderMap, Method, Response};
use hyper::body::Incoming;
use prometheus::{IntGauge, IntGaugeVec};
use tokio::{
    sync::{Notify, SetOnce},
    time::timeout,
};

use super::{Answer, Failure, Member, Upstream, member::is_failure};
use crate::{support::metrics::Metrics, transaction::Network};

/// How long a read waits for a Horizon while there is another to try.
const READ_PATIENCE: Duration = Duration::from_secs(10);

/// How long a request that arrives with the guard's start waits for Horizon's first answer.
const GRACE: Duration = Duration::from_secs(2);

/// All the servers that one guard forwards to.
pub(crate) struct Upstreams {
    /// In the operator's order of preference.
    pub(crate) horizons: Vec<Member>,
    pub(crate) rpc: Option<Member>,
    /// With its passphrase.
    pub(super) network: SetOnce<(Network, String)>,
    pub(super) protocol: IntGauge,
    pub(super) protocol_is_newer: IntGauge,
}

/// The last attempt's outcome, and whose it was.
pub(crate) type Attempt<'a, T> = (&'a Upstream, Result<T, Failure>);

impl Upstreams {
    /// `horizons` is not empty.
    pub(crate) fn new(
        horizons: Vec<Upstream>,
        rpc: Option<Upstream>,
        passphrase: Option<&str>,
        metrics: &Metrics,
    ) -> Self {
        let member = |upstream, gauges: &IntGaugeVec, number: usize, is_trusted| Member {
            upstream,
            is_trusted: AtomicBool::new(is_trusted),
            is_up: gauges.with_label_values(&[number.to_string()]),
            went_down: Notify::new(),
            durations: metrics.upstream_duration.clone(),
        };
        // A lone Horizon need not name its network first, unless RPC could name another before it.
        let is_trusted = horizons.len() == 1 && (rpc.is_none() || passphrase.is_some());
        let horizon = |(number, one)| member(one, &metrics.horizon_up, number, is_trusted);
        Self {
            horizons: (1..).zip(horizons).map(horizon).collect(),
            rpc: rpc.map(|rpc| member(rpc, &metrics.rpc_up, 1, false)),
            network: SetOnce::new_with(
                passphrase.map(|text| (Network::new(text), text.to_owned())),
            ),
            protocol: metrics.network_protocol.clone(),
            protocol_is_newer: metrics.protocol_is_newer.clone(),
        }
    }

    pub(crate) fn are_several(&self) -> bool {
        self.horizons.len() > 1 || self.rpc.is_some()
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

    /// The Horizons that may be used, each with its place among all, in the order in which to try
    /// them.
    pub(crate) fn line(&self) -> Vec<(usize, &Member)> {
        let mut line: Vec<_> =
            self.horizons.iter().enumerate().filter(|(_, member)| member.is_trusted()).collect();
        line.sort_by_cached_key(|(_, member)| !member.is_up());
        line
    }

    /// For all but submissions. A POST moves on only when it certainly was not sent; any other
    /// request also when it failed. `None` if no Horizon may be used.
    pub(crate) async fn pass(
        &self,
        method: Method,
        target: &str,
        headers: HeaderMap,
        body: Bytes,
    ) -> Option<Attempt<'_, Response<Incoming>>> {
        let (mut line, is_read) = (self.line(), method != Method::POST);
        let (_, last) = line.pop()?;
        for (_, member @ Member { upstream, .. }) in line {
            let limit = if is_read { READ_PATIENCE } else { Duration::MAX }.min(upstream.timeout);
            let sent = member.pass(limit, method.clone(), target, headers.clone(), body.clone());
            match Box::pin(sent).await {
                Ok(answer) if is_read && is_failure(answer.status()) => {}
                Err(failure) if is_read || !failure.maybe_sent => {}
                sent => return Some((upstream, sent)),
            }
        }
        let upstream = &last.upstream;
        Some((upstream, last.pass(upstream.timeout, method, target, headers, body).await))
    }

    /// Moves on only when the transaction certainly did not reach the network. `None` if no Horizon
    /// may be used.
    pub(crate) async fn submit(
        &self,
        target: &str,
        headers: HeaderMap,
        form: Bytes,
    ) -> Option<Attempt<'_, Answer>> {
        let mut line = self.line();
        let (_, last) = line.pop()?;
        for (_, member) in line {
            match Box::pin(member.submit(target, headers.clone(), form.clone())).await {
                Ok(Answer { refusal: Some(_), .. }) | Err(Failure { maybe_sent: false, .. }) => {}
                sent => return Some((&member.upstream, sent)),
            }
        }
        Some((&last.upstream, last.submit(target, headers, form).await))
    }
}

/// Names the Horizons.
impl fmt::Display for Upstreams {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.horizons.as_slice() {
            [only] => only.upstream.fmt(f),
            _ => f.write_str("any Horizon"),
        }
    }
}
