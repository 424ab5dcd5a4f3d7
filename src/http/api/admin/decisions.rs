//! `/api/decisions`: the decision log, by the page or as a file.

use std::sync::Arc;

use futures_util::StreamExt;
use http::StatusCode;
use serde::Serialize;

use super::{
    ApiCall, export,
    inspect::Summarised,
    typed::{Sought, refuse_a_date},
};
use crate::{
    controls::{ApprovalRequest, HeldBy},
    decision_log::{DecisionFilter, Record, Records, SearchResult, Typed},
    directory::Snapshot,
    http::{
        api::paging::Paging,
        web::{self, Handled, Problem, request_id},
    },
    store::{Page, decisions::index::IndexKey},
    support::sync::compute,
    transaction::{Customer, Described},
};

const PATH: &str = "/api/decisions";

const FILTERS: &[&str] =
    &["search", "hash", "address", "request_id", "decision", "since", "until", "through", "format"];

/// A record, with the request for approval that it waits or waited on.
#[derive(Serialize)]
struct Linked {
    #[serde(flatten)]
    record: Described<Record>,
    #[serde(skip_serializing_if = "Option::is_none")]
    held_by: Option<HeldBy>,
}

pub(super) async fn search(call: ApiCall<'_>) -> Handled {
    let records = call.records();
    let directory = call.screener.directory.snapshot();
    let paging = call.paging(FILTERS)?;
    let mut filter = filter_in(&paging)?;
    let page = paging.page()?;
    let format = export::format(&paging)?;
    let sought = Sought::of(&paging)?;
    // Outcomes are written in the background.
    call.gate.log.flush().await;
    let typed = match &sought {
        Some(sought) => {
            interpret(sought, &mut filter, &records, directory.clone()).await?.map(Arc::new)
        }
        None => None,
    };
    // An export reads one too, while a failure can still have a status of its own.
    let first = Page { limit: if format.is_some() { 1 } else { page.limit }, ..page };
    let SearchResult { records: found, resume } = match &typed {
        Some(typed) => records.find(typed, filter, first).await?,
        None => SearchResult { records: records.page(&filter, first).await?, resume: None },
    };
    if let (Some(Sought::Words(words)), [], None) = (&sought, &*found, page.cursor) {
        refuse_a_date(words)?;
    }
    let Some(format) = format else {
        let found = linked(call, found).await?;
        return Ok(match resume {
            Some(resume) => paging.respond_in_part(PATH, &found, resume),
            None => paging.respond(PATH, &found, |one| one.record.subject.id.to_string()),
        });
    };
    let all = Page { limit: usize::MAX, ..page };
    let pages = match typed {
        Some(typed) => records.find_all(typed, filter, all).boxed(),
        None => records.pages(filter, all).boxed(),
    };
    export::attachment(format, records.describe_all(pages, directory)).await
}

fn filter_in(paging: &Paging) -> Result<DecisionFilter, Problem> {
    let address = paging.address("address")?;
    let (since, until) = paging.period()?;
    let request_id = paging.filter("request_id", "an X-Request-Id", request_id::as_kept)?;
    Ok(DecisionFilter {
        hash: paging.hash()?,
        address: address.map(|payee| payee.address),
        muxed_id: address.and_then(|payee| payee.muxed_id),
        request: request_id.as_deref().map(IndexKey::of_request),
        decision: paging.decision()?,
        since,
        until,
    })
}

/// What fits into `filter` goes there, and then nothing is left to search for.
async fn interpret(
    sought: &Sought,
    filter: &mut DecisionFilter,
    records: &Records,
    directory: Snapshot,
) -> Result<Option<Typed>, Problem> {
    match sought {
        Sought::Stellar(Customer { address, .. })
            if filter.address.is_some_and(|own| own != *address) =>
        {
            Err(Problem::invalid("search", "`address` names another address"))
        }
        Sought::Stellar(Customer { address, memo }) => {
            filter.address = Some(*address);
            Ok(memo.as_ref().map(|memo| Typed::of_customer(*address, memo)))
        }
        Sought::Foreign(address) => Ok(Some(Typed::of_foreign_address(address.clone()))),
        Sought::Short(short) => Ok(Some(Typed::of_short_address(short.clone()))),
        Sought::Period(period) => {
            filter.since = filter.since.max(Some(period.start));
            filter.until = filter.until.into_iter().chain([period.end]).min();
            Ok(None)
        }
        Sought::Words(words) => {
            // Such digits may also be a memo.
            let by_hash = DecisionFilter { hash: words.parse().ok(), ..*filter };
            if filter.hash.is_none()
                && by_hash.hash.is_some()
                && !records.page(&by_hash, Page { limit: 1, ..Page::ALL }).await?.is_empty()
            {
                *filter = by_hash;
                return Ok(None);
            }
            let words = words.clone();
            let typed = compute(move || Typed::new(&words, &directory)).await;
            typed.map(Some).map_err(|error| Problem::invalid("search", error))
        }
    }
}

async fn linked(call: ApiCall<'_>, found: Vec<Record>) -> Result<Vec<Linked>, Problem> {
    let mut all = Vec::new();
    for record in call.records().describe(found, call.screener.directory.snapshot()).await? {
        let held_by = ApprovalRequest::holding(call.store, &record.subject).await?;
        all.push(Linked { record, held_by });
    }
    Ok(all)
}

pub(super) async fn one(call: ApiCall<'_>) -> Handled {
    let unknown = || Problem::NotFound("No decision has this id.");
    let id = call.subject().parse().map_err(|_| unknown())?;
    call.gate.log.flush().await;
    let record = call.records().get(id).await?.ok_or_else(unknown)?;
    let summary = record.envelope().map(|envelope| envelope.summary());
    let subject = linked(call, vec![record]).await?.pop();
    Ok(web::json(StatusCode::OK, &Summarised { subject, summary }))
}
