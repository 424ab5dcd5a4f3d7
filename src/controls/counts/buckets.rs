//! Spans of time by which amounts are summed, so that any window is a few dozen of them. Pure.
//!
//! An amount is added to the bucket of its second, and to one bucket at each coarser level. A
//! window is then some fine buckets at its start, and ever coarser ones after them. So the sums
//! belong to no rule, and their cost does not depend on how many payments they hold.

use std::{ops::Range, time::Duration};

use jiff::Timestamp;

/// The seconds in a bucket of each level. Stored rows depend on them.
const WIDTHS: [i64; 4] = [1, 1 << 5, 1 << 10, COARSEST];
const COARSEST: i64 = 1 << 15;

/// A bucket's number is its level times this, plus its first second.
pub(super) const PER_LEVEL: i64 = 1 << 40;
const COARSEST_LEVEL: i64 = WIDTHS.len() as i64 - 1;

/// The first second of a window. It is rounded down, so an amount leaves up to a second late.
pub(super) fn start_of(window: Duration, now: Timestamp) -> i64 {
    now.as_second().saturating_sub(window.as_secs().cast_signed()).max(0)
}

/// A second at or before `time` at which a bucket of every level begins.
pub(super) fn cutoff(time: Timestamp) -> i64 {
    time.as_second() / COARSEST * COARSEST
}

/// The bucket of each level that holds `second`.
pub(super) fn holding(second: i64) -> impl Iterator<Item = i64> {
    (0..).zip(WIDTHS).map(move |(level, width)| level * PER_LEVEL + second - second % width)
}

/// One bucket that can take an amount in place of all that `holding` gives. It lies among the
/// coarsest, so every window from before `second` reads it, and there must be few of them.
pub(super) fn single(second: i64) -> i64 {
    COARSEST_LEVEL * PER_LEVEL + second
}

/// The buckets that together hold all from `start` on. They have no end, so that what a clock
/// that was ahead has counted still counts.
pub(super) fn since(start: i64) -> [Range<i64>; 4] {
    std::array::from_fn(|level| {
        let end = WIDTHS.get(level + 1).map(|width| (start + width - 1) / width * width);
        let first = PER_LEVEL * level as i64;
        first + start..first + end.unwrap_or(PER_LEVEL)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_window_holds_each_second_from_its_start_once() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let start =
                50_000 * COARSEST + [0, 1, 31, 1024, random.i64(0..COARSEST)][random.usize(..5)];
            let spread = 1 << random.u32(..18);
            let second = start + random.i64(-spread..spread);
            let holds = |bucket: &i64| since(start).iter().any(|range| range.contains(bucket));
            assert_eq!(holding(second).filter(holds).count(), usize::from(second >= start));
            assert_eq!(holds(&single(second)), second >= start);
        }
    }
}
