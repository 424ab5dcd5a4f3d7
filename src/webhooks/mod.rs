//! Alerts on trust scores and the operator's notifications, and how they get to a webhook.

mod client;
mod delivery;
mod notifier;
mod ranges;
mod watch;

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering},
};

use jiff::Timestamp;

use self::delivery::{Courier, MAX_IN_FLIGHT, MAX_PER_RECEIVER};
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
    pub(crate) screener: Arc<Screener>,
    pub(crate) store: Store,
    pub(crate) client: WebhookClient,
    pub(crate) per_key: usize,
    /// Tells this process from its replicas.
    guard_id: String,
    /// Whether the store has any alert. While it has none, nothing is watched or delivered.
    has_work: AtomicBool,
    /// Whether this replica has the lease, and so does the watching. Replicas refresh at different
    /// moments. If all watched, they would undo each other's work.
    is_on_duty: AtomicBool,
}

impl Alerts {
    pub(crate) fn new(
        screener: Arc<Screener>,
        store: Store,
        client: WebhookClient,
        per_key: usize,
    ) -> Self {
        let guard_id = uuid::Uuid::new_v4().to_string();
        let has_work = AtomicBool::new(false);
        let is_on_duty = AtomicBool::new(false);
        Self { screener, store, client, per_key, guard_id, has_work, is_on_duty }
    }

    /// Never returns.
    pub(crate) async fn run(&self, metrics: &Metrics) {
        let attempts = metrics.webhooks.clone();
        let courier = Courier { store: self.store.clone(), client: self.client.clone(), attempts };
        let due = async || match self.has_work.load(Ordering::Relaxed) {
            true => self.store.due(MAX_PER_RECEIVER, MAX_IN_FLIGHT).await,
            false => Ok(Vec::new()),
        };
        tokio::join!(self.watch(), courier.deliver(due));
    }

    pub(crate) fn observed_score(&self, score: &Score) -> ObservedScore {
        let by = self.guard_id.clone();
        ObservedScore { score: score.value, basis: score.basis, by, at: Timestamp::now() }
    }
}
