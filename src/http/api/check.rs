//! `POST /guard/check`: what would become of a transaction, or of anything else that a wallet is
//! asked to sign or open. Submits nothing.

use bytes::Bytes;
use http::{StatusCode, request::Parts};

use crate::{
    gate::{Gate, PolicySlot, Screened},
    http::web::{self, CheckRequest, Handled, Problem},
};

pub(crate) async fn answer(gate: &Gate, policy: &PolicySlot, head: &Parts, body: Bytes) -> Handled {
    let mut screened = inspect(gate, policy, head, body).await?;
    let description = screened.case.describe();
    screened.verdict = screened.verdict.for_client(screened.case.policy.explain);
    Ok(web::json(StatusCode::OK, &description.beside(screened)))
}

pub(super) async fn inspect(
    gate: &Gate,
    policy: &PolicySlot,
    head: &Parts,
    body: Bytes,
) -> Result<Screened, Problem> {
    // The body holds its room in the budget for as long as what is read from it lives.
    let request = CheckRequest::read(head, body.clone()).await?;
    let proposal = request.proposal(gate.network()).await?;
    Ok(gate.inspect(proposal, request.simulates()?, policy).await?)
}
