//! Ids that are times, so that replicas need no sequence and a span of time is a span of ids.
//! An override's revision is wrapped in one too, but only to serve as a cursor.

use std::{
    fmt,
    str::FromStr,
    sync::atomic::{AtomicI64, Ordering},
};

use jiff::Timestamp;
use serde::{Serialize, Serializer};

const PER_MICROSECOND: i64 = 1024;
const MAX_LEAD: i64 = 100_000 * PER_MICROSECOND;

/// What this process's ids end in.
static REPLICA: AtomicI64 = AtomicI64::new(0);

/// A string in JSON, since it is too large for JavaScript's numbers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Id(pub(crate) i64);

impl Id {
    /// It has a microsecond to itself in this process, and ends in the process's own number.
    pub(crate) fn new() -> Self {
        static LAST: AtomicI64 = AtomicI64::new(0);
        let now = Self::first_at(Timestamp::now()).0;
        // Far ahead of the clock, the clock has been set back, and ids must follow it.
        let after = |last: i64| match last - now {
            0..MAX_LEAD => last + PER_MICROSECOND,
            _ => now,
        };
        let last = LAST.update(Ordering::Relaxed, Ordering::Relaxed, after);
        Self(after(last).saturating_add(REPLICA.load(Ordering::Relaxed)))
    }

    /// Whether this process drew it.
    pub(crate) fn is_ours(self) -> bool {
        self.0 % PER_MICROSECOND == REPLICA.load(Ordering::Relaxed)
    }

    pub(super) fn set_replica(number: i64) {
        REPLICA.store(number.rem_euclid(PER_MICROSECOND), Ordering::Relaxed);
    }

    pub(crate) fn first_at(time: Timestamp) -> Self {
        Self(time.as_microsecond().saturating_mul(PER_MICROSECOND))
    }

    pub(crate) fn time(self) -> Timestamp {
        Timestamp::from_microsecond(self.0 / PER_MICROSECOND).unwrap_or_default()
    }
}

impl FromStr for Id {
    type Err = std::num::ParseIntError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        text.parse().map(Self)
    }
}

impl fmt::Display for Id {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Serialize for Id {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
