//! Sums of times and durations that cannot fail.

use std::time::Duration;

use jiff::Timestamp;

/// At most the latest time that there is.
pub(crate) fn after(time: Timestamp, span: Duration) -> Timestamp {
    time.checked_add(span).unwrap_or(Timestamp::MAX)
}

/// At least the earliest time that there is.
pub(crate) fn before(time: Timestamp, span: Duration) -> Timestamp {
    time.checked_sub(span).unwrap_or(Timestamp::MIN)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_out_of_range_is_the_nearest_in_range() {
        let start = Timestamp::UNIX_EPOCH;
        let hour = Duration::from_hours(1);
        assert_eq!(
            (after(start, hour).as_second(), before(start, hour).as_second()),
            (3600, -3600)
        );
        assert_eq!(after(start, Duration::MAX), Timestamp::MAX);
        assert_eq!(before(start, Duration::MAX), Timestamp::MIN);
    }
}
