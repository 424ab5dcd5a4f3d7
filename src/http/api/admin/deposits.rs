//! `/api/deposits`, and what says whether they are all there.

use http::{HeaderName, StatusCode};
use jiff::Timestamp;
use serde::Serialize;

use super::{ApiCall, export};
use crate::{
    deposits::{DepositFilter, Deposits, UnreadableEvent, Watcher, WatcherProgress},
    http::web::{self, Handled, Problem},
    look_back::FlaggedPayment,
    store::Page,
    upstream::Service,
};

/// As in Horizon's answers.
const LATEST_LEDGER: HeaderName = HeaderName::from_static("latest-ledger");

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
    let paging = call.paging(&["to", "from", "hash", "decision", "since", "until", "format"])?;
    let a_sender = "a whole address, or the id of a claimable balance (B) or a pool (L)";
    let filter = DepositFilter {
        hash: paging.hash()?,
        from: paging.filter("from", a_sender, |text| text.parse().ok())?,
        to: paging.address("to")?,
        decision: paging.decision()?,
        since: paging.time("since")?,
        until: paging.time("until")?,
    };
    let page = paging.page()?;
    let format = export::format(&paging)?;
    let deposits = Deposits::new(call.store.clone());
    // First, so that the search covers all ledgers up to this one.
    let reached = deposits.last_ledger().await?;
    let mut response = match format {
        Some(format) => {
            export::attachment(format, deposits.pages(filter, Page { limit: usize::MAX, ..page }))
                .await?
        }
        None => {
            let found = deposits.page(&filter, page).await?;
            paging.respond("/api/deposits", &found, |deposit| deposit.paging_token.to_string())
        }
    };
    response.headers_mut().extend(reached.map(|ledger| (LATEST_LEDGER, ledger.into())));
    Ok(response)
}

pub(super) async fn one(call: ApiCall<'_>) -> Handled {
    let deposit = Deposits::new(call.store.clone()).get(call.subject()).await?;
    Ok(web::json(StatusCode::OK, &deposit.ok_or(Problem::NotFound("No deposit has this id."))?))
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
    let addresses = watcher.map(Watcher::addresses);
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
