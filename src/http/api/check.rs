//! `POST /guard/check`: the verdict that a submission would get. Sends nothing.

use bytes::Bytes;
use http::StatusCode;

use crate::{
    gate::{Gate, Screened},
    http::{
        web,
        web::{Problem, Request, Response, body, form, form::Accept},
    },
    transaction::Envelope,
};

pub(crate) async fn answer(gate: &Gate, request: Request) -> Result<Response, Problem> {
    let (envelope, _share_of_memory) = envelope(request).await?;
    let screened = gate.screen(&envelope).await?;
    let description = screened.names.describe(&envelope);
    let verdict = screened.verdict.for_client(screened.policy.explain);
    Ok(web::json(StatusCode::OK, &description.beside(Screened { verdict, ..screened })))
}

/// Gives the body too, which holds the request's share of memory for as long as it is kept.
pub(super) async fn envelope(request: Request) -> Result<(Envelope, Bytes), Problem> {
    let (head, body) = request.into_parts();
    let body = body::read(&head.headers, body).await?;
    Ok((form::envelope(&head, body.clone(), Accept::FormsAndJson).await?, body))
}
