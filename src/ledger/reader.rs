//! The guard's own requests to Horizon. They spend the rate limit that submissions need, and so
//! give way to them.

use std::{
    sync::{
        Arc, Mutex, MutexGuard,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use anyhow::{Context, anyhow, bail, ensure};
use futures_util::{StreamExt, stream::FuturesUnordered};
use http::{HeaderMap, StatusCode};
use serde::de::DeserializeOwned;
use tokio::{
    sync::Semaphore,
    time::{Instant, timeout},
};

use super::NoAnswer;
use crate::{
    sync::lock,
    upstream::{Horizons, Member},
};

const TIMEOUT: Duration = Duration::from_secs(3);

const STAGGER: Duration = Duration::from_secs(1);
const PAUSE: Duration = Duration::from_secs(5);
const LONGEST_PAUSE: Duration = Duration::from_mins(1);

/// How much of Horizon one kind of question may take.
#[derive(Clone, Copy)]
pub(super) struct Share {
    pub(super) in_flight: usize,
    /// Questions pause when less than this much of the rate limit is left.
    pub(super) reserve_percent: u64,
}

pub(super) struct Reader {
    reserve_percent: u64,
    horizon: Arc<Horizons>,
    in_flight: Semaphore,
    quotas: Vec<Quota>,
    failing: AtomicBool,
}

impl Reader {
    pub(super) fn new(horizon: Arc<Horizons>, share: Share) -> Self {
        Self {
            reserve_percent: share.reserve_percent,
            quotas: horizon.members.iter().map(|_| Quota::default()).collect(),
            horizon,
            in_flight: Semaphore::new(share.in_flight),
            failing: AtomicBool::new(false),
        }
    }

    /// `None` for a 404.
    pub(super) async fn get<T: DeserializeOwned>(&self, path: &str) -> Result<Option<T>, NoAnswer> {
        let outcome = timeout(TIMEOUT, self.ask(path)).await.context("no answer").flatten();
        // An outage is logged once, not once for each payment.
        let was_failing = self.failing.swap(outcome.is_err(), Ordering::Relaxed);
        if let (Err(error), false) = (&outcome, was_failing) {
            tracing::warn!("cannot read the ledger from {}: {error:#}", self.horizon);
        }
        outcome.map_err(|_| NoAnswer)
    }

    /// A slow Horizon is not given up on: the next is asked as well, and the first answer counts.
    async fn ask<T: DeserializeOwned>(&self, path: &str) -> anyhow::Result<Option<T>> {
        let _place = self.in_flight.acquire().await?;
        let (mut line, mut asked) = (self.horizon.line().into_iter(), FuturesUnordered::new());
        let mut last_error = anyhow!("none has named its network");
        loop {
            asked.extend(
                line.next().and_then(|(n, horizon)| {
                    Some(self.ask_one(horizon, self.quotas.get(n)?, path))
                }),
            );
            match timeout(STAGGER, asked.next()).await {
                Ok(Some(Ok(answer))) => return Ok(answer),
                Ok(Some(Err(error))) => last_error = error,
                Ok(None) => return Err(last_error),
                Err(_slow) => {}
            }
        }
    }

    async fn ask_one<T: DeserializeOwned>(
        &self,
        horizon: &Member,
        quota: &Quota,
        path: &str,
    ) -> anyhow::Result<Option<T>> {
        let is_probe = quota.take_turn()?;
        let (head, body) = horizon.get(path).await?.into_parts();
        let pause = pause_after(head.status, &head.headers, self.reserve_percent);
        if is_probe || pause.is_some() {
            *quota.paused_until() = pause.map(|pause| Instant::now() + pause);
        }
        match head.status {
            // Horizon says so in JSON. Any other 404 is a gateway's, and says nothing.
            StatusCode::NOT_FOUND if body.trim_ascii_start().starts_with(b"{") => Ok(None),
            StatusCode::OK => serde_json::from_slice(&body).map(Some).context("its answer is odd"),
            status => bail!("it answered {status}"),
        }
    }
}

/// The end of a pause for one Horizon. After it, one question finds out whether the limit is back.
#[derive(Default)]
struct Quota(Mutex<Option<Instant>>);

impl Quota {
    /// Says whether this is the one question that follows a pause.
    fn take_turn(&self) -> anyhow::Result<bool> {
        let mut paused_until = self.paused_until();
        let Some(until) = paused_until.as_mut() else { return Ok(false) };
        ensure!(*until <= Instant::now(), "the rest of its rate limit is kept for submissions");
        *until = Instant::now() + PAUSE;
        Ok(true)
    }

    fn paused_until(&self) -> MutexGuard<'_, Option<Instant>> {
        lock(&self.0)
    }
}

fn pause_after(status: StatusCode, headers: &HeaderMap, reserve_percent: u64) -> Option<Duration> {
    let number = |name| headers.get(name)?.to_str().ok()?.parse::<u64>().ok();
    if status == StatusCode::TOO_MANY_REQUESTS {
        return Some(number("retry-after").map_or(PAUSE, Duration::from_secs).min(LONGEST_PAUSE));
    }
    let reserve = number("x-ratelimit-limit")?.saturating_mul(reserve_percent) / 100;
    (number("x-ratelimit-remaining")? < reserve).then_some(PAUSE)
}
