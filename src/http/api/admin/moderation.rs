//! `/api/listing-requests`: the moderators' side.

use http::StatusCode;

use super::ApiCall;
use crate::{
    http::{
        api::input,
        web::{self, Handled, Problem, Request},
    },
    store::RequestStatus,
};

pub(super) async fn queue(call: ApiCall<'_>) -> Handled {
    let paging = call.paging(&["status"])?;
    let status =
        paging.filter("status", "pending, approved or declined", |text| text.parse().ok())?;
    let requests = call.store.listing_requests(status, paging.page()?).await?;
    Ok(paging.respond(call.uri.path(), &requests, |request| request.id.to_string()))
}

pub(super) async fn decide(call: ApiCall<'_>, status: RequestStatus, request: Request) -> Handled {
    let author = call.author_of(request).await?;
    let decided = call.store.moderate(input::parse("id", call.subject())?, status, author).await?;
    let decided = decided.ok_or(Problem::Conflict("No request with this id is pending."))?;
    call.screener.read_overrides(call.store).await?;
    Ok(web::json(StatusCode::OK, &decided))
}
