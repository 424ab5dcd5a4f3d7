//! `/guard/approvals/{id}`: a client asks where its request for approval stands, or withdraws it.

use http::{HeaderValue, StatusCode, header::CACHE_CONTROL};

use crate::{
    access::Denial,
    controls::ApprovalRequest,
    gate::Gate,
    http::web::{self, Handled, Problem, Response},
    policy::ApprovalStatus,
    store::{ApiKey, Author, KeyRole},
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
pub(crate) async fn withdraw(gate: &Gate, path: &str, key: Option<&ApiKey>) -> Handled {
    let store = gate.controls.store();
    let id = id_in(path).ok_or(UNKNOWN)?;
    let opening = ApprovalRequest::find(store, id).await?.ok_or(UNKNOWN)?.id;
    // Any client can learn the id, by submitting the same payment.
    let owner = gate.log.records().get(opening).await?.and_then(|record| record.details.client_key);
    let may_withdraw =
        |key: &ApiKey| key.terms.role == KeyRole::Admin || owner.as_ref() == Some(&key.name);
    if owner.is_some() && !key.is_some_and(may_withdraw) {
        return Err(Problem::Denied(Denial::Role("admin, or the key that submitted the payment")));
    }

    // Its transaction may just have failed, and outcomes are written in the background.
    gate.log.flush().await;
    let author = Author::new(key.map_or("A client", |key| &key.name).to_owned(), None);
    let request = ApprovalRequest::find(store, id).await?.ok_or(UNKNOWN)?;
    let request = request.withdraw(store, &author).await?.ok_or(UNKNOWN)?;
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
