//! The record of every decision. One task writes it, so that many submissions share each sync.

mod append;
mod attempts;
mod clearance;
mod counterparties;
mod description;
mod details;
mod export;
mod filter;
mod history;
mod index;
mod new_record;
mod open_records;
mod prior_submissions;
mod queue;
mod record;
mod recount;
mod retention;
mod search;
mod settlement;
mod submission;
mod table;
mod typed_search;
mod upstream_outcome;
mod words;
mod writer;

#[cfg(test)]
mod model_tests;

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::Duration,
};

use tokio::{
    sync::{Notify, Semaphore, mpsc, oneshot},
    time::{sleep, timeout},
};

use self::{
    clearance::Clearance,
    new_record::NewRecord,
    queue::Waiting,
    writer::{Job, Writer},
};
pub(crate) use self::{
    filter::Filter,
    record::Record,
    retention::note_gaps,
    search::Records,
    settlement::{Basis, Settlement},
    submission::Submission,
    typed_search::{Found, Typed},
    upstream_outcome::UpstreamOutcome,
};
use crate::{
    controls::{Controls, Intent, Recheck, Scope, Standing},
    policy::{Approval, PriorSubmission},
    store::{Id, Store, StoreError, TIMEOUT},
    support::metrics::Metrics,
    transaction::Outcome,
};

/// The bytes of records that may wait to be written.
const BUFFER: usize = 64 << 20;
const QUEUE_SIZE: usize = 200_000;
/// A record may take only this part of the room that is left, so large ones cannot use it up.
const SHARE: usize = 16;

/// How long runs gather in the index before they are merged.
const MERGE_REST: Duration = Duration::from_millis(250);

/// In buffered mode, how long a submission waits to hear of an earlier forward.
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

/// Takes decisions and their outcomes, and hands them to the writer.
pub(crate) struct DecisionLog {
    pub(crate) mode: LogMode,
    store: Store,
    pub(crate) retention: Option<Duration>,
    jobs: mpsc::Sender<Job>,
    buffer: Arc<Semaphore>,
    /// Told when records have come or gone, which may leave runs of the index to merge.
    changed: Arc<Notify>,
    /// Whether an unclear answer may still be on its way to the store.
    has_unclear_answers: AtomicBool,
    metrics: Arc<Metrics>,
}

/// What the gate learns from recording a decision.
pub(crate) struct Receipt {
    pub(crate) id: Id,
    /// Known only for a rejection.
    pub(crate) prior: PriorSubmission,
    /// The request that holds the payment, or that has let it pass.
    pub(crate) approval: Option<Approval>,
}

/// What came of handing a verdict to the log. Only with a receipt has anything been written.
pub(crate) enum Recorded {
    Receipt(Receipt),
    /// The verdict must be made again, on these facts.
    Outdated(Standing),
    /// The log has not been counted for one of its limits yet.
    Uncounted,
    Frozen,
}

/// Why a decision must not be acted on.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Unrecorded {
    #[error("the decision cannot be recorded")]
    Store(#[from] StoreError),
    #[error("too many decisions are waiting to be recorded")]
    Backlog,
    #[error("the decision was not recorded within {TIMEOUT:?}")]
    TimedOut,
    #[error("the same transaction was rejected while this one was being screened")]
    Overtaken,
}

impl DecisionLog {
    pub(crate) async fn start(
        controls: Arc<Controls>,
        mode: LogMode,
        retention: Option<Duration>,
        metrics: Arc<Metrics>,
    ) -> Result<Self, StoreError> {
        let store = controls.store().clone();
        store.number_this_replica().await?;
        if mode != LogMode::Durable {
            note_gaps(&store).await?;
        }
        let ((jobs, queue), changed) = (mpsc::channel(QUEUE_SIZE), Arc::new(Notify::new()));
        let is_durable = mode == LogMode::Durable;
        let writer = Writer::new(controls, is_durable, metrics.clone(), changed.clone());
        tokio::spawn(writer.run(queue));
        let buffer = Arc::new(Semaphore::new(BUFFER));
        let has_unclear_answers = AtomicBool::new(false);
        Ok(Self { mode, store, retention, jobs, buffer, changed, has_unclear_answers, metrics })
    }

    /// Never returns.
    pub(crate) async fn upkeep(&self) {
        tokio::join!(self.enforce_retention(), self.merge_index());
    }

    async fn merge_index(&self) {
        loop {
            self.changed.notified().await;
            sleep(MERGE_REST).await;
            while index::merge_runs(&self.store).await.unwrap_or_else(|error| {
                tracing::warn!("cannot merge the index of decisions in {}: {error}", self.store);
                false
            }) {}
        }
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
        intent: Intent,
    ) -> Result<Recorded, Unrecorded> {
        let _timer = self.metrics.record_duration.start_timer();
        if let Some(standing) = self.find_repeat_if_buffered(&intent).await {
            return Ok(Recorded::Outdated(standing));
        }
        let record = NewRecord::new(Id::new(), submission, intent)?;
        let (id, is_rejection) = (record.id, record.is_rejection());
        let spending = Some(Arc::clone(&record.intent.spending));
        let written = self.enqueue(record).ok_or(Unrecorded::Backlog)?;
        let unheard = Clearance::Decided(PriorSubmission::Unknown, None);
        let clearance = match self.mode {
            LogMode::Durable => {
                let written = match timeout(TIMEOUT, written).await {
                    Ok(Ok(written)) => written.map_err(Unrecorded::Store),
                    Ok(Err(_)) | Err(_) => Err(Unrecorded::TimedOut),
                };
                // A commit that seemed to fail may have gone through.
                let not_sent =
                    Settlement { spending, ..Settlement::new(id, Outcome::NotSent.into()) };
                written.inspect_err(|_| self.settle(not_sent))?
            }
            LogMode::Buffered | LogMode::Off if is_rejection => {
                match timeout(PRIOR_SUBMISSION_WAIT, written).await {
                    Ok(Ok(Ok(clearance))) => clearance,
                    _ => unheard,
                }
            }
            LogMode::Buffered | LogMode::Off => unheard,
        };
        Ok(match clearance {
            Clearance::Decided(prior, approval) => {
                Recorded::Receipt(Receipt { id, prior, approval })
            }
            Clearance::Overtaken => return Err(Unrecorded::Overtaken),
            Clearance::Outdated(standing) => Recorded::Outdated(standing),
            Clearance::Uncounted => Recorded::Uncounted,
            Clearance::Frozen => Recorded::Frozen,
        })
    }

    /// No commit checks a buffered verdict in time. A store that fails holds no payment up.
    async fn find_repeat_if_buffered(&self, intent: &Intent) -> Option<Standing> {
        let is_needed = self.mode == LogMode::Buffered && intent.must_not_repeat;
        if !is_needed || self.metrics.store_writable.get() == 0 {
            return None;
        }
        let reading = Box::pin(async {
            self.flush_unclear_answers().await;
            self.records().preview(intent, &Scope::default()).await
        });
        match timeout(PRIOR_SUBMISSION_WAIT, reading).await.ok()?.ok()? {
            (Recheck::Outdated(standing), _) => Some(standing),
            (Recheck::Stands | Recheck::Uncounted, _) => None,
        }
    }

    /// For a reader who must know of them, and does not go through the writer.
    pub(crate) async fn flush_unclear_answers(&self) {
        if self.has_unclear_answers.swap(false, Relaxed) {
            self.flush().await;
        }
    }

    /// Gives where the writer will answer, or `None` if too many records are waiting.
    fn enqueue(
        &self,
        record: NewRecord,
    ) -> Option<oneshot::Receiver<Result<Clearance, StoreError>>> {
        let share = self.buffer.available_permits() / SHARE;
        let bytes = Some(record.bytes()).filter(|bytes| *bytes <= share)?.try_into().ok()?;
        let room = Arc::clone(&self.buffer).try_acquire_many_owned(bytes).ok()?;
        let (reply, written) = oneshot::channel();
        let waiting = Waiting::new(record, reply, room);
        self.jobs.try_send(Job::Record(Box::new(waiting))).ok().map(|()| written)
    }

    pub(crate) fn records(&self) -> Records {
        Records::new(self.store.clone())
    }

    /// In the background. A record whose outcome is lost says "unknown", which is safe.
    pub(crate) fn settle(&self, settlement: Settlement) {
        let id = settlement.id;
        self.has_unclear_answers.fetch_or(settlement.is_unclear(), Relaxed);
        if self.jobs.try_send(Job::Settle(settlement)).is_err() {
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
