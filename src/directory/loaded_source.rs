//! One complete reading of a source, and when it may replace the last.

use std::{sync::Arc, time::Duration};

use jiff::{SignedDuration, Timestamp};

use super::index::Index;

/// A small source may lose this many entries, whatever share of it they are.
const ALWAYS_REMOVABLE: usize = 5;

/// How far a clock may be set back before the age of a reading is unknown.
const CLOCK_SLACK: SignedDuration = SignedDuration::from_mins(5);

/// The entries of one directory or list, as of one read.
pub(super) struct LoadedSource {
    pub(super) index: Arc<Index>,
    /// When the reading began.
    pub(super) read_at: Timestamp,
}

/// Why a read looks cut short.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum Shrunk {
    #[error("it has no tagged entries; if that is right, pass --directory-max-shrink 100")]
    Empty,
    #[error(
        "it shrank from {before} tagged entries to {after}; \
         if that is right, raise --directory-max-shrink"
    )]
    Smaller { before: usize, after: usize },
}

impl LoadedSource {
    pub(super) fn is_fresh(&self, now: Timestamp, max_age: Duration) -> bool {
        let age = now.duration_since(self.read_at);
        if age.is_negative() { -age < CLOCK_SLACK } else { age.unsigned_abs() <= max_age }
    }
}

/// Refuses a reading that looks cut short. Only tagged entries count, since a source that dropped
/// its tags would let everyone through too.
pub(super) fn check_shrinkage(
    new: &Index,
    old: Option<&Index>,
    max_shrink: u8,
) -> Result<(), Shrunk> {
    let size = |index: &Index| index.len() - index.untagged;
    check_size(size(new), old.map_or(0, size), max_shrink)
}

pub(super) fn check_size(after: usize, before: usize, max_shrink: u8) -> Result<(), Shrunk> {
    let removable = (before * usize::from(max_shrink) / 100).max(ALWAYS_REMOVABLE);
    match after {
        _ if max_shrink >= 100 => Ok(()),
        0 => Err(Shrunk::Empty),
        _ if before.saturating_sub(after) > removable => Err(Shrunk::Smaller { before, after }),
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{directory::Entry, policy::Listing, transaction::Address};

    fn index(size: u8, tag: &str) -> Index {
        let listing = Listing { tags: [tag].into_iter().collect(), ..Listing::default() };
        let entry = |n| Entry { address: Address::Account([n; 32]), listing: listing.clone() };
        (0..size).map(entry).collect()
    }

    #[test]
    fn only_a_small_loss_is_believed() {
        let check = |before, after, max| {
            check_shrinkage(&index(after, "x"), Some(&index(before, "x")), max)
        };
        assert_eq!(check(200, 180, 10), Ok(()));
        assert_eq!(check(200, 179, 10), Err(Shrunk::Smaller { before: 200, after: 179 }));
        assert_eq!(check(6, 1, 10), Ok(()));
        assert_eq!(check(1, 0, 99), Err(Shrunk::Empty));
        assert_eq!(check(200, 0, 100), Ok(()));
        assert_eq!(check_shrinkage(&index(200, ""), None, 10), Err(Shrunk::Empty));
    }

    #[test]
    fn a_reading_from_the_future_is_not_fresh() {
        let read_at = Timestamp::UNIX_EPOCH;
        let loaded = LoadedSource { index: Arc::default(), read_at };
        let fresh = |minutes| {
            loaded.is_fresh(read_at + SignedDuration::from_mins(minutes), Duration::from_secs(3600))
        };
        assert_eq!([-10, -1, 60, 61].map(fresh), [false, true, true, false]);
    }
}
