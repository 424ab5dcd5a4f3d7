//! Ids that are times, so that replicas need no sequence and a span of time is a span of ids.
//! An override's revision is wrapped in one too, but only to serve as a cursor.

use std::{
    fmt,
    str::FromStr,
    sync::{
        LazyLock,
        atomic::{AtomicI64, Ordering},
    },
};

use jiff::Timestamp;
use serde::{Serialize, Serializer};

const PER_MICROSECOND: i64 = 1024;

/// A string in JSON, since it is too large for JavaScript's numbers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Id(pub(crate) i64);

impl Id {
    /// Should two replicas draw the same, the primary key refuses the second.
    pub(crate) fn new() -> Self {
        static COUNTER: LazyLock<AtomicI64> = LazyLock::new(|| fastrand::i64(..).into());
        let count = COUNTER.fetch_add(1, Ordering::Relaxed).rem_euclid(PER_MICROSECOND);
        Self(Self::first_at(Timestamp::now()).0.saturating_add(count))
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
