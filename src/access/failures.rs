//! Failed sign-ins are logged, counted and slowed.
//!
//! No key can be guessed, so the delay is there to keep a flood cheap. It is never applied to a
//! good key, or anyone could hold up the payments of those who share their address.

use std::{
    sync::{
        Arc,
        atomic::{AtomicU32, Ordering::Relaxed},
    },
    time::Duration,
};

use moka::{future::Cache, policy::EvictionPolicy};
use prometheus::{IntCounterVec, Opts};
use strum::{IntoStaticStr, VariantArray};
use tokio::time::sleep;

use super::{
    Client, SignIn,
    denial::{Cause, Denial},
};
use crate::support::metrics::Metrics;

/// Failures are counted anew after this long.
const PERIOD: Duration = Duration::from_mins(1);
const MAX_SERIES: u64 = 100_000;

/// Enough for a person who pastes the wrong thing.
const PROMPT_ANSWERS: u32 = 4;
const FIRST_DELAY: Duration = Duration::from_millis(125);
const LONGEST_DELAY: Duration = Duration::from_secs(2);

/// The listeners that take keys.
#[derive(Clone, Copy, PartialEq, Eq, Hash, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "snake_case")]
pub(crate) enum ListenerName {
    Public,
    Admin,
}

/// Failures that are alike. Each kind is logged on its own, so that a flood hides no other.
type Series = (ListenerName, Client, Cause, Option<String>);

/// The failures of the last `PERIOD`.
pub(super) struct Failures {
    recent: Cache<Series, Arc<AtomicU32>>,
    total: IntCounterVec,
}

impl Failures {
    pub(super) fn new(metrics: &Metrics) -> prometheus::Result<Self> {
        let options = Opts::new("failed_sign_ins_total", "Requests refused for their API key.");
        let total = metrics.add(IntCounterVec::new(options, &["listener", "cause"]))?;
        for listener in ListenerName::VARIANTS {
            for cause in Cause::VARIANTS {
                total.with_label_values::<&str>(&[listener.into(), cause.into()]);
            }
        }
        let recent = Cache::builder().max_capacity(MAX_SERIES).time_to_live(PERIOD);
        Ok(Self { recent: recent.eviction_policy(EvictionPolicy::lru()).build(), total })
    }

    /// `key` is the name of the key, if it is one of ours.
    pub(super) async fn note(&self, attempt: SignIn, key: Option<&str>, denial: &Denial) {
        let SignIn { listener, address } = attempt;
        let cause = Cause::from(denial);
        let series = (listener, address.into(), cause, key.map(str::to_owned));
        let count = self.recent.get_with(series, async { Arc::default() }).await;
        let count = count.fetch_add(1, Relaxed).saturating_add(1);

        let listener = <&str>::from(listener);
        let cause = <&str>::from(cause);
        self.total.with_label_values(&[listener, cause]).inc();
        if count <= PROMPT_ANSWERS || count.is_power_of_two() {
            tracing::warn!(listener, client = %address, cause, key, count, "a sign-in failed");
        }
        if let Some(delay) = delay(denial, count) {
            sleep(delay).await;
        }
    }
}

fn delay(denial: &Denial, count: u32) -> Option<Duration> {
    match denial {
        Denial::Unknown | Denial::Expired | Denial::Revoked => {
            let doublings = count.checked_sub(PROMPT_ANSWERS + 1)?;
            Some(FIRST_DELAY.saturating_mul(2_u32.saturating_pow(doublings)).min(LONGEST_DELAY))
        }
        Denial::Missing | Denial::Role(_) | Denial::Policy(_) => None,
    }
}

#[cfg(test)]
mod tests {
    use tokio::time::Instant;

    use super::*;

    #[tokio::test(start_paused = true)]
    async fn only_the_address_that_keeps_failing_waits() {
        let failures = Failures::new(&Metrics::new().unwrap()).unwrap();
        let wait = async |address: &str, denial| {
            let attempt =
                SignIn { listener: ListenerName::Admin, address: address.parse().unwrap() };
            let began = Instant::now();
            failures.note(attempt, None, &denial).await;
            began.elapsed().as_millis()
        };
        let mut waits = Vec::new();
        for host in 0..40 {
            waits.push(wait(&format!("2001:db8::{host}"), Denial::Unknown).await);
        }
        assert_eq!(waits[..9], [0, 0, 0, 0, 125, 250, 500, 1000, 2000]);
        assert_eq!(waits[9..], [2000; 31]);
        assert_eq!(wait("192.0.2.1", Denial::Unknown).await, 0);
        assert_eq!(wait("2001:db8::1", Denial::Missing).await, 0);
    }
}
