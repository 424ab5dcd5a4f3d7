//! `/api/decisions`: the decision log, by the page or as a file.

use std::{future::ready, io};

use futures_util::{StreamExt, TryStreamExt, stream};
use http::{HeaderValue, StatusCode, Uri, header::CONTENT_DISPOSITION};

use super::inspect::Summarised;
use crate::{
    decision_log::{DecisionLog, Filter, Records, export::Format},
    http::{
        api::paging::{MAX_LIMIT, Paging},
        web,
        web::{Problem, Response},
    },
    policy::parse_instant,
    store::Page,
    transaction::Envelope,
};

const A_TIME: &str = "a date or a time, as in 2027-03-01 or 2027-03-01T12:00:00Z";

pub(super) async fn search(log: &DecisionLog, uri: &Uri) -> Result<Response, Problem> {
    let paging = Paging::parse(uri, MAX_LIMIT)?;
    let paging = paging.allow_only(&["hash", "address", "decision", "since", "until", "format"])?;
    let filter = Filter {
        hash: paging.filter("hash", "64 hex digits", |text| text.parse().ok())?,
        address: paging.address()?,
        decision: paging.filter("decision", "forward, annotate or reject", |t| t.parse().ok())?,
        since: paging.filter("since", A_TIME, parse_instant)?,
        until: paging.filter("until", A_TIME, parse_instant)?,
    };
    let (page, format) =
        (paging.page()?, paging.filter("format", "csv or jsonl", |t| t.parse().ok())?);
    // Outcomes are written in the background.
    log.flush().await;
    let Some(format) = format else {
        let records = log.records().page(&filter, page).await?;
        return Ok(paging.respond("/api/decisions", &records, |record| record.id.to_string()));
    };
    // While a failure can still have a status of its own.
    log.records().page(&filter, Page { limit: 1, ..page }).await?;
    Ok(export(&log.records(), filter, Page { limit: usize::MAX, ..page }, format))
}

pub(super) async fn one(log: &DecisionLog, id: &str) -> Result<Response, Problem> {
    let unknown = || Problem::NotFound("No decision has this id.");
    let id = id.parse().map_err(|_| unknown())?;
    log.flush().await;
    let record = log.records().get(id).await?.ok_or_else(unknown)?;
    let summary =
        record.details.envelope_xdr.parse().ok().map(|envelope: Envelope| envelope.summary());
    Ok(web::json(StatusCode::OK, &Summarised { subject: record, summary }))
}

/// A failure on the way breaks the connection, so that no part passes for the whole.
fn export(records: &Records, filter: Filter, page: Page, format: Format) -> Response {
    let (kind, disposition) = match format {
        Format::Csv => ("text/csv; charset=utf-8", "attachment; filename=decisions.csv"),
        Format::Jsonl => ("application/jsonl", "attachment; filename=decisions.jsonl"),
    };
    let records = records.stream(filter, page).map_err(io::Error::other);
    let lines = records.and_then(move |record| ready(format.line(&record)));
    let file = stream::once(ready(format.heading())).chain(lines).map_ok(Into::into);
    let mut response = web::respond(StatusCode::OK, kind, "").map(|_| web::streamed(file));
    response.headers_mut().insert(CONTENT_DISPOSITION, HeaderValue::from_static(disposition));
    response
}
