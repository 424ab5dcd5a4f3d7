//! `/api/decisions`: the decision log, by the page or as a file.

use http::{HeaderValue, StatusCode, Uri, header::CONTENT_DISPOSITION};

use super::inspect::Summarised;
use crate::{
    decision_log::{
        DecisionLog, Filter, Records,
        export::{Format, Pieces},
    },
    directory::Snapshot,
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

pub(super) async fn search(
    log: &DecisionLog,
    records: Records,
    directory: Snapshot,
    uri: &Uri,
) -> Result<Response, Problem> {
    let paging = Paging::parse(uri, MAX_LIMIT)?;
    let paging = paging.allow_only(&["hash", "address", "decision", "since", "until", "format"])?;
    let filter = Filter {
        hash: paging.filter("hash", "64 hex digits", |text| text.parse().ok())?,
        address: paging.address()?,
        decision: paging.filter("decision", "forward, annotate or reject", |t| t.parse().ok())?,
        since: paging.filter("since", A_TIME, parse_instant)?,
        until: paging.filter("until", A_TIME, parse_instant)?,
    };
    let (page, format) = (
        paging.page()?,
        paging.filter("format", "csv, xlsx or jsonl", |t| t.parse::<Format>().ok())?,
    );
    // Outcomes are written in the background.
    log.flush().await;
    let Some(format) = format else {
        let found = records.describe(records.page(&filter, page).await?, directory).await?;
        return Ok(paging.respond("/api/decisions", &found, |record| record.subject.id.to_string()));
    };
    // While a failure can still have a status of its own.
    records.page(&filter, Page { limit: 1, ..page }).await?;
    let pages = records.described_pages(filter, Page { limit: usize::MAX, ..page }, directory);
    Ok(attachment(format.write(pages).await?, format))
}

pub(super) async fn one(
    log: &DecisionLog,
    records: Records,
    directory: Snapshot,
    id: &str,
) -> Result<Response, Problem> {
    let unknown = || Problem::NotFound("No decision has this id.");
    let id = id.parse().map_err(|_| unknown())?;
    log.flush().await;
    let record = records.get(id).await?.ok_or_else(unknown)?;
    let summary =
        record.details.envelope_xdr.parse().ok().map(|envelope: Envelope| envelope.summary());
    let subject = records.describe(vec![record], directory).await?.pop();
    Ok(web::json(StatusCode::OK, &Summarised { subject, summary }))
}

/// A failure on the way breaks the connection, so that no part passes for the whole.
fn attachment(file: Pieces, format: Format) -> Response {
    let (kind, disposition) = match format {
        Format::Csv => ("text/csv; charset=utf-8", "attachment; filename=decisions.csv"),
        Format::Xlsx => (
            "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
            "attachment; filename=decisions.xlsx",
        ),
        Format::Jsonl => ("application/jsonl", "attachment; filename=decisions.jsonl"),
    };
    let mut response = web::respond(StatusCode::OK, kind, "").map(|_| web::streamed(file));
    response.headers_mut().insert(CONTENT_DISPOSITION, HeaderValue::from_static(disposition));
    response
}
