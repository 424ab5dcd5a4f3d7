//! The routes that the guard answers itself.

pub(crate) mod admin;
pub(crate) mod approval_status;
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
    http::web::Problem,
    store::{ApiKey, Store},
};

async fn authenticate(store: &Store, headers: &HeaderMap) -> Result<ApiKey, Problem> {
    let key = headers.get("x-api-key").and_then(|key| key.to_str().ok()).unwrap_or_default();
    store.live_key(key).await?.ok_or(Problem::Unauthorized)
}
