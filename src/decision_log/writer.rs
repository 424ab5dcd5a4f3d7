//! Group commit: whatever arrives during one write goes into the next.

use std::{collections::VecDeque, sync::Arc, time::Duration};

use tokio::{
    sync::{OwnedSemaphorePermit, mpsc, oneshot},
    time::{sleep, timeout},
};

use super::{UpstreamOutcome, append::append, new_record::NewRecord, prior_submissions::Clearance};
use crate::{
    store::{Id, Result, Store},
    support::metrics::Metrics,
};

const MAX_BATCH: usize = 500;
const MAX_BATCH_BYTES: usize = 4 << 20;
const MAX_UNSETTLED: usize = 100_000;

/// An outcome holds nobody up, so it waits this long for a record to share a sync with.
const LINGER: Duration = Duration::from_millis(20);
const RETRY: Duration = Duration::from_millis(250);

/// What the writer is asked to do.
pub(super) enum Job {
    Record(Box<Waiting>),
    Settle(Id, UpstreamOutcome),
    Flush(oneshot::Sender<()>),
}

/// A record that is not written yet, and the submission that waits for it.
pub(super) struct Waiting {
    pub(super) record: NewRecord,
    pub(super) reply: Option<oneshot::Sender<Result<Clearance>>>,
    pub(super) _room: OwnedSemaphorePermit,
}

/// The one task that writes the log.
pub(super) struct Writer {
    store: Store,
    is_durable: bool,
    metrics: Arc<Metrics>,
    records: VecDeque<Waiting>,
    outcomes: Vec<(Id, UpstreamOutcome)>,
    flushes: Vec<oneshot::Sender<()>>,
}

impl Writer {
    pub(super) fn new(store: Store, is_durable: bool, metrics: Arc<Metrics>) -> Self {
        metrics.store_writable.set(1);
        let (records, outcomes, flushes) = Default::default();
        Self { store, is_durable, metrics, records, outcomes, flushes }
    }

    pub(super) async fn run(mut self, mut queue: mpsc::Receiver<Job>) {
        while let Some(job) = queue.recv().await {
            self.accept(job);
            let lingering = async {
                while self.records.is_empty() && self.flushes.is_empty() {
                    let Some(job) = queue.recv().await else { break };
                    self.accept(job);
                }
            };
            timeout(LINGER, lingering).await.ok();
            // An unready guard gets no traffic, so a failing store is tried even with no work.
            loop {
                std::iter::from_fn(|| queue.try_recv().ok()).for_each(|job| self.accept(job));
                if self.is_done() {
                    break;
                }
                if !self.write().await {
                    sleep(RETRY).await;
                } else if self.records.is_empty() {
                    break;
                }
            }
            for flush in self.flushes.drain(..) {
                flush.send(()).ok();
            }
        }
    }

    fn accept(&mut self, job: Job) {
        match job {
            Job::Record(waiting) => self.records.push_back(*waiting),
            Job::Settle(id, outcome) if self.outcomes.len() < MAX_UNSETTLED => {
                self.outcomes.push((id, outcome))
            }
            Job::Settle(id, _) => tracing::warn!(%id, "an outcome is lost: the store is behind"),
            Job::Flush(done) => {
                self.flushes.retain(|flush| !flush.is_closed());
                self.flushes.push(done);
            }
        }
    }

    fn is_done(&self) -> bool {
        self.records.is_empty()
            && self.outcomes.is_empty()
            && self.metrics.store_writable.get() == 1
    }

    /// Says whether it worked.
    async fn write(&mut self) -> bool {
        if self.is_durable {
            // A submission that has given up was answered 503, and decided nothing.
            self.records.retain(|waiting| waiting.reply.as_ref().is_some_and(|r| !r.is_closed()));
        }
        let size = self.batch_size();
        let records: Vec<_> =
            self.records.iter().take(size).map(|waiting| &waiting.record).collect();
        // In buffered mode an outcome can be ahead of its record, and must wait for it.
        let outcomes: &[_] =
            if self.is_durable || size == self.records.len() { &self.outcomes } else { &[] };
        let (written, settled) =
            (append(&self.store, &records, outcomes, self.is_durable).await, outcomes.len());
        self.report(&written);

        for (position, waiting) in self.records.iter_mut().take(size).enumerate() {
            let clearance = written.as_ref().map(|all| all.get(position).copied());
            if let (Some(reply), Some(answer)) = (waiting.reply.take(), clearance.transpose()) {
                reply.send(answer.map_err(Clone::clone)).ok();
            }
        }
        if written.is_ok() {
            self.records.drain(..size);
            self.outcomes.drain(..settled);
        }
        written.is_ok()
    }

    fn batch_size(&self) -> usize {
        let mut bytes = 0;
        let fits = |waiting: &&Waiting| {
            let before = bytes;
            bytes += waiting.record.size();
            before < MAX_BATCH_BYTES
        };
        self.records.iter().take(MAX_BATCH).take_while(fits).count()
    }

    fn report<T>(&self, written: &Result<T>) {
        let was_writable = self.metrics.store_writable.get() == 1;
        self.metrics.store_writable.set(written.is_ok().into());
        match written {
            Ok(_) if !was_writable => tracing::info!("{} can be written again", self.store),
            Ok(_) => {}
            Err(error) => {
                self.metrics.store_failures.inc();
                if was_writable {
                    tracing::error!("cannot write to {}: {error}", self.store);
                }
            }
        }
    }
}
