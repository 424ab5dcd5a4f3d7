//! `/api/listing-requests`: the moderators' side.

use http::{StatusCode, Uri};

use super::overrides::author;
use crate::{
    gate::Screener,
    http::{
        api::{
            input,
            input::Input,
            paging::{MAX_LIMIT, Paging},
        },
        web,
        web::{Problem, Request, Response},
    },
    store::{Principal, RequestStatus, Store},
};

pub(super) async fn queue(store: &Store, uri: &Uri) -> Result<Response, Problem> {
    let paging = Paging::parse(uri, MAX_LIMIT)?.allow_only(&["status"])?;
    let status =
        paging.filter("status", "pending, approved or declined", |text| text.parse().ok())?;
    let requests = store.listing_requests(status, paging.page()?).await?;
    Ok(paging.respond(uri.path(), &requests, |request| request.id.to_string()))
}

pub(super) async fn decide(
    store: &Store,
    screener: &Screener,
    id: &str,
    status: RequestStatus,
    who: &Principal,
    request: Request,
) -> Result<Response, Problem> {
    let author = author(who, &Input::read(request).await?.allow_only(&["reason"])?)?;
    let decided = store.moderate(input::parse("id", id)?, status, author).await?;
    let decided = decided.ok_or(Problem::Conflict("No request with this id is pending."))?;
    screener.read_overrides(store).await?;
    Ok(web::json(StatusCode::OK, &decided))
}
