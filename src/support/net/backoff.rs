//! Waits that grow while something keeps failing.

use std::time::Duration;

use backon::{BackoffBuilder, ExponentialBackoff, ExponentialBuilder};

/// Waits without end, which double from at most `first` to at most `longest`.
pub(crate) fn backoff(first: Duration, longest: Duration) -> ExponentialBackoff {
    // The jitter, which keeps replicas from retrying in step, adds up to as much again.
    ExponentialBuilder::new()
        .with_min_delay(first / 2)
        .with_max_delay(longest / 2)
        .with_jitter()
        .without_max_times()
        .build()
}
