//! The guard's own requests to Horizon. They spend the rate limit that submissions need, and so
//! give way to them.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use anyhow::{Context, ensure};
use http::StatusCode;
use jiff::Timestamp;
use memchr::memchr_iter;
use serde::{Deserialize, de::DeserializeOwned};
use tokio::{sync::Semaphore, time::timeout};

use super::quota::Quota;
use crate::{
    ledger::answerer::{NoAnswer, first_answer},
    support::sync::blocking,
    upstream::{Answer, Member, Service, Upstreams},
};

const TIMEOUT: Duration = Duration::from_secs(3);

/// Far above any real page. Parsed, an empty object can take a hundred times its size.
const MAX_OBJECTS: usize = 100_000;

/// How much of Horizon one kind of question may take.
#[derive(Clone, Copy)]
pub(super) struct RateShare {
    pub(super) in_flight: usize,
    /// Questions leave this much of the rate limit to others.
    pub(super) reserve_percent: u8,
    /// A question waits for a rate limit that refills this quickly, rather than fail.
    pub(super) patience: Duration,
}

impl RateShare {
    pub(super) const fn new(in_flight: usize, reserve_percent: u8) -> Self {
        Self { in_flight, reserve_percent, patience: Duration::from_millis(250) }
    }
}

/// Sends one kind of question to Horizon, within its share.
pub(in crate::ledger) struct Reader {
    share: RateShare,
    pub(super) upstreams: Arc<Upstreams>,
    in_flight: Semaphore,
    /// One for each Horizon, shared by all readers.
    quotas: Arc<[Quota]>,
    failing: AtomicBool,
}

/// The part of Horizon's root that says which ledgers it has, and of which network.
#[derive(Deserialize)]
pub(super) struct Root {
    pub(super) network_passphrase: String,
    pub(super) history_elder_ledger: u32,
    pub(super) history_latest_ledger: u32,
    pub(super) history_latest_ledger_closed_at: Timestamp,
}

impl Reader {
    pub(super) fn new(upstreams: &Arc<Upstreams>, quotas: &Arc<[Quota]>, share: RateShare) -> Self {
        Self {
            share,
            upstreams: Arc::clone(upstreams),
            in_flight: Semaphore::new(share.in_flight),
            quotas: Arc::clone(quotas),
            failing: AtomicBool::new(false),
        }
    }

    /// `None` if Horizon has no such thing.
    pub(super) async fn get<T: DeserializeOwned + Send + 'static>(
        &self,
        path: &str,
    ) -> Result<Option<T>, NoAnswer> {
        if !self.upstreams.has(Service::Horizon) {
            return Err(NoAnswer);
        }
        let outcome = timeout(TIMEOUT, self.ask(path)).await.context("no answer").flatten();
        // An outage is logged once, not once for each payment.
        let was_failing = self.failing.swap(outcome.is_err(), Ordering::Relaxed);
        if let (Err(error), false) = (&outcome, was_failing) {
            let horizons = self.upstreams.name(Service::Horizon);
            tracing::warn!("cannot read the ledger from {horizons}: {error:#}");
        }
        outcome.map_err(|_| NoAnswer)
    }

    /// Asks `horizon` alone, for answers that must fit together. The caller sets the deadline.
    pub(super) async fn get_from<T: DeserializeOwned + Send + 'static>(
        &self,
        horizon: &Member,
        path: &str,
    ) -> anyhow::Result<Option<T>> {
        Ok(self.get_as_of(horizon, path).await?.map(|(found, _)| found))
    }

    /// The same, with the ledger that the answer reflects, if Horizon names it.
    pub(super) async fn get_as_of<T: DeserializeOwned + Send + 'static>(
        &self,
        horizon: &Member,
        path: &str,
    ) -> anyhow::Result<Option<(T, Option<u32>)>> {
        let _place = self.in_flight.acquire().await?;
        self.ask_one(horizon, path).await
    }

    pub(super) async fn root(&self, horizon: &Member) -> anyhow::Result<Root> {
        self.get_from(horizon, "/").await?.context("it has no root")
    }

    async fn ask<T: DeserializeOwned + Send + 'static>(
        &self,
        path: &str,
    ) -> anyhow::Result<Option<T>> {
        let _place = self.in_flight.acquire().await?;
        let line = self.upstreams.line(Service::Horizon);
        let requests = line.into_iter().map(|horizon| self.ask_one(horizon, path)).collect();
        Ok(first_answer(requests).await?.map(|(found, _)| found))
    }

    async fn ask_one<T: DeserializeOwned + Send + 'static>(
        &self,
        horizon: &Member,
        path: &str,
    ) -> anyhow::Result<Option<(T, Option<u32>)>> {
        let quota = self.quotas.get(horizon.place).context("there is no such Horizon")?;
        let turn = quota.wait_for_turn(self.share.reserve_percent, self.share.patience).await?;
        let answer = horizon.get(path).await?;
        let status = answer.response.status();
        turn.learn_from(status, answer.response.headers());
        if answer.is_not_found() {
            return Ok(None);
        }
        ensure!(status != StatusCode::NOT_FOUND, "something in front of it answered {status}");
        ensure!(status == StatusCode::OK, "it answered {status}");
        let ledger = answer.response.headers().get("latest-ledger");
        let ledger = ledger.and_then(|text| text.to_str().ok()?.parse().ok());
        let parse = |Answer { response, room: _held, .. }| {
            let objects = memchr_iter(b'{', response.body()).count();
            ensure!(objects <= MAX_OBJECTS, "its answer has {objects} objects");
            serde_json::from_slice(response.body())
                .context("its answer is not the JSON that Horizon sends")
        };
        if answer.room.is_empty() { parse(answer) } else { blocking(move || parse(answer)).await }
            .map(|found| Some((found, ledger)))
    }
}
