//! Group commit: whatever arrives during one write goes into the next.

use std::{sync::Arc, time::Duration};

use tokio::{
    sync::{Notify, mpsc, oneshot},
    task::yield_now,
    time::{sleep, timeout},
};

use super::{
    UpstreamOutcome,
    append::append,
    queue::{Queue, Waiting},
};
use crate::{
    store::{Id, Result, Store},
    support::metrics::Metrics,
};

const GATHERING_TURNS: usize = 8;
const MAX_UNSETTLED: usize = 100_000;

/// What holds nobody up waits this long for more to share a sync with.
const LINGER: Duration = Duration::from_millis(20);
const RETRY: Duration = Duration::from_millis(250);

/// What the writer is asked to do.
pub(super) enum Job {
    Record(Box<Waiting>),
    Settle(Id, UpstreamOutcome),
    Flush(oneshot::Sender<()>),
}

/// The one task that writes the log.
pub(super) struct Writer {
    store: Store,
    is_durable: bool,
    metrics: Arc<Metrics>,
    changed: Arc<Notify>,
    records: Queue,
    outcomes: Vec<(Id, UpstreamOutcome)>,
    flushes: Vec<oneshot::Sender<()>>,
}

impl Writer {
    pub(super) fn new(
        store: Store,
        is_durable: bool,
        metrics: Arc<Metrics>,
        changed: Arc<Notify>,
    ) -> Self {
        metrics.store_writable.set(1);
        let (records, outcomes, flushes) = Default::default();
        Self { store, is_durable, metrics, changed, records, outcomes, flushes }
    }

    pub(super) async fn run(mut self, mut queue: mpsc::Receiver<Job>) {
        while let Some(job) = queue.recv().await {
            let mut is_urgent = self.accept(job);
            let lingering = async {
                while !is_urgent && let Some(job) = queue.recv().await {
                    is_urgent = self.accept(job);
                }
            };
            timeout(LINGER, lingering).await.ok();
            // An unready guard gets no traffic, so a failing store is tried even with no work.
            loop {
                self.gather(&mut queue).await;
                if !self.is_done() && !self.write().await {
                    sleep(RETRY).await;
                    continue;
                }
                // A record that its submission still waits for is no decision yet.
                if self.is_durable || self.records.is_empty() {
                    for flush in self.flushes.drain(..) {
                        flush.send(()).ok();
                    }
                }
                if self.records.is_empty() {
                    break;
                }
            }
        }
    }

    /// A commit costs as much as many records, so requests that need no more than a turn on the
    /// thread get one first. An idle guard loses no time by it, as it would with a fixed delay.
    async fn gather(&mut self, queue: &mut mpsc::Receiver<Job>) {
        for _ in 0..GATHERING_TURNS {
            yield_now().await;
            if queue.is_empty() {
                break;
            }
            while let Ok(job) = queue.try_recv() {
                self.accept(job);
            }
        }
    }

    /// Says whether there is reason to write at once.
    fn accept(&mut self, job: Job) -> bool {
        match job {
            Job::Record(waiting) => {
                let is_awaited = self.is_durable || waiting.record.is_rejection();
                self.records.push(*waiting);
                is_awaited || self.records.has_full_batch()
            }
            Job::Settle(id, outcome) => {
                if self.outcomes.len() < MAX_UNSETTLED {
                    self.outcomes.push((id, outcome));
                } else {
                    tracing::warn!(%id, "an outcome is lost: the store is behind");
                }
                false
            }
            Job::Flush(done) => {
                self.flushes.retain(|flush| !flush.is_closed());
                self.flushes.push(done);
                true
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
            self.records.drop_abandoned();
            self.records.put_cheap_first();
        }
        let batch = self.records.batch();
        let records = Vec::from_iter(batch.iter().map(|waiting| &waiting.record));
        let written = append(&self.store, &records, &self.outcomes, self.is_durable).await;

        let size = batch.len();
        for (position, waiting) in batch.into_iter().enumerate() {
            let clearance = written.as_ref().map(|all| all.get(position).copied());
            if let (Some(reply), Some(answer)) = (waiting.reply.take(), clearance.transpose()) {
                reply.send(answer.map_err(Clone::clone)).ok();
            }
        }
        self.report(&written);
        if written.is_ok() {
            self.records.remove(size);
            self.outcomes.clear();
            self.changed.notify_one();
        }
        written.is_ok()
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
