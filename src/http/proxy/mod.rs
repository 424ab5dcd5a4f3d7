//! Everything that goes to Horizon or Stellar RPC: screened submissions, and all else.

mod decide;
mod forward;
mod headers;
mod passthrough;
mod relay;
mod rpc;
mod submission;
mod upstream_outcome;

use std::sync::Arc;

use tokio::sync::Semaphore;
use tokio_util::sync::CancellationToken;

pub(crate) use self::decide::Endpoint;
#[cfg(any(fuzzing, test))]
pub(crate) use self::rpc::fuzz as fuzz_rpc;
use crate::{
    decision_log::DecisionLog, gate::Screener, http::web::ClientAddress, support::metrics::Metrics,
    upstream::Upstreams,
};

pub(crate) struct Proxy {
    pub(crate) screener: Screener,
    pub(crate) upstreams: Arc<Upstreams>,
    pub(crate) decision_log: DecisionLog,
    pub(crate) metrics: Arc<Metrics>,
    /// Room for event streams, which must leave connections for payments.
    pub(crate) streams: Arc<Semaphore>,
    /// Ends event streams, which would otherwise keep a drain waiting.
    pub(crate) draining: CancellationToken,
}

/// Who is asking, and how they reach the guard.
pub(crate) struct Caller {
    pub(crate) address: ClientAddress,
    /// What links must start with: no trailing slash, and nothing that JSON would escape.
    pub(crate) base_url: String,
}
