//! Hands verdicts and outcomes to the one task that commits them, so that many share each sync.

use std::{
    sync::{
        Arc, LazyLock,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::Duration,
};

use tokio::{
    sync::{Semaphore, mpsc, oneshot},
    time::timeout,
};

use super::{
    Decided, Pending,
    completed::Completed,
    queue::Waiting,
    status::WriterStatus,
    writer::{Job, Writer},
};
use crate::{
    controls::{Commitments, Controls, CountedAccounts, Intent},
    decision_log::{Records, note_gaps},
    gate::{
        attempt::{Attempt, Basis, Settlement, Stage},
        outcome::{Stopped, Unrecorded},
        submission::{Judged, Submission},
    },
    store::{Store, StoreError, TIMEOUT},
    support::metrics::Metrics,
    transaction::Outcome,
};

/// The bytes of records that may wait to be written.
const BUFFER: usize = 64 << 20;
const QUEUE_SIZE: usize = 200_000;
/// A record may take only this part of the room that is left, so large ones cannot use it up.
const SHARE: usize = 16;

/// With the buffered log, how long a submission waits to hear of an earlier forward.
const PRIOR_SUBMISSION_WAIT: Duration = Duration::from_secs(1);

/// When decisions are recorded.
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

/// The way to the writer.
pub(crate) struct LogWriter {
    pub(crate) mode: LogMode,
    pub(crate) retention: Option<Duration>,
    store: Store,
    jobs: mpsc::Sender<Job>,
    buffer: Arc<Semaphore>,
    status: Arc<WriterStatus>,
    /// Whether an unclear answer may still be on its way to the store.
    has_unclear_answers: AtomicBool,
}

impl LogWriter {
    pub(crate) async fn start(
        controls: Arc<Controls>,
        mode: LogMode,
        retention: Option<Duration>,
        metrics: Arc<Metrics>,
    ) -> Result<Self, StoreError> {
        let store = controls.store().clone();
        if mode != LogMode::Durable {
            note_gaps(&store).await?;
        }
        let (jobs, queue) = mpsc::channel(QUEUE_SIZE);
        let status = Arc::new(WriterStatus::new(metrics));
        tokio::spawn(Writer::new(controls, mode == LogMode::Durable, status.clone()).run(queue));
        let buffer = Arc::new(Semaphore::new(BUFFER));
        Ok(Self { mode, retention, store, jobs, buffer, status, has_unclear_answers: false.into() })
    }

    /// Never returns.
    pub(crate) async fn upkeep(&self) {
        self.records().upkeep(self.retention, &self.status.changed).await;
    }

    pub(crate) fn records(&self) -> Records {
        Records::new(self.store.clone())
    }

    /// Waits, for a while, until all that came before is written. Says whether it was.
    pub(crate) async fn flush(&self) -> bool {
        let (done, flushed) = oneshot::channel();
        self.jobs.try_send(Job::Flush(done)).is_ok()
            && matches!(timeout(TIMEOUT, flushed).await, Ok(Ok(())))
    }

    /// For a reader who must know of them, and does not go through the writer.
    pub(in crate::gate) async fn flush_unclear_answers(&self) {
        if self.has_unclear_answers.swap(false, Relaxed) {
            self.flush().await;
        }
    }

    /// Whether a decision could be recorded now.
    pub(in crate::gate) fn is_ready(&self) -> bool {
        match self.mode {
            LogMode::Durable => self.status.is_writable(),
            LogMode::Buffered => self.buffer.available_permits() > BUFFER / SHARE,
            LogMode::Off => true,
        }
    }

    /// Gives the verdict that may be acted on. `may_wait` is as for `Submission::judge_given`.
    pub(in crate::gate) async fn record(
        &self,
        submission: &Arc<Submission>,
        first: &Arc<Judged>,
        may_wait: bool,
    ) -> Result<(Completed, Arc<Attempt>), Stopped> {
        let _timer = self.status.metrics.record_duration.start_timer();
        let attempt = Attempt::new(Arc::clone(&submission.intent.spending), Stage::Queued);
        let pending = Pending {
            first: Arc::clone(first),
            submission: Some(Arc::clone(submission)),
            may_wait,
            attempt: Arc::clone(&attempt),
        };
        let completed = match self.mode {
            LogMode::Durable => self.await_commit(pending).await?,
            LogMode::Buffered | LogMode::Off => self.buffer(submission, pending).await?,
        };
        Ok((completed, attempt))
    }

    /// In the background. A record whose outcome is lost says "unknown", which is safe.
    pub(in crate::gate) fn settle(&self, settlement: Settlement) {
        self.has_unclear_answers.fetch_or(settlement.is_unclear(), Relaxed);
        if self.jobs.try_send(Job::Settle(settlement)).is_err() {
            tracing::warn!("an outcome is lost: too many are waiting to be written");
        }
    }

    async fn await_commit(&self, pending: Pending) -> Decided {
        let hash = pending.first.verdict.hash;
        let attempt = Arc::clone(&pending.attempt);
        let decided = timeout(TIMEOUT, self.enqueue(pending)?).await.ok().and_then(Result::ok);
        let decided = decided.unwrap_or(Err(Stopped::Unrecorded(hash, Unrecorded::TimedOut)));
        // Its commit may yet go through, or have done so unseen.
        if let Err(Stopped::Unrecorded(..)) = decided {
            self.settle(Settlement {
                attempt,
                upstream: Outcome::NotSent.into(),
                basis: Basis::Answer,
                is_signed: false,
            });
        }
        decided
    }

    /// No commit comes in time to judge it, so it reads the store itself. A store that fails holds
    /// up only a payment that was seen to be a repeat.
    async fn buffer(&self, submission: &Submission, mut pending: Pending) -> Decided {
        match self.read_commitments(&submission.intent).await {
            Some(commitments) => {
                pending.first =
                    submission.judge_given(&pending.first, &commitments, pending.may_wait)?;
            }
            None if pending.may_wait => {}
            None => return Err(Stopped::Unrecorded(submission.case.hash, Unrecorded::TimedOut)),
        }
        let judged = Arc::clone(&pending.first);
        let decided = self.enqueue(Pending { submission: None, ..pending })?;
        if judged.verdict.is_rejection()
            && let Ok(Ok(Ok(with_its_prior))) = timeout(PRIOR_SUBMISSION_WAIT, decided).await
        {
            return Ok(with_its_prior);
        }
        Ok(Completed::uncommitted(judged))
    }

    async fn read_commitments<'a>(&self, intent: &'a Intent) -> Option<Commitments<'a>> {
        static NO_LIMITS: LazyLock<CountedAccounts> = LazyLock::new(CountedAccounts::default);
        if !intent.needs_the_store() || !self.status.is_writable() {
            return None;
        }
        let reading = Box::pin(async {
            self.flush_unclear_answers().await;
            Commitments::read(&self.store, intent, &NO_LIMITS).await
        });
        timeout(PRIOR_SUBMISSION_WAIT, reading).await.ok()?.ok()
    }

    /// Gives where the writer will answer.
    fn enqueue(&self, pending: Pending) -> Result<oneshot::Receiver<Decided>, Stopped> {
        let hash = pending.first.verdict.hash;
        let backlog = || Stopped::Unrecorded(hash, Unrecorded::Backlog);
        let share = self.buffer.available_permits() / SHARE;
        let bytes = Some(pending.first.bytes()).filter(|bytes| *bytes <= share);
        let bytes = bytes.and_then(|bytes| bytes.try_into().ok()).ok_or_else(backlog)?;
        let room = Arc::clone(&self.buffer).try_acquire_many_owned(bytes).map_err(|_| backlog())?;
        let (reply, decided) = oneshot::channel();
        let waiting = Box::new(Waiting::new(pending, reply, room));
        self.jobs.try_send(Job::Record(waiting)).map_err(|_| backlog())?;
        Ok(decided)
    }
}
