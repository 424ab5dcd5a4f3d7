//! Waits that grow while something keeps failing.

use std::time::Duration;

/// Counts failures in a row, and says how long to wait after each.
pub(crate) struct Backoff {
    first: Duration,
    longest: Duration,
    failures: u32,
}

impl Backoff {
    pub(crate) fn new(first: Duration, longest: Duration) -> Self {
        Self { first, longest, failures: 0 }
    }

    pub(crate) fn after_failure(&mut self) -> Duration {
        let wait = self.wait_after(self.failures);
        self.failures = self.failures.saturating_add(1);
        wait
    }

    /// Doubles each time, with jitter so that replicas do not retry in step.
    pub(crate) fn wait_after(&self, earlier_failures: u32) -> Duration {
        let full = self.first.saturating_mul(2_u32.saturating_pow(earlier_failures));
        full.min(self.longest).mul_f64(1.0 - fastrand::f64() / 4.0)
    }

    pub(crate) fn reset(&mut self) {
        self.failures = 0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn waits_double_up_to_the_longest_and_start_over() {
        let mut backoff = Backoff::new(Duration::from_secs(4), Duration::from_secs(16));
        let expect = |backoff: &mut Backoff, full: f64| {
            assert!((0.75 * full..=full).contains(&backoff.after_failure().as_secs_f64()));
        };
        [4.0, 8.0].into_iter().chain([16.0; 100]).for_each(|full| expect(&mut backoff, full));
        backoff.reset();
        expect(&mut backoff, 4.0);
    }
}
