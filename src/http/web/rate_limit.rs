//! A limit on how often each client may ask.

use std::sync::Arc;

use governor::{DefaultDirectRateLimiter, Quota, RateLimiter, clock::Clock};
use moka::{future::Cache, policy::EvictionPolicy};

use super::Problem;
use crate::access::Client;

const MAX_CLIENTS: u64 = 100_000;

/// A token bucket for each client.
pub(crate) struct RateLimit {
    quota: Quota,
    buckets: Cache<Client, Arc<DefaultDirectRateLimiter>>,
}

impl RateLimit {
    pub(crate) fn new(quota: Quota) -> Self {
        // A bucket that has refilled is as good as a new one.
        let memory = 2 * quota.burst_size_replenished_in();
        let buckets = Cache::builder().max_capacity(MAX_CLIENTS).time_to_idle(memory);
        let buckets = buckets.eviction_policy(EvictionPolicy::lru()).build();
        Self { quota, buckets }
    }

    pub(crate) async fn admit(&self, client: &Client) -> Result<(), Problem> {
        let new = async { Arc::new(RateLimiter::direct(self.quota)) };
        let bucket = self.buckets.get_with_by_ref(client, new).await;
        bucket
            .check()
            .map_err(|until| Problem::RateLimited(until.wait_time_from(bucket.clock().now())))
    }
}
