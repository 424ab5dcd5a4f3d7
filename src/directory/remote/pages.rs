//! A service's answers to SEP-37 queries, cached, for when there is no mirror to search.

use std::{hash::Hash, sync::Arc, time::Duration};

use moka::future::Cache;
use tokio::time::{Instant, timeout_at};

use super::{
    client::{Client, Record},
    pacer::Priority,
};
use crate::{
    directory::{Query, Unavailable, fetch::FetchError, index::Index},
    metrics::CacheCounters,
    policy::Tags,
};

const CACHED_PAGES: u64 = 500;

pub(super) struct Pages {
    client: Arc<Client>,
    pages: Cache<String, Arc<Index>>,
    tags: Cache<(), Tags>,
    counters: CacheCounters,
}

impl Pages {
    pub(super) fn new(client: &Arc<Client>, lifetime: Duration, counters: CacheCounters) -> Self {
        Self {
            client: Arc::clone(client),
            pages: Cache::builder().max_capacity(CACHED_PAGES).time_to_live(lifetime).build(),
            tags: Cache::builder().time_to_live(lifetime).build(),
            counters,
        }
    }

    pub(super) async fn page(&self, query: &Query, by: Instant) -> Result<Arc<Index>, Unavailable> {
        let query = query.to_query_string();
        let fetch = async {
            let records = self.client.records(&query, Priority::Browse).await?;
            Ok(Arc::new(records.into_iter().filter_map(Record::into_entry).collect()))
        };
        self.cached(&self.pages, query.clone(), fetch, by).await
    }

    pub(super) async fn tags(&self, deadline: Instant) -> Result<Tags, Unavailable> {
        self.cached(&self.tags, (), self.client.tags(), deadline).await
    }

    async fn cached<K, V>(
        &self,
        cache: &Cache<K, V>,
        key: K,
        fetch: impl Future<Output = Result<V, FetchError>>,
        deadline: Instant,
    ) -> Result<V, Unavailable>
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
        outcome.ok().and_then(Result::ok).ok_or(Unavailable)
    }
}
