//! `/api/decisions`: the decision log, by the page or as a file.

use http::{StatusCode, Uri};

use super::{export, inspect::Summarised};
use crate::{
    decision_log::{DecisionLog, Filter, Records},
    directory::Snapshot,
    http::{
        api::paging::{MAX_LIMIT, Paging},
        web,
        web::{Problem, Response},
    },
    store::Page,
    transaction::Envelope,
};

pub(super) async fn search(
    log: &DecisionLog,
    records: Records,
    directory: Snapshot,
    uri: &Uri,
) -> Result<Response, Problem> {
    let paging = Paging::parse(uri, MAX_LIMIT)?;
    let paging = paging.allow_only(&["hash", "address", "decision", "since", "until", "format"])?;
    let filter = Filter {
        hash: paging.hash()?,
        address: paging.address("address")?,
        decision: paging.decision()?,
        since: paging.time("since")?,
        until: paging.time("until")?,
    };
    let (page, format) = (paging.page()?, export::format(&paging)?);
    // Outcomes are written in the background.
    log.flush().await;
    let Some(format) = format else {
        let found = records.describe(records.page(&filter, page).await?, directory).await?;
        return Ok(paging.respond("/api/decisions", &found, |record| record.subject.id.to_string()));
    };
    // While a failure can still have a status of its own.
    records.page(&filter, Page { limit: 1, ..page }).await?;
    let pages = records.described_pages(filter, Page { limit: usize::MAX, ..page }, directory);
    export::attachment(format, pages).await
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
