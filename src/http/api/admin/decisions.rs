//! `/api/decisions`: the decision log, by the page or as a file.

use std::sync::Arc;

use futures_util::StreamExt;
use http::StatusCode;

use super::{ApiCall, export, inspect::Summarised};
use crate::{
    decision_log::{DecisionFilter, Records, SearchResult, Typed},
    directory::Snapshot,
    http::{
        api::input::LONGEST_NOTE,
        web::{self, Handled, Problem},
    },
    lists::typed_address,
    policy::advice_on_date,
    store::Page,
    support::sync::compute,
    transaction::AddressError,
};

const PATH: &str = "/api/decisions";

/// No memo is this long, and few names are one word of this length.
const SHORTEST_ADDRESS: usize = 45;

pub(super) async fn search(call: ApiCall<'_>) -> Handled {
    let records = call.records();
    let directory = call.screener.directory.snapshot();
    let known = ["search", "hash", "address", "decision", "since", "until", "format"];
    let paging = call.paging(&known)?;
    let mut filter = DecisionFilter {
        hash: paging.hash()?,
        address: paging.address("address")?,
        decision: paging.decision()?,
        since: paging.time("since")?,
        until: paging.time("until")?,
    };
    let page = paging.page()?;
    let format = export::format(&paging)?;
    let expected = "a name, a memo, an address or the start of a hash";
    let is_usable = |text: &str| (1..=LONGEST_NOTE).contains(&text.len());
    let text =
        paging.filter("search", expected, |text| is_usable(text).then(|| text.to_owned()))?;
    // Outcomes are written in the background.
    call.gate.log.flush().await;
    let typed = match &text {
        Some(text) => interpret(text, &mut filter, &records, directory.clone()).await?,
        None => None,
    };
    // An export reads one too, while a failure can still have a status of its own.
    let first = Page { limit: if format.is_some() { 1 } else { page.limit }, ..page };
    let SearchResult { records: found, resume } = match &typed {
        Some(typed) => records.find(typed, filter, first).await?,
        None => SearchResult { records: records.page(&filter, first).await?, resume: None },
    };
    if found.is_empty()
        && page.cursor.is_none()
        && let Some(advice) = text.as_deref().and_then(advice_on_date)
    {
        let reason = format!("a date belongs in the fields for the period, and {advice}");
        return Err(Problem::invalid("search", reason));
    }
    let Some(format) = format else {
        let found = records.describe(found, directory).await?;
        return Ok(match resume {
            Some(resume) => paging.respond_in_part(PATH, &found, resume),
            None => paging.respond(PATH, &found, |record| record.subject.id.to_string()),
        });
    };
    let all = Page { limit: usize::MAX, ..page };
    let pages = match typed {
        Some(typed) => records.find_all(typed, filter, all).boxed(),
        None => records.pages(filter, all).boxed(),
    };
    export::attachment(format, records.describe_all(pages, directory)).await
}

/// A whole address or hash goes into `filter`, and then nothing is left to search for.
async fn interpret(
    text: &str,
    filter: &mut DecisionFilter,
    records: &Records,
    directory: Snapshot,
) -> Result<Option<Arc<Typed>>, Problem> {
    let is_meant_as_an_address = text.starts_with(['G', 'M', 'C'])
        && text.split_whitespace().any(|word| word.len() >= SHORTEST_ADDRESS)
        && !text.bytes().all(|byte| byte.is_ascii_hexdigit());
    match typed_address(text) {
        Ok(payee) if filter.address.is_none_or(|own| own == payee.address) => {
            filter.address = Some(payee.address);
            return Ok(None);
        }
        Ok(_) => return Err(Problem::invalid("search", "`address` names another address")),
        Err(error)
            if is_meant_as_an_address
                || error == AddressError::SecretKey && !text.contains(' ') =>
        {
            return Err(Problem::invalid("address", error));
        }
        Err(_) => {}
    }
    // Such digits may also be a memo.
    let by_hash = DecisionFilter { hash: text.parse().ok(), ..*filter };
    if filter.hash.is_none()
        && by_hash.hash.is_some()
        && !records.page(&by_hash, Page { limit: 1, ..Page::ALL }).await?.is_empty()
    {
        *filter = by_hash;
        return Ok(None);
    }
    let text = text.to_owned();
    let typed = compute(move || Typed::new(&text, &directory)).await;
    Ok(Some(Arc::new(typed.map_err(|error| Problem::invalid("search", error))?)))
}

pub(super) async fn one(call: ApiCall<'_>) -> Handled {
    let records = call.records();
    let directory = call.screener.directory.snapshot();
    let unknown = || Problem::NotFound("No decision has this id.");
    let id = call.subject().parse().map_err(|_| unknown())?;
    call.gate.log.flush().await;
    let record = records.get(id).await?.ok_or_else(unknown)?;
    let summary = record.envelope().map(|envelope| envelope.summary());
    let subject = records.describe(vec![record], directory).await?.pop();
    Ok(web::json(StatusCode::OK, &Summarised { subject, summary }))
}
