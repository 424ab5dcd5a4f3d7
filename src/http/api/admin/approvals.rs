//! `/api/approvals`: the approvers' side.

use http::StatusCode;
use jiff::Timestamp;

use super::ApiCall;
use crate::{
    access::Denial,
    controls::{ApprovalRequest, Vote, VoteError},
    http::{
        api::{
            approval_status::UNKNOWN,
            input::{Input, LONGEST_NOTE},
            paging::Paging,
        },
        web::{self, Handled, Problem, Request},
    },
};

/// A request can be a hundred times the size of a usual record.
const MAX_LIMIT: usize = 50;

pub(super) async fn list(call: ApiCall<'_>) -> Handled {
    let paging = Paging::parse(call.uri, MAX_LIMIT)?.allow_only(&["status"])?;
    let expected = "pending, approved, declined, used or expired";
    let status = paging.filter("status", expected, |text| text.parse().ok())?;
    let mut requests = ApprovalRequest::page(call.store, status, paging.page()?).await?;
    for request in &mut requests {
        request.update_previous(&call.gate.log.records()).await?;
    }
    Ok(paging.respond(call.uri.path(), &requests, |request| request.id.to_string()))
}

pub(super) async fn one(call: ApiCall<'_>) -> Handled {
    let mut request = ApprovalRequest::find(call.store, call.subject()).await?.ok_or(UNKNOWN)?;
    // Outcomes are written in the background.
    call.gate.log.flush().await;
    request.add_history(&call.gate.log.records()).await?;
    Ok(web::json(StatusCode::OK, &request))
}

pub(super) async fn approve(call: ApiCall<'_>, request: Request) -> Handled {
    vote(call, true, request).await
}

pub(super) async fn decline(call: ApiCall<'_>, request: Request) -> Handled {
    vote(call, false, request).await
}

async fn vote(call: ApiCall<'_>, approves: bool, request: Request) -> Handled {
    let input = Input::read(request).await?.allow_only(&["reason"])?;
    let vote = Vote::new(call.who, approves, input.text("reason", LONGEST_NOTE)?, Timestamp::now());
    match vote.cast(call.store, call.subject()).await {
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
