//! Spaces the requests to one service, and decides whose turn it is.

use std::{
    num::NonZeroU32,
    sync::{Mutex, MutexGuard},
    time::Duration,
};

use tokio::time::{Instant, sleep_until};

use crate::support::sync::lock;

/// After this long background work joins the queue, or steady look-ups would starve it.
const BACKGROUND_PATIENCE: Duration = Duration::from_secs(2);

/// Whom a request to a directory service is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Priority {
    /// A payment is waiting.
    Screening,
    /// A page of entries or of blocked domains, or a probe.
    Background,
    /// A stranger's SEP-37 query: only turns that nobody else wants.
    Browse,
}

/// Keeps the requests to one service within `--directory-rate`.
pub(super) struct Pacer {
    interval: Duration,
    next_turn: Mutex<Instant>,
    /// Fair, so that holding it is being first in line.
    queue: tokio::sync::Mutex<()>,
}

impl Pacer {
    pub(super) fn new(per_second: NonZeroU32) -> Self {
        Self {
            interval: Duration::from_secs(1) / per_second.get(),
            next_turn: Mutex::new(Instant::now()),
            queue: tokio::sync::Mutex::default(),
        }
    }

    pub(super) async fn turn(&self, priority: Priority) {
        let began = Instant::now();
        let yields = || match priority {
            Priority::Screening => false,
            Priority::Background => began.elapsed() < BACKGROUND_PATIENCE,
            Priority::Browse => true,
        };
        while yields() {
            if self.queue.try_lock().is_ok_and(|_nobody_waits| self.take()) {
                return;
            }
            let next = *self.next_turn();
            sleep_until(next.max(Instant::now() + Duration::from_millis(1))).await;
        }
        let _first_in_line = self.queue.lock().await;
        while !self.take() {
            let next = *self.next_turn();
            sleep_until(next).await;
        }
    }

    /// Gives nobody a turn for `pause`.
    pub(super) fn pause(&self, pause: Duration) {
        let mut next = self.next_turn();
        *next = (*next).max(Instant::now() + pause);
    }

    pub(super) fn wait(&self) -> Duration {
        self.next_turn().saturating_duration_since(Instant::now())
    }

    fn take(&self) -> bool {
        let mut next = self.next_turn();
        let now = Instant::now();
        let due = *next <= now;
        if due {
            *next = now + self.interval;
        }
        due
    }

    fn next_turn(&self) -> MutexGuard<'_, Instant> {
        lock(&self.next_turn)
    }
}

#[cfg(test)]
mod tests {
    use futures_util::future::join_all;

    use super::{Priority::*, *};

    /// When each of `askers` gets its turn at five a second, in milliseconds, after a first turn.
    async fn turns(pause: u64, askers: &[Priority]) -> Vec<u128> {
        let pacer = Pacer::new(NonZeroU32::new(5).unwrap());
        let start = Instant::now();
        pacer.turn(Screening).await;
        pacer.pause(Duration::from_millis(pause));
        join_all(askers.iter().map(async |priority| {
            pacer.turn(*priority).await;
            start.elapsed().as_millis()
        }))
        .await
    }

    #[tokio::test(start_paused = true)]
    async fn lookups_go_first_within_the_rate() {
        assert_eq!(turns(0, &[Background, Screening, Screening]).await, [600, 200, 400]);
        assert_eq!(turns(0, &[Browse, Screening]).await, [400, 200]);
    }

    #[tokio::test(start_paused = true)]
    async fn a_pause_holds_everyone() {
        assert_eq!(turns(1500, &[Background, Screening]).await, [1700, 1500]);
    }

    #[tokio::test(start_paused = true)]
    async fn steady_lookups_do_not_starve_background_work() {
        let pacer = Pacer::new(NonZeroU32::new(5).unwrap());
        let start = Instant::now();
        let lookups = async {
            for _ in 0..100 {
                pacer.turn(Screening).await;
            }
        };
        tokio::select! {
            biased;
            () = lookups => panic!("it got no turn"),
            () = pacer.turn(Background) => assert!(start.elapsed() >= BACKGROUND_PATIENCE),
        }
    }
}
