//! `/api/approvals`: the approvers' side.

use http::StatusCode;
use jiff::Timestamp;
use serde::Serialize;

use super::{ApiCall, inspect::Inspected};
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

/// A request, with what its payment would meet if it were submitted now.
#[derive(Serialize)]
struct UpToDate {
    #[serde(flatten)]
    request: ApprovalRequest,
    /// Both are null once the request can let nothing pass.
    current: Option<Inspected>,
    current_error: Option<String>,
}

pub(super) async fn list(call: ApiCall<'_>) -> Handled {
    let paging = Paging::parse(call.uri, MAX_LIMIT)?.allow_only(&["status"])?;
    let expected = "pending, approved, declined, used, expired or withdrawn";
    let status = paging.filter("status", expected, |text| text.parse().ok())?;
    // Outcomes are written in the background.
    call.gate.log.flush().await;
    let requests = ApprovalRequest::page(call.store, status, paging.page()?).await?;
    Ok(paging.respond(call.uri.path(), &requests, |request| request.id.to_string()))
}

pub(super) async fn one(call: ApiCall<'_>) -> Handled {
    call.gate.log.flush().await;
    let mut request = ApprovalRequest::find(call.store, call.subject()).await?.ok_or(UNKNOWN)?;
    request.add_history(&call.gate.log.records()).await?;
    let (current, current_error) = match request.is_live() {
        true => screen_again(call, &request)
            .await
            .map_or_else(|why| (None, Some(why)), |now| (Some(now), None)),
        false => (None, None),
    };
    Ok(web::json(StatusCode::OK, &UpToDate { request, current, current_error }))
}

/// The envelope that opened the request, under the policy that held it.
async fn screen_again(call: ApiCall<'_>, request: &ApprovalRequest) -> Result<Inspected, String> {
    let record = call.gate.log.records().get(request.id).await;
    let record = record
        .map_err(|_| "its decision cannot be read")?
        .ok_or("its decision has been deleted")?;
    let envelope = record.envelope().ok_or("only a newer guard can read its envelope")?;
    let policy = call.screener.policies.select(record.details.client_policy.as_deref());
    let policy = policy.ok_or("this guard lacks the policy that held it")?;
    call.gate.preview(envelope, policy).await.map(Inspected::from).map_err(|why| why.to_string())
}

pub(super) async fn approve(call: ApiCall<'_>, request: Request) -> Handled {
    answer(vote(call, true, request).await?.cast(call.store, call.subject()).await)
}

pub(super) async fn decline(call: ApiCall<'_>, request: Request) -> Handled {
    answer(vote(call, false, request).await?.cast(call.store, call.subject()).await)
}

pub(super) async fn retract(call: ApiCall<'_>, request: Request) -> Handled {
    answer(vote(call, false, request).await?.retract(call.store, call.subject()).await)
}

async fn vote(call: ApiCall<'_>, approves: bool, request: Request) -> Result<Vote, Problem> {
    let input = Input::read(request).await?.allow_only(&["reason"])?;
    // A request whose transaction has just failed takes votes again.
    call.gate.log.flush().await;
    Ok(Vote::new(call.who, approves, input.text("reason", LONGEST_NOTE)?, Timestamp::now()))
}

fn answer(voted: Result<ApprovalRequest, VoteError>) -> Handled {
    match voted {
        Ok(request) => Ok(web::json(StatusCode::OK, &request)),
        Err(VoteError::Unknown) => Err(UNKNOWN),
        Err(VoteError::Repeated) => {
            Err(Problem::Conflict("This key has voted on the request already."))
        }
        Err(VoteError::NotGiven) => {
            Err(Problem::Conflict("This key has not approved the request."))
        }
        Err(VoteError::Revoked) => Err(Problem::Denied(Denial::Revoked)),
        Err(VoteError::Closed(_)) => Err(Problem::Conflict(
            "The request takes no such vote, because it has been decided, used or withdrawn, or has expired.",
        )),
        Err(VoteError::Store(error)) => Err(error.into()),
    }
}
