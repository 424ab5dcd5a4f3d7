//! The decision log as submissions see it. One task writes, so that many share each sync.

use std::{sync::Arc, time::Duration};

use tokio::{
    sync::{Semaphore, mpsc, oneshot},
    time::timeout,
};

use super::{
    Fate, Id, Outcome, Result, Store, StoreError, Submission, TIMEOUT,
    append::NewRecord,
    precedent::Precedent,
    writer::{Job, Waiting, Writer},
};
use crate::{
    metrics::Metrics,
    policy::{Decision, Earlier},
};

/// The bytes of records that may wait to be written.
const BUFFER: usize = 64 << 20;
const QUEUE_SIZE: usize = 200_000;

/// In buffered mode, how long a rejection waits to hear of an earlier forward.
const GLANCE: Duration = Duration::from_secs(1);

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum LogMode {
    /// On disk before the transaction is forwarded or refused
    Durable,
    /// Written in the background; a crash loses the last moments
    Buffered,
    /// Nothing is recorded
    Off,
}

pub(crate) struct Journal {
    pub(crate) mode: LogMode,
    pub(super) store: Store,
    pub(super) retention: Option<Duration>,
    jobs: mpsc::Sender<Job>,
    buffer: Arc<Semaphore>,
    metrics: Arc<Metrics>,
}

pub(crate) struct Receipt {
    pub(crate) id: Id,
    /// Known only for a rejection.
    pub(crate) earlier: Earlier,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum Unrecorded {
    #[error("the decision cannot be recorded")]
    Store(#[from] StoreError),
    #[error("the same transaction was rejected while this one was being screened")]
    Overtaken,
}

impl Journal {
    pub(crate) async fn start(
        store: Store,
        mode: LogMode,
        retention: Option<Duration>,
        metrics: Arc<Metrics>,
    ) -> Result<Self> {
        if mode != LogMode::Durable {
            store.admit_gaps().await?;
        }
        let (jobs, queue) = mpsc::channel(QUEUE_SIZE);
        tokio::spawn(Writer::new(store.clone(), mode, Arc::clone(&metrics)).run(queue));
        Ok(Self { mode, store, retention, jobs, buffer: Arc::new(Semaphore::new(BUFFER)), metrics })
    }

    /// Whether a decision could be recorded now.
    pub(crate) fn is_ready(&self) -> bool {
        match self.mode {
            LogMode::Durable => self.metrics.store_writable.get() == 1,
            LogMode::Buffered => self.buffer.available_permits() > BUFFER / 16,
            LogMode::Off => true,
        }
    }

    pub(crate) async fn record(
        &self,
        submission: &Submission<'_>,
    ) -> std::result::Result<Receipt, Unrecorded> {
        let _timer = self.metrics.record_duration.start_timer();
        let record = NewRecord::new(submission)?;
        let (id, (reply, written)) = (record.id, oneshot::channel());
        let full = || StoreError("too many decisions are waiting to be written".to_owned());
        let size = u32::try_from(record.size()).unwrap_or(u32::MAX);
        let room = Arc::clone(&self.buffer).try_acquire_many_owned(size).map_err(|_| full())?;
        let waiting = Waiting { record, reply: Some(reply), _room: room };
        self.jobs.try_send(Job::Record(Box::new(waiting))).map_err(|_| full())?;

        let precedent = match self.mode {
            LogMode::Durable => {
                let written = timeout(TIMEOUT, written).await.ok().and_then(|sent| sent.ok());
                let late = || StoreError(format!("not written within {TIMEOUT:?}"));
                // A commit that seemed to fail may have gone through.
                (written.ok_or_else(late).flatten())
                    .inspect_err(|_| self.settle(id, Outcome::NotSent.into()))?
            }
            _ if submission.decision == Decision::Reject => match timeout(GLANCE, written).await {
                Ok(Ok(Ok(precedent))) => precedent,
                _ => Precedent::Rejected(Earlier::Unknown),
            },
            _ => Precedent::Cleared,
        };
        match precedent {
            Precedent::Rejected(earlier) => Ok(Receipt { id, earlier }),
            Precedent::Cleared => Ok(Receipt { id, earlier: Earlier::Unknown }),
            Precedent::Overtaken => Err(Unrecorded::Overtaken),
        }
    }

    /// In the background. A record whose outcome is lost says "unknown", which is safe.
    pub(crate) fn settle(&self, id: Id, fate: Fate) {
        if self.jobs.try_send(Job::Settle(id, fate)).is_err() {
            tracing::warn!(%id, "an outcome is lost: too many are waiting to be written");
        }
    }

    /// Waits, for a while, until all that came before is written. Says whether it was.
    pub(crate) async fn flush(&self) -> bool {
        let (done, flushed) = oneshot::channel();
        self.jobs.try_send(Job::Flush(done)).is_ok()
            && matches!(timeout(TIMEOUT, flushed).await, Ok(Ok(())))
    }
}
