//! What bounds a stolen key: the amounts that are counted, the approvals, and the freeze.

mod approvals;
mod commitments;
mod counted;
mod counts;
mod freeze;
mod intent;
mod notification;
mod recount;
mod restore;
mod revision;
mod unanswered;

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::Duration,
};

use arc_swap::ArcSwap;
use jiff::Timestamp;
use tokio::{sync::Mutex, time::sleep};

pub(crate) use self::{
    approvals::{ApprovalRequest, EarlierPayments, HeldBy, LAPSE, Vote, VoteError},
    commitments::Commitments,
    counted::{Counted, CountedAccounts},
    counts::{Counting, Counts, LimitUse, Release, highest_use, prune},
    freeze::{Freeze, FreezeEffect, Freezes},
    intent::Intent,
    notification::notify,
    restore::make_safe_after_restore,
    revision::ask_revision,
    unanswered::{News, Unanswered},
};
use crate::{
    store::{Result, Row, Sql, Store},
    support::metrics::{Metrics, count},
};

/// A quarter of the second within which a freeze must hold on every replica.
const POLL_INTERVAL: Duration = Duration::from_millis(250);

/// Keeps a copy of the store's `ControlState` in memory.
pub(crate) struct Controls {
    store: Store,
    state: ArcSwap<ControlState>,
    /// Locked while reading, so that an older copy never replaces a newer one.
    reading: Mutex<()>,
    has_requests: AtomicBool,
    metrics: Arc<Metrics>,
}

/// What holds for every replica, as of one revision.
#[derive(Default)]
pub(crate) struct ControlState {
    pub(crate) revision: i64,
    pub(crate) scope: CountedAccounts,
    pub(crate) freezes: Freezes,
}

impl Controls {
    pub(crate) async fn open(store: Store, metrics: Arc<Metrics>) -> Result<Self> {
        let controls = Self {
            store,
            state: ArcSwap::default(),
            reading: Mutex::default(),
            has_requests: AtomicBool::default(),
            metrics,
        };
        controls.refresh().await?;
        Ok(controls)
    }

    pub(crate) fn store(&self) -> &Store {
        &self.store
    }

    pub(crate) fn state(&self) -> Arc<ControlState> {
        self.state.load_full()
    }

    /// Whether a forward may have a request to close, even under a policy without approvals.
    pub(crate) fn has_requests(&self) -> bool {
        self.has_requests.load(Relaxed)
    }

    /// When this returns, every change made before the call holds.
    pub(crate) async fn refresh(&self) -> Result<()> {
        let _reading = self.reading.lock().await;
        let mut session = self.store.follow().await?;
        let revision = ask_revision(&mut session);
        let last_expiry = Sql::new("SELECT MAX(expires_at) FROM approvals");
        let last_expiry = session.all(last_expiry, Row::first::<Option<Timestamp>>).await?.pop();
        self.has_requests.store(last_expiry.flatten() > Some(Timestamp::now()), Relaxed);

        let revision = session.answer_number(revision).await?;
        if revision != self.state.load().revision {
            let scope = CountedAccounts::read(&mut session).await?;
            let freezes = Freezes::read(&mut session).await?;
            self.metrics.freezes.set(count(freezes.iter().count()));
            self.state.store(Arc::new(ControlState { revision, scope, freezes }));
        }
        Ok(())
    }

    /// Never returns.
    pub(crate) async fn follow(&self) {
        loop {
            sleep(POLL_INTERVAL).await;
            // Whoever follows the overrides logs the store's outages.
            self.refresh().await.ok();
        }
    }
}
