//! Keeps background work from slowing submissions.

use std::time::Duration;

use prometheus::Histogram;
use tokio::time::sleep;

use crate::support::metrics::Metrics;

/// While there are submissions, the rest is this many times as long as the work before it. They are
/// to be slowed by less than a tenth, and a commit also costs them time after it has ended.
const REST_FACTOR: u32 = 20;

/// So that the watcher outruns the network however slow its work is.
const LONGEST_REST: Duration = Duration::from_secs(3);

/// Lets work run at full speed only while nobody submits.
pub(crate) struct Pace {
    submissions: Histogram,
    seen: u64,
}

impl Pace {
    pub(crate) fn new(metrics: &Metrics) -> Self {
        Self { submissions: metrics.screening_duration.clone(), seen: 0 }
    }

    pub(crate) async fn rest_after(&mut self, work: Duration) {
        let count = self.submissions.get_sample_count();
        if std::mem::replace(&mut self.seen, count) != count {
            sleep(work.saturating_mul(REST_FACTOR).min(LONGEST_REST)).await;
        }
    }
}
