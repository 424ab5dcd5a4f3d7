//! `GET /guard/approvals/{id}`: where a client's request for approval stands.

use http::{HeaderValue, StatusCode, header::CACHE_CONTROL};

use crate::{
    controls::ApprovalRequest,
    decision_log::Records,
    http::web::{self, Handled, Problem},
    store::Store,
};

pub(super) const UNKNOWN: Problem = Problem::NotFound("No request for approval has this id.");

/// The id that a path names.
pub(crate) fn id_in(path: &str) -> Option<&str> {
    path.strip_suffix('/').unwrap_or(path).strip_prefix("/guard/approvals/")
}

pub(crate) async fn answer(store: &Store, path: &str) -> Handled {
    let mut request =
        ApprovalRequest::find(store, id_in(path).ok_or(UNKNOWN)?).await?.ok_or(UNKNOWN)?;
    request.update_previous(&Records::new(store.clone())).await?;
    let mut response = web::json(StatusCode::OK, &request.approval());
    response.headers_mut().insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
    Ok(response)
}
