//! What the doors know of whoever sent a request.

use std::sync::Arc;

use tokio_util::sync::CancellationToken;

use crate::{
    access::{CachedKey, Client},
    cosigning::RequestPurpose,
    gate::{Origin, PolicySlot},
    http::web::ClientAddress,
};

/// Who is asking, and how they reach the guard.
pub(crate) struct Caller {
    pub(crate) address: ClientAddress,
    /// What links must start with: no trailing slash, and nothing that JSON would escape.
    pub(crate) base_url: String,
    /// It was live when the request arrived.
    pub(crate) key: Option<Arc<CachedKey>>,
    /// From `X-Request-Id`.
    pub(crate) request_id: Option<String>,
    pub(crate) policy: Arc<PolicySlot>,
    /// Cancelled when they leave before the answer to a submission.
    pub(crate) departure: CancellationToken,
}

impl Caller {
    /// By its key, where it has one.
    pub(crate) fn client(&self) -> Client {
        self.key.as_ref().map_or_else(|| self.address.ip.into(), |key| key.client.clone())
    }

    pub(super) fn origin(&self, route: &'static str) -> Origin<'_> {
        let client_key = self.key.as_ref().map(|cached| cached.key.name.as_str());
        Origin {
            route,
            purpose: RequestPurpose::Submit,
            client: self.address.ip,
            client_key,
            request_id: self.request_id.as_deref(),
            policy: &self.policy,
            departure: &self.departure,
        }
    }
}
