//! Empties the outbox: at least once for each event, and by one replica at a time.

use std::{collections::HashMap, time::Duration};

use http::StatusCode;
use jiff::Timestamp;
use prometheus::IntCounterVec;
use strum::{IntoStaticStr, VariantArray};
use tokio::{task::JoinSet, time::sleep};

use super::{WebhookClient, client::TIMEOUT};
use crate::{
    store::{Delivery, PrincipalId, Store, StoreError},
    support::{
        net::{backoff, retry_after},
        time,
    },
};

const POLL_INTERVAL: Duration = Duration::from_millis(250);

pub(super) const MAX_IN_FLIGHT: usize = 512;
const MAX_PER_KEY: usize = 128;
pub(super) const MAX_PER_RECEIVER: usize = 4;

/// Longer than an attempt, and short enough that one cut off by a crash resumes within a minute.
const CLAIM: Duration = TIMEOUT.saturating_mul(2);

const FIRST_RETRY: Duration = Duration::from_secs(1);
const LONGEST_RETRY: Duration = Duration::from_hours(1);
/// The longest `Retry-After` that is obeyed, so that an event still gets a few attempts.
const LONGEST_PAUSE: Duration = Duration::from_hours(24);
pub(super) const GIVE_UP_AFTER: Duration = Duration::from_hours(72);

/// How one attempt at delivery ended.
#[derive(Clone, Copy, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "snake_case")]
enum DeliveryResult {
    Delivered,
    Failed,
    /// It failed for the last time.
    Abandoned,
    /// The receiver has ended the subscription.
    Gone,
}

/// Takes events from the outbox to their receivers.
#[derive(Clone)]
pub(super) struct Courier {
    pub(super) store: Store,
    pub(super) client: WebhookClient,
    pub(super) attempts: IntCounterVec,
}

impl Courier {
    /// Sends what `due` gives. Never returns.
    pub(super) async fn deliver(&self, due: impl AsyncFn() -> Result<Vec<Delivery>, StoreError>) {
        for result in DeliveryResult::VARIANTS {
            self.attempts.with_label_values::<&str>(&[result.into()]);
        }
        let mut tasks = JoinSet::new();
        let mut in_flight = HashMap::new();
        loop {
            tokio::select! {
                () = sleep(POLL_INTERVAL) => {}
                Some(ended) = tasks.join_next_with_id() => {
                    in_flight.remove(&ended.map_or_else(|error| error.id(), |(id, ())| id));
                }
            }
            while let Some(ended) = tasks.try_join_next_with_id() {
                in_flight.remove(&ended.map_or_else(|error| error.id(), |(id, ())| id));
            }
            // The store's outages are logged by those who need it more.
            for delivery in due().await.unwrap_or_default() {
                if has_room(in_flight.values(), &delivery)
                    && self.store.claim(&delivery, after(CLAIM)).await.unwrap_or(false)
                {
                    let lane = (delivery.owner.clone(), delivery.url.clone());
                    in_flight.insert(tasks.spawn(self.clone().attempt(delivery)).id(), lane);
                }
            }
        }
    }

    async fn attempt(self, delivery: Delivery) {
        let Self { store, client, attempts } = &self;
        let Delivery { id, alert_id: alert, .. } = &delivery;
        let what = if delivery.owner.is_some() { "an alert" } else { "a notification" };
        let answer = client.post(&delivery).await;
        let failure = answer.as_ref().ok().filter(|answer| !answer.status().is_success());
        let pause = failure.and_then(|answer| retry_after(answer.headers()));
        let result = match answer.map(|answer| answer.status()) {
            Ok(status) if status.is_success() => DeliveryResult::Delivered,
            Ok(StatusCode::GONE) => {
                tracing::warn!(
                    id,
                    alert,
                    "{what} is dropped, since its receiver answered 410 Gone"
                );
                DeliveryResult::Gone
            }
            failure => {
                let cause =
                    failure.map_or_else(|error| error.to_string(), |s| format!("it answered {s}"));
                let is_last =
                    store.confirmed_time() > time::after(delivery.created_at, GIVE_UP_AFTER);
                tracing::warn!(id, alert, is_last, "cannot deliver {what}: {cause}");
                if is_last { DeliveryResult::Abandoned } else { DeliveryResult::Failed }
            }
        };
        attempts.with_label_values::<&str>(&[result.into()]).inc();
        if let Err(error) = self.conclude(&delivery, result, pause).await {
            tracing::warn!(id, alert, "{what} may be sent again, since {store} failed: {error}");
        }
    }

    async fn conclude(
        &self,
        delivery: &Delivery,
        result: DeliveryResult,
        pause: Option<Duration>,
    ) -> Result<(), StoreError> {
        let pause = pause.map(|pause| pause.min(LONGEST_PAUSE));
        if let Some(pause) = pause {
            self.store.postpone_receiver(delivery, after(pause)).await?;
        }
        match (result, &delivery.owner) {
            (DeliveryResult::Gone, Some(key)) => {
                self.store.remove_alert(&delivery.alert_id, key).await.map(drop)
            }
            (DeliveryResult::Delivered | DeliveryResult::Abandoned | DeliveryResult::Gone, _) => {
                self.store.release(delivery, None).await
            }
            (DeliveryResult::Failed, _) => {
                let wait = backoff(FIRST_RETRY, LONGEST_RETRY).nth(delivery.attempts as usize);
                let wait = wait.unwrap_or(LONGEST_RETRY);
                self.store.release(delivery, Some(after(wait.max(pause.unwrap_or_default())))).await
            }
        }
    }
}

/// `in_flight` has the key and URL of each attempt under way.
fn has_room<'a>(
    in_flight: impl ExactSizeIterator<Item = &'a (Option<PrincipalId>, String)> + Clone,
    new: &Delivery,
) -> bool {
    in_flight.len() < MAX_IN_FLIGHT
        && in_flight.clone().filter(|(key, _)| *key == new.owner).count() < MAX_PER_KEY
        && in_flight.filter(|(_, url)| *url == new.url).count() < MAX_PER_RECEIVER
}

fn after(wait: Duration) -> Timestamp {
    time::after(Timestamp::now(), wait)
}
