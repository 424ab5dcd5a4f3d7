//! The time as the ledger has it, by which the machine's own clock is checked.

use std::{sync::Mutex, time::Duration};

use foldhash::HashMap;
use jiff::{SignedDuration, Timestamp};
use tokio::time::Instant;

use super::{sync::lock, time::after};

/// Far above the seconds between two ledgers, and the lag of a healthy server.
const TOLERANCE: Duration = Duration::from_mins(3);

/// For each server, when its newest ledger closed, and when it said so. The second is monotonic, so
/// a step of the machine's clock shows at once.
#[derive(Default)]
pub(crate) struct LedgerClock(Mutex<HashMap<usize, (Timestamp, Instant)>>);

impl LedgerClock {
    pub(crate) fn note(&self, server: usize, closed_at: Timestamp) {
        lock(&self.0).insert(server, (closed_at, Instant::now()));
    }

    /// By how much `now` is ahead of the ledger. `None` until a server has told.
    pub(crate) fn skew(&self, now: Timestamp) -> Option<SignedDuration> {
        Some(now.duration_since(self.ledger_time()?))
    }

    pub(crate) fn agrees_with(&self, now: Timestamp) -> bool {
        self.skew(now).is_some_and(|skew| skew.unsigned_abs() <= TOLERANCE)
    }

    /// A time that has passed by both clocks. It is 1970 until a server has told.
    pub(crate) fn confirmed(&self, now: Timestamp) -> Timestamp {
        self.ledger_time().map_or(Timestamp::UNIX_EPOCH, |ledger| ledger.min(now))
    }

    /// The latest, since a server can lag.
    fn ledger_time(&self) -> Option<Timestamp> {
        lock(&self.0).values().map(|(closed_at, told)| after(*closed_at, told.elapsed())).max()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(start_paused = true)]
    async fn a_time_is_confirmed_only_once_the_ledger_has_reached_it() {
        let at = |second| Timestamp::from_second(second).unwrap();
        let clock = LedgerClock::default();
        assert_eq!((clock.confirmed(at(5000)), clock.agrees_with(at(5000))), (at(0), false));

        clock.note(0, at(5000));
        clock.note(1, at(1000));
        tokio::time::advance(Duration::from_secs(600)).await;
        for (now, confirmed, agrees) in
            [(5605, 5600, true), (5595, 5595, true), (9000, 5600, false), (5000, 5000, false)]
        {
            assert_eq!(clock.confirmed(at(now)), at(confirmed));
            assert_eq!(clock.agrees_with(at(now)), agrees, "{now}");
        }
    }
}
