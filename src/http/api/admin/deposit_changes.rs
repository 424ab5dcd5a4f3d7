//! `/api/deposit-changes`: the feed that a crediting job follows, by the page or as a stream.

use std::{io, sync::LazyLock, time::Duration};

use bytes::Bytes;
use futures_util::{StreamExt, stream};
use http::{HeaderMap, HeaderName, StatusCode, header::ACCEPT};
use tokio::time::{Instant, sleep};

use super::{ApiCall, deposits::LATEST_LEDGER};
use crate::{
    access::Capacity,
    deposits::{Deposit, Deposits},
    directory::Order,
    http::{
        api::paging::{MAX_LIMIT, Paging},
        web::{self, Handled, Problem, Request},
    },
    store::{Id, Page},
};

const EVENT_STREAM: &str = "text/event-stream";
const LAST_EVENT_ID: HeaderName = HeaderName::from_static("last-event-id");

/// As Horizon begins, which its SDKs expect.
const GREETING: &str = "retry: 1000\nevent: open\ndata: \"hello\"\n";

const POLL: Duration = Duration::from_millis(500);

/// A comment this often keeps a proxy from closing a quiet stream.
const KEEP_ALIVE: Duration = Duration::from_secs(10);

/// Each polls the store.
static STREAMS: LazyLock<Capacity> = LazyLock::new(|| Capacity::new("streams of deposits", 64));

pub(super) async fn answer(call: ApiCall<'_>, request: Request) -> Handled {
    let deposits = Deposits::new(call.store.clone());
    let headers = request.headers();
    let mut paging = call.paging(&[])?;
    let is_stream = wants_a_stream(headers);
    // A client that connects again repeats its first URL.
    let resumed = headers.get(LAST_EVENT_ID).and_then(|id| id.to_str().ok());
    if let Some(id) = resumed.filter(|id| is_stream && !id.is_empty()) {
        paging.cursor = Some(id.to_owned());
    }
    if paging.cursor.as_deref() == Some("now") {
        paging.cursor = Some(deposits.latest_change().await?.to_string());
    }
    if is_stream {
        return follow(call, deposits, &paging);
    }
    // First, so that the page covers all ledgers up to this one.
    let reached = deposits.last_ledger().await?;
    let found = deposits.changes(paging.page()?).await?;
    let mut response = paging.respond(call.uri.path(), &found, |one| one.paging_token.to_string());
    response.headers_mut().extend(reached.map(|ledger| (LATEST_LEDGER, ledger.into())));
    Ok(response)
}

fn wants_a_stream(headers: &HeaderMap) -> bool {
    let mut accepted = headers.get_all(ACCEPT).iter().filter_map(|value| value.to_str().ok());
    accepted.any(|value| value.contains(EVENT_STREAM))
}

/// It ends with its key or with the guard, and breaks if the store fails.
fn follow(call: ApiCall<'_>, deposits: Deposits, paging: &Paging) -> Handled {
    if paging.order == Order::Desc {
        return Err(Problem::invalid("order", "a stream can only ascend"));
    }
    let cursor = paging.page()?.cursor;
    // With an id, so that a client that began at `now` resumes from there.
    let greeting = format!("{GREETING}id: {}\n\n", cursor.unwrap_or(Id(0)));
    let start = (cursor, STREAMS.take(Some(call.key.client.clone()))?);
    let events = stream::try_unfold(start, move |(cursor, slot)| {
        let deposits = deposits.clone();
        async move {
            let (events, cursor) = next_events(&deposits, cursor).await?;
            Ok(Some((Bytes::from(events), (cursor, slot))))
        }
    });
    let events = stream::iter([Ok(greeting.into())])
        .chain(events)
        .take_until(call.key.ended.clone().cancelled_owned())
        .take_until(call.admin.draining.clone().cancelled_owned());
    Ok(web::respond(StatusCode::OK, EVENT_STREAM, "").map(|_| web::streamed(events)))
}

/// Waits for the changes after `cursor`, and gives the cursor after them.
async fn next_events(deposits: &Deposits, cursor: Option<Id>) -> io::Result<(String, Option<Id>)> {
    let page = Page { cursor, order: Order::Asc, limit: MAX_LIMIT };
    let deadline = Instant::now() + KEEP_ALIVE;
    while Instant::now() < deadline {
        let found = deposits.changes(page).await.map_err(io::Error::other)?;
        if let Some(last) = found.last() {
            let events = found.iter().map(event).collect::<serde_json::Result<_>>()?;
            return Ok((events, Some(last.paging_token)));
        }
        sleep(POLL).await;
    }
    Ok((":\n\n".to_owned(), cursor))
}

fn event(deposit: &Deposit) -> serde_json::Result<String> {
    Ok(format!("id: {}\ndata: {}\n\n", deposit.paging_token, serde_json::to_string(deposit)?))
}
