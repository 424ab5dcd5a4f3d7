//! Keeps background work from slowing submissions.

use std::{sync::Arc, time::Duration};

use tokio::time::sleep;

use crate::gate::Screener;

/// While there are submissions, the rest is this many times as long as the work before it. They are
/// to be slowed by less than a tenth, and a commit also costs them time after it has ended.
const REST_FACTOR: u32 = 20;

/// So that the watcher outruns the network however slow its work is.
const LONGEST_REST: Duration = Duration::from_secs(3);

/// Lets work run at full speed only while nobody submits.
pub(crate) struct Pace {
    screener: Arc<Screener>,
    seen: u64,
}

impl Pace {
    pub(crate) fn new(screener: &Arc<Screener>) -> Self {
        Self { screener: Arc::clone(screener), seen: 0 }
    }

    pub(crate) async fn rest_after(&mut self, work: Duration) {
        let count = self.screener.submissions();
        if std::mem::replace(&mut self.seen, count) != count {
            sleep(work.saturating_mul(REST_FACTOR).min(LONGEST_REST)).await;
        }
    }
}
