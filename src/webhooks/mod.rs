//! Alerts on trust scores and the operator's notifications, and how they get to a webhook.

mod client;
mod delivery;
mod notifier;
mod ranges;
mod watch;

use std::sync::{Arc, atomic::AtomicBool};

use jiff::Timestamp;
use prometheus::IntCounterVec;

pub(crate) use self::{
    client::{WebhookClient, new_secret, signing_key},
    notifier::Notifier,
};
use crate::{
    gate::Screener,
    store::{ObservedScore, Store},
    support::metrics::Metrics,
    trust::Score,
};

/// Watches the scores that alerts are set on, and delivers their events.
pub(crate) struct Alerts {
    pub(crate) client: Arc<WebhookClient>,
    pub(crate) per_key: usize,
    store: Store,
    /// Tells this process from its replicas.
    guard_id: String,
    attempts: IntCounterVec,
    /// Whether the store has any alert. While it has none, nothing is watched or delivered.
    has_work: AtomicBool,
}

impl Alerts {
    pub(crate) fn new(
        store: Store,
        client: WebhookClient,
        per_key: usize,
        metrics: &Metrics,
    ) -> Self {
        let guard_id = uuid::Uuid::new_v4().to_string();
        let attempts = metrics.webhooks.clone();
        let has_work = AtomicBool::new(false);
        Self { client: Arc::new(client), per_key, store, guard_id, attempts, has_work }
    }

    /// Never returns.
    pub(crate) async fn run(&self, screener: &Screener) {
        tokio::join!(
            self.watch(screener),
            delivery::deliver(&self.store, &self.client, &self.attempts, || self.due())
        );
    }

    pub(crate) fn observed_score(&self, score: &Score) -> ObservedScore {
        let by = self.guard_id.clone();
        ObservedScore { score: score.value, basis: score.basis, by, at: Timestamp::now() }
    }
}
