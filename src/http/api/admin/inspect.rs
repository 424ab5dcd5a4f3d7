//! `/api/check`: the answer of `/guard/check`, private names and exceptions included.

use http::StatusCode;
use serde::Serialize;

use super::ApiCall;
use crate::{
    gate::Screened,
    http::{
        api::check,
        web::{self, Handled, Request, body},
    },
    policy::Case,
    transaction::{Given, Summary},
};

/// A preview as the operator sees it.
#[derive(Serialize)]
pub(super) struct Inspected {
    #[serde(flatten)]
    screened: Screened,
    exceptions: Vec<String>,
}

impl From<Screened> for Inspected {
    fn from(screened: Screened) -> Self {
        Self { exceptions: screened.verdict.waivers.clone(), screened }
    }
}

/// A verdict or a record, with its transaction in plain words.
#[derive(Serialize)]
pub(super) struct Summarised<T> {
    #[serde(flatten)]
    pub(super) subject: T,
    pub(super) summary: Option<Summary>,
}

pub(super) async fn envelope(call: ApiCall<'_>, request: Request) -> Handled {
    let (head, body) = request.into_parts();
    let body = body::read(&head.headers, body).await?;
    let screened = check::inspect(call.gate, &call.screener.policies.main, &head, body).await?;
    let Case { envelope, given, .. } = &screened.case;
    let summary = (*given == Given::Transaction).then(|| envelope.summary());
    let subject = screened.case.describe().beside(Inspected::from(screened));
    Ok(web::json(StatusCode::OK, &Summarised { subject, summary }))
}
