//! `/api/deposits`, and what says whether they are all there.

use http::{HeaderName, StatusCode};
use jiff::Timestamp;
use serde::Serialize;

use super::{
    ApiCall, deposit_search, export,
    typed::{Sought, refuse_a_date},
};
use crate::{
    deposits::{Deposits, ReleaseError, UnreadableEvent, WatcherProgress},
    http::{
        api::input::{Input, LONGEST_NOTE},
        web::{self, Handled, Problem, Request},
    },
    look_back::FlaggedPayment,
    store::Page,
    upstream::Service,
};

/// As in Horizon's answers.
pub(super) const LATEST_LEDGER: HeaderName = HeaderName::from_static("latest-ledger");

const UNKNOWN: Problem = Problem::NotFound("No deposit has this id.");

/// The answer of `/api/watcher`.
#[derive(Serialize)]
struct WatcherStatus<'a> {
    #[serde(flatten)]
    progress: &'a WatcherProgress,
    /// Both are null if this replica has no `--watch`.
    source: Option<&'static str>,
    addresses: Option<usize>,
    warnings: Vec<String>,
}

pub(super) async fn search(call: ApiCall<'_>) -> Handled {
    let paging = call.paging(deposit_search::FILTERS)?;
    let sought = Sought::of(&paging)?;
    let filters = deposit_search::filters(call, &paging, sought.as_ref()).await?;
    let page = paging.page()?;
    let format = export::format(&paging)?;
    let deposits = Deposits::new(call.store.clone());
    // First, so that the search covers all ledgers up to this one.
    let reached = deposits.last_ledger().await?;
    let mut response = match format {
        Some(format) => {
            export::attachment(
                format,
                deposits.pages(filters.into(), Page { limit: usize::MAX, ..page }),
            )
            .await?
        }
        None => {
            let found = deposits.page_of_any(&filters, page).await?;
            if let (Some(Sought::Words(words)), [], None) = (&sought, &*found, page.cursor) {
                refuse_a_date(words)?;
            }
            paging.respond("/api/deposits", &found, |deposit| deposit.paging_token.to_string())
        }
    };
    response.headers_mut().extend(reached.map(|ledger| (LATEST_LEDGER, ledger.into())));
    Ok(response)
}

pub(super) async fn one(call: ApiCall<'_>) -> Handled {
    let deposit = Deposits::new(call.store.clone()).get(call.subject()).await?;
    Ok(web::json(StatusCode::OK, &deposit.ok_or(UNKNOWN)?))
}

pub(super) async fn release(call: ApiCall<'_>, request: Request) -> Handled {
    let input = Input::read(request).await?.allow_only(&["reason", "revision"])?;
    input.required("reason", LONGEST_NOTE)?;
    let seen = input.precondition("revision")?;
    let deposits = Deposits::new(call.store.clone());
    match deposits.release(call.subject(), seen, call.author(&input)?).await {
        Ok(deposit) => Ok(web::json(StatusCode::OK, &deposit)),
        Err(ReleaseError::Unknown) => Err(UNKNOWN),
        Err(ReleaseError::NotRejected) => {
            Err(Problem::Conflict("The deposit is not rejected, so there is nothing to release."))
        }
        Err(ReleaseError::Overtaken) => Err(Problem::Conflict(
            "The deposit has changed in the meantime, so it was not released. Read its findings again.",
        )),
        Err(ReleaseError::Store(error)) => Err(error.into()),
    }
}

pub(super) async fn watcher(call: ApiCall<'_>) -> Handled {
    let watcher = call.admin.watcher.as_deref();
    let progress = &WatcherProgress::read(call.store).await?;
    let source = watcher.map(|watcher| match watcher.source() {
        Service::Rpc => "rpc",
        Service::Horizon => "horizon",
    });
    let warnings = match watcher {
        Some(watcher) => watcher.warnings(Some(progress)),
        None => progress.warnings(Timestamp::now()),
    };
    let addresses = watcher.map(|watcher| watcher.addresses().len());
    Ok(web::json(StatusCode::OK, &WatcherStatus { progress, source, addresses, warnings }))
}

pub(super) async fn unreadable(call: ApiCall<'_>) -> Handled {
    let paging = call.paging(&[])?;
    let found = UnreadableEvent::page(call.store, paging.page()?).await?;
    Ok(paging.respond("/api/unreadable-events", &found, |event| event.paging_token.to_string()))
}

pub(super) async fn flagged_payments(call: ApiCall<'_>) -> Handled {
    let paging = call.paging(&[])?;
    let found = FlaggedPayment::page(call.store, paging.page()?).await?;
    Ok(paging.respond("/api/flagged-payments", &found, |flag| flag.paging_token.to_string()))
}
