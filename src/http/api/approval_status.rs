//! `/guard/approvals/{id}`: a client asks where its request for approval stands, or withdraws it.

use http::{HeaderValue, StatusCode, header::CACHE_CONTROL};

use crate::{
    controls::ApprovalRequest,
    gate::Gate,
    http::web::{self, Handled, Problem, Response},
    policy::ApprovalStatus,
};

pub(super) const UNKNOWN: Problem = Problem::NotFound("No request for approval has this id.");

/// The id that a path names.
pub(crate) fn id_in(path: &str) -> Option<&str> {
    path.strip_suffix('/').unwrap_or(path).strip_prefix("/guard/approvals/")
}

pub(crate) async fn answer(gate: &Gate, path: &str) -> Handled {
    let request = ApprovalRequest::find(gate.controls.store(), id_in(path).ok_or(UNKNOWN)?).await?;
    Ok(show(&request.ok_or(UNKNOWN)?))
}

/// A success means that no payment has passed by the request, and that none will.
pub(crate) async fn withdraw(gate: &Gate, path: &str) -> Handled {
    let id = id_in(path).ok_or(UNKNOWN)?;
    // Its transaction may just have failed, and outcomes are written in the background.
    gate.log.flush().await;
    let request = ApprovalRequest::withdraw(gate.controls.store(), id).await?.ok_or(UNKNOWN)?;
    if request.approval().status == ApprovalStatus::Used {
        return Err(Problem::Conflict(
            "The request has been used, so it cannot be withdrawn. Look its transaction up.",
        ));
    }
    Ok(show(&request))
}

fn show(request: &ApprovalRequest) -> Response {
    let mut response = web::json(StatusCode::OK, &request.approval());
    response.headers_mut().insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
    response
}
