//! Alerts on trust scores: noticing a change, and getting it to a webhook.

mod courier;
mod delivery;
mod ranges;
mod watch;

use std::sync::{Arc, atomic::AtomicBool};

use jiff::Timestamp;
use prometheus::IntCounterVec;

pub(crate) use self::courier::{Courier, new_secret, signing_key};
use crate::{
    metrics::Metrics,
    screening::Screener,
    store::{Sighting, Store},
    trust::Score,
};

pub(crate) struct Alerts {
    pub(crate) courier: Arc<Courier>,
    pub(crate) per_key: usize,
    store: Store,
    /// Tells this process from its replicas.
    guard_id: String,
    attempts: IntCounterVec,
    /// Whether the store has any alert. While it has none, nothing is watched or delivered.
    has_work: AtomicBool,
}

impl Alerts {
    pub(crate) fn new(store: Store, courier: Courier, per_key: usize, metrics: &Metrics) -> Self {
        let (guard_id, attempts) = (uuid::Uuid::new_v4().to_string(), metrics.webhooks.clone());
        let has_work = AtomicBool::new(false);
        Self { courier: Arc::new(courier), per_key, store, guard_id, attempts, has_work }
    }

    /// Never returns.
    pub(crate) async fn run(&self, screener: &Screener) {
        tokio::join!(self.watch(screener), self.deliver());
    }

    pub(crate) fn sighting(&self, score: &Score) -> Sighting {
        let by = self.guard_id.clone();
        Sighting { score: score.value, basis: score.basis, by, at: Timestamp::now() }
    }
}
