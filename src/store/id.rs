//! The ids of rows, which also serve as cursors.

use std::{
    fmt,
    str::FromStr,
    sync::atomic::{AtomicI64, Ordering},
};

use jiff::Timestamp;
use serde::{Serialize, Serializer};

const PER_MICROSECOND: i64 = 1024;

/// A string in JSON, since it is too large for JavaScript's numbers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Id(pub(crate) i64);

impl Id {
    /// For a row that needs no order across replicas. Those of the log come from `log_ids.rs`.
    pub(crate) fn new() -> Self {
        static LAST: AtomicI64 = AtomicI64::new(0);
        let now =
            Self::first_at(Timestamp::now()).0.saturating_add(fastrand::i64(0..PER_MICROSECOND));
        let after = |last: i64| now.max(last.saturating_add(1));
        Self(after(LAST.update(Ordering::Relaxed, Ordering::Relaxed, after)))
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
