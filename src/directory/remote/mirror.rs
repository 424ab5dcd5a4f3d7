//! Downloads a whole directory, page by page. StellarExpert's change feed is not used: it stores
//! milliseconds in 32 bits, and so looks unsound.

use std::{collections::HashSet, sync::Arc};

use super::{
    client::{BATCH_SIZE, ServiceClient, ServiceRecord},
    pacer::Priority,
};
use crate::{
    directory::{Domains, Entry, Query, fetch::FetchError, index::Index},
    support::domain::domain,
    support::sync::compute,
};

/// The most that StellarExpert gives.
const PAGE_SIZE: &str = "200";
const DOMAIN_PAGE_SIZE: &str = "1000";
const MAX_DOMAIN_PAGES: usize = 1000;
const MAX_DOMAINS: usize = 1_000_000;
const MAX_RECORDS: usize = 5_000_000;
const ATTEMPTS: u32 = 3;
const ATTEMPTS_WHEN_THROTTLED: u32 = 12;

/// All of it, or an error. Only an empty page is the end, since a service may cap `limit`.
///
/// Entries that have not changed are shared with `old`, so a refresh does not double the memory.
/// After each page, `report` is told the number of entries so far.
pub(super) async fn download(
    client: &ServiceClient,
    old: &Index,
    report: impl Fn(usize),
) -> Result<Vec<Arc<Entry>>, FetchError> {
    let share = |entry: Entry| match old.get(&entry.address) {
        Some(known) if **known == entry => Arc::clone(known),
        Some(_) | None => Arc::new(entry),
    };
    let mut entries = Vec::new();
    let mut records_read = 0;
    let mut cursors = HashSet::new();
    let mut cursor = None;
    loop {
        let records = page(client, cursor.as_deref()).await?;
        let Some(last) = records.last() else { return Ok(entries) };
        // The `next` link is not followed, so that the key goes to no other address.
        let next = last.paging_token.clone().unwrap_or_else(|| last.address.clone());
        records_read += records.len();
        if !cursors.insert(next.clone()) || records_read > MAX_RECORDS {
            return Err(FetchError::Unusable("it sends page after page without end"));
        }
        cursor = Some(next);
        entries.extend(records.into_iter().filter_map(ServiceRecord::into_entry).map(share));
        report(entries.len());
    }
}

/// An empty page that came too soon looks like the end. So when old entries lie beyond the last
/// new one, the service is asked whether they are really gone. It learns only of its own entries.
pub(super) async fn confirm_end(
    client: &ServiceClient,
    old: &Index,
    new: &Index,
) -> Result<(), FetchError> {
    let cursor = new.entries().last().map(|entry| entry.address);
    let beyond = old.search(&Query { cursor, ..Query::first(BATCH_SIZE) });
    if beyond.is_empty() {
        return Ok(());
    }
    client.pacer.turn(Priority::Background).await;
    let addresses = beyond.iter().map(|entry| entry.address).collect();
    match client.look_up(addresses, Priority::Background).await?.entries() {
        [] => Ok(()),
        _ => Err(FetchError::Unusable("its pages ended before all its entries were sent")),
    }
}

/// The service's blocked domains. `None` if it lacks the route, unless it `had_some`: then the
/// 404 is more likely a gateway's.
pub(super) async fn download_domains(
    client: &ServiceClient,
    had_some: bool,
) -> Result<Option<Domains>, FetchError> {
    let mut names = Vec::new();
    let mut cursor = None;
    for _ in 0..MAX_DOMAIN_PAGES {
        client.pacer.turn(Priority::Background).await;
        let records = match client.domains(&page_query(DOMAIN_PAGE_SIZE, cursor.as_deref())).await {
            Err(error) if cursor.is_none() && !had_some && error.is_unknown_route() => {
                return Ok(None);
            }
            outcome => outcome?,
        };
        let Some(last) = records.last() else {
            return Ok(Some(compute(|| names.into_iter().collect()).await));
        };
        let next = Some(last.paging_token.as_ref().unwrap_or(&last.domain).clone());
        if std::mem::replace(&mut cursor, next) == cursor || names.len() > MAX_DOMAINS {
            break;
        }
        names.extend(records.iter().filter_map(|record| domain(&record.domain)));
    }
    Err(FetchError::Unusable("it sends page after page without end"))
}

fn page_query(limit: &str, cursor: Option<&str>) -> String {
    form_urlencoded::Serializer::new(String::new())
        .extend_pairs([("order", "asc"), ("limit", limit)])
        .extend_pairs(cursor.map(|cursor| ("cursor", cursor)))
        .finish()
}

async fn page(
    client: &ServiceClient,
    cursor: Option<&str>,
) -> Result<Vec<ServiceRecord>, FetchError> {
    let query = page_query(PAGE_SIZE, cursor);
    let mut attempts = 0;
    loop {
        attempts += 1;
        client.pacer.turn(Priority::Background).await;
        match client.records(&query, Priority::Background).await {
            Err(error) if error.is_throttling() && attempts < ATTEMPTS_WHEN_THROTTLED => {}
            Err(error) if error.is_transient() && attempts < ATTEMPTS => {}
            outcome => return outcome,
        }
    }
}
