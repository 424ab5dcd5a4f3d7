//! `/api/approvals`: the approvers' side.

use http::{StatusCode, Uri};
use jiff::Timestamp;

use crate::{
    access::Denial,
    controls::{self, Vote, VoteError},
    gate::LogWriter,
    http::{
        api::{
            approval_status::UNKNOWN,
            input::{Input, LONGEST_NOTE},
            paging::Paging,
        },
        web::{self, Problem, Request, Response},
    },
    store::{Principal, Store},
};

/// A request can be a hundred times the size of a usual record.
const MAX_LIMIT: usize = 50;

pub(super) async fn list(log: &LogWriter, store: &Store, uri: &Uri) -> Result<Response, Problem> {
    let paging = Paging::parse(uri, MAX_LIMIT)?.allow_only(&["status"])?;
    let expected = "pending, approved, declined, used or expired";
    let status = paging.filter("status", expected, |text| text.parse().ok())?;
    let mut requests = controls::ApprovalRequest::page(store, status, paging.page()?).await?;
    for request in &mut requests {
        request.update_previous(&log.records()).await?;
    }
    Ok(paging.respond(uri.path(), &requests, |request| request.id.to_string()))
}

pub(super) async fn one(log: &LogWriter, store: &Store, id: &str) -> Result<Response, Problem> {
    let mut request = controls::ApprovalRequest::find(store, id).await?.ok_or(UNKNOWN)?;
    // Outcomes are written in the background.
    log.flush().await;
    request.add_history(&log.records()).await?;
    Ok(web::json(StatusCode::OK, &request))
}

pub(super) async fn vote(
    store: &Store,
    id: &str,
    approves: bool,
    who: &Principal,
    request: Request,
) -> Result<Response, Problem> {
    let input = Input::read(request).await?.allow_only(&["reason"])?;
    let vote = Vote::new(who, approves, input.text("reason", LONGEST_NOTE)?, Timestamp::now());
    match vote.cast(store, id).await {
        Ok(request) => Ok(web::json(StatusCode::OK, &request)),
        Err(VoteError::Unknown) => Err(UNKNOWN),
        Err(VoteError::Repeated) => {
            Err(Problem::Conflict("This key has voted on the request already."))
        }
        Err(VoteError::Revoked) => Err(Problem::Denied(Denial::Revoked)),
        Err(VoteError::Closed(_)) => Err(Problem::Conflict(
            "The request takes no such vote, because it has been decided or used, or has expired.",
        )),
        Err(VoteError::Store(error)) => Err(error.into()),
    }
}
