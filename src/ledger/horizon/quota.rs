//! What is left of one Horizon's rate limit, as far as its answers show.

use std::{sync::Mutex, time::Duration};

use anyhow::ensure;
use http::{HeaderMap, StatusCode};
use tokio::time::{Instant, sleep};

use crate::{
    support::{net::retry_after, sync::lock},
    upstream::UpstreamRateLimit,
};

const PAUSE: Duration = Duration::from_secs(5);
const LONGEST_PAUSE: Duration = Duration::from_mins(1);

/// Horizon's default bucket fills in this time. One that claims to be slower is still tried again.
const LONGEST_REFILL: Duration = Duration::from_secs(100);

/// Follows one Horizon's rate limit, and gives out turns within it.
#[derive(Default)]
pub(super) struct Quota(Mutex<State>);

/// What is known of the limit, and how many questions are on their way.
#[derive(Default)]
struct State {
    /// `None` until Horizon has reported one.
    bucket: Option<Bucket>,
    /// After a 429.
    paused_until: Option<Instant>,
    in_flight: u32,
}

/// An estimate of Horizon's token bucket.
#[derive(Clone, Copy)]
struct Bucket {
    size: f64,
    /// As of `at`, less the questions that are on their way.
    left: f64,
    at: Instant,
    refill_per_second: f64,
}

/// One question on its way.
pub(super) struct Turn<'a>(&'a Quota);

impl Quota {
    /// Fails if the question would leave less than `reserve_percent` of the limit for longer than
    /// `patience`. The caller sets the deadline.
    pub(super) async fn wait_for_turn(
        &self,
        reserve_percent: u8,
        patience: Duration,
    ) -> anyhow::Result<Turn<'_>> {
        loop {
            let wait = match self.take_turn(reserve_percent) {
                Ok(turn) => return Ok(turn),
                Err(wait) => wait,
            };
            ensure!(wait <= patience, "what is left of its rate limit is kept for other requests");
            sleep(wait.max(Duration::from_millis(1))).await;
        }
    }

    /// The error is the time until there may be one.
    fn take_turn(&self, reserve_percent: u8) -> Result<Turn<'_>, Duration> {
        let mut state = lock(&self.0);
        let now = Instant::now();
        if let Some(until) = state.paused_until.filter(|until| *until > now) {
            return Err(until - now);
        }
        if let Some(bucket) = &mut state.bucket {
            let left = bucket.left_at(now) - 1.0;
            let missing = (bucket.size * f64::from(reserve_percent) / 100.0).floor() - left;
            if missing > 0.0 {
                let wait = Duration::try_from_secs_f64(missing / bucket.refill_per_second);
                return Err(wait.unwrap_or(Duration::MAX));
            }
            (bucket.left, bucket.at) = (left, now);
        }
        state.in_flight += 1;
        Ok(Turn(self))
    }
}

impl Turn<'_> {
    pub(super) fn learn_from(self, status: StatusCode, headers: &HeaderMap) {
        let mut state = lock(&self.0.0);
        let now = Instant::now();
        if status == StatusCode::TOO_MANY_REQUESTS {
            let pause = retry_after(headers).unwrap_or(PAUSE).min(LONGEST_PAUSE);
            state.paused_until = Some(now + pause);
        }
        let Some(UpstreamRateLimit { size, left: reported, refill_per_second }) =
            UpstreamRateLimit::of(headers)
        else {
            return;
        };
        // Horizon may have counted all of the other questions on their way, or none.
        let at_least = reported - f64::from(state.in_flight - 1);
        let expected = state.bucket.map_or(at_least, |bucket| bucket.left_at(now));
        state.bucket = Some(Bucket {
            size,
            left: expected.min(reported).max(at_least),
            at: now,
            refill_per_second: refill_per_second.max(size / LONGEST_REFILL.as_secs_f64()),
        });
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        lock(&self.0.0).in_flight -= 1;
    }
}

impl Bucket {
    fn left_at(&self, now: Instant) -> f64 {
        self.size.min(self.left + (now - self.at).as_secs_f64() * self.refill_per_second)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::VecDeque;

    use super::*;

    fn report(turn: Turn<'_>, left: u32) {
        let headers = [("limit", 101), ("remaining", left), ("reset", 101 - left)];
        let header = |(name, n)| (format!("x-ratelimit-{name}").parse().unwrap(), u32::into(n));
        turn.learn_from(StatusCode::OK, &HeaderMap::from_iter(headers.map(header)));
    }

    /// Asks 16 at a time until refused, and gives what Horizon then has left.
    fn drain(quota: &Quota, mut left: u32, reserve_percent: u8) -> u32 {
        let mut on_their_way = VecDeque::new();
        loop {
            while on_their_way.len() < 16
                && let Ok(turn) = quota.take_turn(reserve_percent)
            {
                left -= 1;
                on_their_way.push_back((turn, left));
            }
            let Some((turn, left)) = on_their_way.pop_front() else { return left };
            report(turn, left);
        }
    }

    #[tokio::test(start_paused = true)]
    async fn concurrent_questions_stop_at_their_reserve_and_resume_as_the_bucket_refills() {
        let quota = Quota::default();
        assert_eq!(drain(&quota, 101, 50), 50);
        assert_eq!(drain(&quota, 50, 25), 25);
        tokio::time::advance(Duration::from_secs(3)).await;
        assert_eq!(drain(&quota, 28, 50), 28);
        assert_eq!(drain(&quota, 28, 25), 25);
        tokio::time::advance(Duration::from_hours(1)).await;
        assert_eq!(drain(&quota, 101, 50), 50);
    }

    #[tokio::test(start_paused = true)]
    async fn a_question_waits_only_for_a_quick_refill() {
        let quota = Quota::default();
        report(quota.take_turn(0).unwrap(), 50);
        assert!(quota.wait_for_turn(50, Duration::from_millis(250)).await.is_err());
        lock(&quota.0).bucket.as_mut().unwrap().refill_per_second = 20.0;
        assert!(quota.wait_for_turn(50, Duration::from_millis(250)).await.is_ok());
    }

    #[tokio::test(start_paused = true)]
    async fn a_429_pauses_questions_for_a_minute_at_most() {
        let quota = Quota::default();
        let headers = HeaderMap::from_iter([(http::header::RETRY_AFTER, 3600.into())]);
        quota.take_turn(0).unwrap().learn_from(StatusCode::TOO_MANY_REQUESTS, &headers);
        tokio::time::advance(Duration::from_secs(59)).await;
        assert!(quota.take_turn(0).is_err());
        tokio::time::advance(Duration::from_secs(1)).await;
        assert!(quota.take_turn(0).is_ok());
    }
}
