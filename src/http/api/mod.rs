//! The routes that the guard answers itself.

pub(crate) mod admin;
mod blocked_domains;
pub(crate) mod check;
pub(crate) mod coral;
mod input;
pub(crate) mod listing_requests;
pub(crate) mod openapi;
mod paging;
pub(crate) mod sep37;
mod sep37_query;

use http::HeaderMap;

use crate::{
    gate::LivePolicy,
    http::{
        proxy::Proxy,
        web::{Problem, RateLimit},
    },
    store::{ApiKey, Store},
    webhooks::Alerts,
};

/// All that the routes of both listeners work with.
pub(crate) struct App {
    pub(crate) proxy: Proxy,
    pub(crate) store: Store,
    pub(crate) alerts: Alerts,
    pub(crate) policy: LivePolicy,
    /// `None` unless the operator takes listing requests.
    pub(crate) listing_requests: Option<RateLimit>,
}

impl App {
    async fn authenticate(&self, headers: &HeaderMap) -> Result<ApiKey, Problem> {
        let key = headers.get("x-api-key").and_then(|key| key.to_str().ok()).unwrap_or_default();
        self.store.live_key(key).await?.ok_or(Problem::Unauthorized)
    }
}
