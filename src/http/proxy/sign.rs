//! `POST /guard/sign`: a transaction is decided and counted as a submission is, and handed back.

use bytes::Bytes;
use http::{HeaderValue, StatusCode, request::Parts};
use serde_json::json;

use super::Caller;
use crate::{
    cosigning::RequestPurpose,
    gate::{Gate, Origin},
    http::web::{
        self, GUARD_DECISION, Handled, Problem,
        form::{self, Accept},
    },
};

pub(crate) async fn sign(gate: &Gate, head: Parts, body: Bytes, caller: &Caller) -> Handled {
    if gate.cosigner.is_none() {
        return Err(Problem::NotFound("This guard has no --cosign, so it signs nothing."));
    }
    let envelope = form::envelope(&head, body.clone(), Accept::FormsAndJson).await?;
    let origin = Origin { purpose: RequestPurpose::Sign, ..caller.origin("/guard/sign") };
    let cleared = gate.decide(envelope, origin).await.map_err(Problem::Stopped)?;
    gate.settle_as_returned(&cleared);
    let verdict = cleared.verdict();
    let answer =
        json!({"envelope_xdr": cleared.envelope_xdr(), "hash": verdict.hash, "guard": verdict});
    let mut response = web::json(StatusCode::OK, &answer);
    response
        .headers_mut()
        .insert(GUARD_DECISION, HeaderValue::from_static(verdict.decision.into()));
    Ok(response)
}
