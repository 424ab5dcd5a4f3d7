//! A service's answers to SEP-37 queries, cached, for look-up mode.

use std::{hash::Hash, sync::Arc, time::Duration};

use moka::future::Cache;
use tokio::time::{Instant, timeout_at};

use super::{
    client::{ServiceClient, ServiceRecord},
    pacer::Priority,
};
use crate::{
    directory::{Order, Query, SearchError, Unavailable, fetch::FetchError, index::Index},
    policy::Tags,
    support::metrics::CacheCounters,
    transaction::Address,
};

const CACHED_PAGES: u64 = 500;

/// The most that StellarExpert gives.
const FULL_PAGE: usize = 200;

/// A scan settles for a short page after this many requests, and gives up after the second number.
const ENOUGH_SCANNED: usize = 5;
const MOST_SCANNED: usize = 200;

/// A service's first matches beyond a query's cursor.
#[derive(Default)]
pub(in crate::directory) struct ServicePage {
    pub(in crate::directory) entries: Arc<Index>,
    /// If set, there may be matches beyond this address, though the page is not full.
    pub(in crate::directory) read_up_to: Option<Address>,
}

/// Passes SEP-37 queries to one service, and caches its answers.
pub(super) struct Pages {
    client: Arc<ServiceClient>,
    pages: Cache<String, Arc<Index>>,
    tags: Cache<(), Tags>,
    counters: CacheCounters,
}

impl Pages {
    pub(super) fn new(
        client: &Arc<ServiceClient>,
        lifetime: Duration,
        counters: CacheCounters,
    ) -> Self {
        Self {
            client: Arc::clone(client),
            pages: Cache::builder().max_capacity(CACHED_PAGES).time_to_live(lifetime).build(),
            tags: Cache::builder().time_to_live(lifetime).build(),
            counters,
        }
    }

    pub(super) async fn page(
        &self,
        query: &Query,
        by: Instant,
    ) -> Result<ServicePage, SearchError> {
        if query.search.is_empty() {
            return Ok(ServicePage { entries: self.fetch(query, by).await?, read_up_to: None });
        }
        // StellarExpert gives the most relevant matches, which can be put in order only if they
        // are all there.
        let ranked = self.fetch(&Query { limit: FULL_PAGE, ..query.clone() }, by).await?;
        if ranked.len() >= FULL_PAGE {
            return self.scan(query, &ranked, by).await;
        }
        let first = ranked.search(&Query { search: String::new(), ..query.clone() });
        Ok(ServicePage { entries: Arc::new(first.into_iter().collect()), read_up_to: None })
    }

    /// For a search with so many matches that reading on from the cursor soon meets some.
    async fn scan(
        &self,
        query: &Query,
        ranked: &Index,
        by: Instant,
    ) -> Result<ServicePage, SearchError> {
        let search = Query { limit: FULL_PAGE, ..query.clone() };
        let mut next = Query { search: String::new(), ..search.clone() };
        let mut found = Vec::new();
        for scanned in 1..=MOST_SCANNED {
            let page = self.fetch(&next, by).await?;
            let matches = Index::from_iter(page.search(&search));
            let is_match = |address| matches.get(address).or(ranked.get(address)).is_some();
            found.extend(page.entries().iter().filter(|entry| is_match(&entry.address)).cloned());
            let last = match query.order {
                Order::Asc => page.entries().last(),
                Order::Desc => page.entries().first(),
            };
            next.cursor = last.map(|entry| entry.address);
            let enough = if scanned < ENOUGH_SCANNED { query.limit } else { 1 };
            if last.is_none() || found.len() >= enough {
                let entries = Arc::new(found.into_iter().collect());
                return Ok(ServicePage { entries, read_up_to: next.cursor });
            }
        }
        Err(Unavailable.into())
    }

    async fn fetch(&self, query: &Query, by: Instant) -> Result<Arc<Index>, SearchError> {
        let parameters = query.to_query_string();
        let fetch = async {
            let records = self.client.records(&parameters, Priority::Browse).await?;
            Ok(Arc::new(records.into_iter().filter_map(ServiceRecord::into_entry).collect()))
        };
        self.cached(&self.pages, parameters.clone(), fetch, by).await.map_err(|error| match error {
            Some(error) if error.is_bad_request() => SearchError::refusal_of(query),
            Some(_) | None => Unavailable.into(),
        })
    }

    pub(super) async fn tags(&self, deadline: Instant) -> Result<Tags, Unavailable> {
        self.cached(&self.tags, (), self.client.tags(), deadline).await.map_err(|_| Unavailable)
    }

    /// The error is `None` if the deadline has passed.
    async fn cached<K, V>(
        &self,
        cache: &Cache<K, V>,
        key: K,
        fetch: impl Future<Output = Result<V, FetchError>>,
        deadline: Instant,
    ) -> Result<V, Option<Arc<FetchError>>>
    where
        K: Hash + Eq + Send + Sync + 'static,
        V: Clone + Send + Sync + 'static,
    {
        if let Some(value) = cache.get(&key).await {
            self.counters.hits.inc();
            return Ok(value);
        }
        self.counters.misses.inc();
        let paced = async {
            self.client.pacer.turn(Priority::Browse).await;
            let log = |error: &FetchError| tracing::warn!("cannot query {}: {error}", self.client);
            fetch.await.inspect_err(log)
        };
        let outcome = timeout_at(deadline, cache.try_get_with(key, paced)).await;
        outcome.map_err(|_| None)?.map_err(Some)
    }
}
