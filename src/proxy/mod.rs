//! Everything that goes to Horizon: screened submissions, and all else passed through.

mod headers;
mod links;
mod network;
mod passthrough;
mod relay;
mod submission;
mod upstream;

use std::{net::IpAddr, sync::Arc};

use tokio_util::sync::CancellationToken;

pub(crate) use self::{
    headers::UpstreamHeader,
    network::NetworkCell,
    submission::Endpoint,
    upstream::{HorizonUrl, Upstream},
};
use crate::{metrics::Metrics, screening::Screener};

pub(crate) struct Proxy {
    pub(crate) screener: Screener,
    pub(crate) upstream: Upstream,
    pub(crate) network: NetworkCell,
    pub(crate) metrics: Arc<Metrics>,
    /// Ends event streams, which would otherwise keep a drain waiting.
    pub(crate) draining: CancellationToken,
}

/// Who is asking, and how they reach the guard.
pub(crate) struct Caller {
    pub(crate) address: IpAddr,
    /// What links must start with: no trailing slash, and nothing that JSON would escape.
    pub(crate) base_url: String,
}
