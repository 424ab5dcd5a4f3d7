//! The optional limit on each client's use of the guard's own routes.

use std::{
    net::{IpAddr, Ipv6Addr},
    num::NonZeroU32,
    sync::Arc,
    time::Duration,
};

use governor::{DefaultDirectRateLimiter, Quota, RateLimiter, clock::Clock};
use moka::{future::Cache, policy::EvictionPolicy};

use crate::web::Problem;

const MAX_CLIENTS: u64 = 100_000;

/// A bucket refills in one second, so forgetting it after two loses nothing.
const MEMORY: Duration = Duration::from_secs(2);

pub(super) struct RateLimit {
    quota: Quota,
    buckets: Cache<IpAddr, Arc<DefaultDirectRateLimiter>>,
}

impl RateLimit {
    pub(super) fn new(per_second: NonZeroU32) -> Self {
        let buckets = Cache::builder().max_capacity(MAX_CLIENTS).time_to_idle(MEMORY);
        let buckets = buckets.eviction_policy(EvictionPolicy::lru()).build();
        Self { quota: Quota::per_second(per_second), buckets }
    }

    pub(super) async fn admit(&self, client: IpAddr) -> Result<(), Problem> {
        // One IPv6 subscriber has a whole /64.
        let key = match client {
            IpAddr::V4(_) => client,
            IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
        };
        let new = async { Arc::new(RateLimiter::direct(self.quota)) };
        let bucket = self.buckets.get_with(key, new).await;
        bucket
            .check()
            .map_err(|until| Problem::RateLimited(until.wait_time_from(bucket.clock().now())))
    }
}
