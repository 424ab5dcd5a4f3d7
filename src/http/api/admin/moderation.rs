//! `/api/listing-requests`: the moderators' side.

use futures_util::{StreamExt, TryStreamExt, stream};
use http::StatusCode;
use serde::Serialize;

use super::{ApiCall, identity::Identity};
use crate::{
    http::{
        api::input,
        web::{self, Handled, Problem, Request},
    },
    store::{ListingRequest, RequestStatus, StoreError},
};

/// Each takes a connection to the store.
const IDENTIFIED_AT_ONCE: usize = 2;

/// A request, with who its address is known to be if it is pending.
#[derive(Serialize)]
struct Identified {
    #[serde(flatten)]
    request: ListingRequest,
    identity: Option<Identity>,
}

pub(super) async fn queue(call: ApiCall<'_>) -> Handled {
    let paging = call.paging(&["status"])?;
    let status =
        paging.filter("status", "pending, approved or declined", |text| text.parse().ok())?;
    let requests = call.store.listing_requests(status, paging.page()?).await?;
    let identified = stream::iter(requests).map(|request| async move {
        let identity = match request.status == RequestStatus::Pending {
            true => Some(Identity::of(call, request.proposal.address).await?),
            false => None,
        };
        Ok::<_, StoreError>(Identified { request, identity })
    });
    let all: Vec<_> = identified.buffered(IDENTIFIED_AT_ONCE).try_collect().await?;
    Ok(paging.respond(call.uri.path(), &all, |one| one.request.id.to_string()))
}

pub(super) async fn decide(call: ApiCall<'_>, status: RequestStatus, request: Request) -> Handled {
    let author = call.author_of(request).await?;
    let decided = call.store.moderate(input::parse("id", call.subject())?, status, author).await?;
    let decided = decided.ok_or(Problem::Conflict("No request with this id is pending."))?;
    call.screener.read_overrides(call.store).await?;
    Ok(web::json(StatusCode::OK, &decided))
}
