//! `POST /guard/check`: the verdict that a submission would get. Sends nothing.

use bytes::Bytes;
use http::{StatusCode, request::Parts};

use crate::{
    gate::{Gate, PolicySlot},
    http::web::{self, Handled, form, form::Accept},
};

pub(crate) async fn answer(gate: &Gate, policy: &PolicySlot, head: &Parts, body: Bytes) -> Handled {
    let envelope = form::envelope(head, body.clone(), Accept::FormsAndJson).await?;
    let mut screened = gate.preview(envelope, policy).await?;
    let description = screened.case.describe();
    screened.verdict = screened.verdict.for_client(screened.case.policy.explain);
    Ok(web::json(StatusCode::OK, &description.beside(screened)))
}
