//! The Horizon and RPC servers of one network, and which to try next.

use std::{
    sync::atomic::AtomicU32,
    sync::{Arc, atomic::AtomicBool},
    time::Duration,
};

use bytes::Bytes;
use http::{HeaderMap, Method, Response};
use hyper::body::Incoming;
use prometheus::{Gauge, IntGauge, IntGaugeVec};
use tokio::{
    sync::{Notify, SetOnce},
    time::timeout,
};

use super::{Answer, Failure, Member, Service, Upstream, UpstreamRateLimit, member::is_failure};
use crate::{
    support::{ledger_clock::LedgerClock, metrics::Metrics},
    transaction::Network,
};

/// How long a read waits for a server while there is another to try.
const READ_PATIENCE: Duration = Duration::from_secs(10);

/// How long a request that arrives with the guard's start waits for a server's first answer.
const GRACE: Duration = Duration::from_secs(2);

/// All the servers that one guard forwards to.
pub(crate) struct Upstreams {
    /// Both are in the operator's order of preference. Either may be empty.
    pub(crate) horizons: Vec<Member>,
    pub(crate) rpcs: Vec<Member>,
    /// With its passphrase.
    pub(super) network: SetOnce<(Network, String)>,
    pub(crate) clock: Arc<LedgerClock>,
    pub(super) clock_skew: Gauge,
    /// That of the first Horizon to answer. `None` if it reports none.
    pub(crate) rate_limit: SetOnce<Option<UpstreamRateLimit>>,
    pub(super) protocol: AtomicU32,
    pub(super) protocol_gauge: IntGauge,
    pub(super) protocol_is_newer: IntGauge,
}

/// The last attempt's outcome, and whose it was.
pub(crate) type UpstreamAttempt<'a, T> = (&'a Upstream, Result<T, Failure>);

/// What a client's request is for.
#[derive(Clone, Copy)]
pub(crate) enum Target<'a> {
    /// A path and query.
    Horizon(&'a str),
    Rpc,
}

impl Upstreams {
    pub(crate) fn new(
        horizons: Vec<Upstream>,
        rpcs: Vec<Upstream>,
        passphrase: Option<&str>,
        metrics: &Metrics,
    ) -> Self {
        let member = |upstream, gauges: &IntGaugeVec, place: usize, is_trusted| Member {
            upstream,
            place,
            is_trusted: AtomicBool::new(is_trusted),
            is_up: false.into(),
            up_gauge: gauges.with_label_values(&[(place + 1).to_string()]),
            went_down: Notify::new(),
            durations: metrics.upstream_duration.clone(),
        };
        // A lone Horizon need not name its network first, unless RPC could name another before it.
        let is_trusted = horizons.len() == 1 && (rpcs.is_empty() || passphrase.is_some());
        let horizon = |(place, one)| member(one, &metrics.horizon_up, place, is_trusted);
        let rpc = |(place, one)| member(one, &metrics.rpc_up, place, false);
        Self {
            horizons: horizons.into_iter().enumerate().map(horizon).collect(),
            rpcs: rpcs.into_iter().enumerate().map(rpc).collect(),
            network: SetOnce::new_with(
                passphrase.map(|text| (Network::new(text), text.to_owned())),
            ),
            clock: Arc::default(),
            clock_skew: metrics.clock_skew.clone(),
            rate_limit: SetOnce::new(),
            protocol: 0.into(),
            protocol_gauge: metrics.network_protocol.clone(),
            protocol_is_newer: metrics.protocol_is_newer.clone(),
        }
    }

    /// Whether a server is used only once it has named the right network. Only a lone Horizon is
    /// used without that.
    pub(crate) fn must_agree(&self) -> bool {
        self.horizons.len() > 1 || !self.rpcs.is_empty()
    }

    pub(crate) fn has(&self, service: Service) -> bool {
        !self.all(service).is_empty()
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

    /// The servers that may be used, in the order in which to try them.
    pub(crate) fn line(&self, service: Service) -> Vec<&Member> {
        let mut line = Vec::from_iter(self.all(service).iter().filter(|one| one.is_trusted()));
        line.sort_by_cached_key(|member| !member.is_up());
        line
    }

    /// For all but submissions. A POST to Horizon moves on only when it certainly was not sent; any
    /// other request also when it failed. `None` if no server may be used.
    pub(crate) async fn pass(
        &self,
        method: Method,
        target: Target<'_>,
        headers: HeaderMap,
        body: Bytes,
    ) -> Option<UpstreamAttempt<'_, Response<Incoming>>> {
        let mut line = self.line(target.service());
        let is_read = method != Method::POST || target.service() == Service::Rpc;
        let last = line.pop()?;
        for member @ Member { upstream, .. } in line {
            let limit = if is_read { READ_PATIENCE } else { Duration::MAX }.min(upstream.timeout);
            let path = target.at(upstream);
            let sent = member.pass(limit, method.clone(), path, headers.clone(), body.clone());
            match Box::pin(sent).await {
                Ok(answer) if is_read && is_failure(answer.status()) => {}
                Err(failure) if is_read || !failure.maybe_sent => {}
                sent => return Some((upstream, sent)),
            }
        }
        let upstream = &last.upstream;
        let sent = last.pass(upstream.timeout, method, target.at(upstream), headers, body);
        Some((upstream, sent.await))
    }

    /// Moves on only when the transaction certainly did not reach the network. `None` if no server
    /// may be used.
    pub(crate) async fn submit(
        &self,
        target: Target<'_>,
        headers: HeaderMap,
        body: Bytes,
    ) -> Option<UpstreamAttempt<'_, Answer>> {
        let mut line = self.line(target.service());
        let last = line.pop()?;
        for member @ Member { upstream, .. } in line {
            let sent = member.submit(target.at(upstream), headers.clone(), body.clone());
            match Box::pin(sent).await {
                Ok(Answer { refusal: Some(_), .. }) | Err(Failure { maybe_sent: false, .. }) => {}
                sent => return Some((upstream, sent)),
            }
        }
        Some((&last.upstream, last.submit(target.at(&last.upstream), headers, body).await))
    }

    /// The servers of one kind, for a sentence.
    pub(crate) fn name(&self, service: Service) -> String {
        match self.all(service) {
            [only] => only.upstream.to_string(),
            _ => format!("any {service}"),
        }
    }

    pub(crate) fn all(&self, service: Service) -> &[Member] {
        match service {
            Service::Horizon => &self.horizons,
            Service::Rpc => &self.rpcs,
        }
    }
}

impl<'a> Target<'a> {
    fn service(self) -> Service {
        match self {
            Self::Horizon(_) => Service::Horizon,
            Self::Rpc => Service::Rpc,
        }
    }

    fn at(self, upstream: &'a Upstream) -> &'a str {
        match self {
            Self::Horizon(path) => path,
            Self::Rpc => &upstream.root,
        }
    }
}
