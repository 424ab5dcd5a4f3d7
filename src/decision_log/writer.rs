//! Group commit: whatever arrives during one write goes into the next.

use std::{ops::Range, sync::Arc, time::Duration};

use foldhash::HashSet;
use jiff::Timestamp;
use tokio::{
    sync::{Notify, mpsc, oneshot},
    task::yield_now,
    time::{sleep, timeout},
};

use super::{
    Settlement,
    append::{Batch, Written, append},
    queue::{Queue, Waiting},
};
use crate::{controls::Controls, store::Result, support::metrics::Metrics};

const GATHERING_TURNS: usize = 8;
const MAX_UNSETTLED: usize = 100_000;
const SETTLED_AT_ONCE: usize = 5000;

/// What holds nobody up waits this long for more to share a sync with.
const LINGER: Duration = Duration::from_millis(20);
const RETRY: Duration = Duration::from_millis(250);

/// When all that waits is locked by other replicas, whose commits take about this long.
const LOCK_RETRY_MICROS: Range<u64> = 0..2000;

/// What the writer is asked to do.
pub(super) enum Job {
    Record(Box<Waiting>),
    Settle(Settlement),
    Flush(oneshot::Sender<()>),
}

/// The one task that writes the log.
pub(super) struct Writer {
    controls: Arc<Controls>,
    is_durable: bool,
    metrics: Arc<Metrics>,
    changed: Arc<Notify>,
    records: Queue,
    outcomes: Vec<Settlement>,
    flushes: Vec<oneshot::Sender<()>>,
}

impl Writer {
    pub(super) fn new(
        controls: Arc<Controls>,
        is_durable: bool,
        metrics: Arc<Metrics>,
        changed: Arc<Notify>,
    ) -> Self {
        metrics.store_writable.set(1);
        let (records, outcomes, flushes) = Default::default();
        Self { controls, is_durable, metrics, changed, records, outcomes, flushes }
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
                if self.outcomes.is_empty() && (self.is_durable || self.records.is_empty()) {
                    for flush in self.flushes.drain(..) {
                        flush.send(()).ok();
                    }
                }
                if self.is_done() {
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
            Job::Settle(settlement) => {
                // Its client may be building the payment again, for another replica.
                let is_urgent = settlement.is_unclear();
                if self.outcomes.len() < MAX_UNSETTLED {
                    self.outcomes.push(settlement);
                } else {
                    tracing::warn!(id = %settlement.id, "an outcome is lost: the store is behind");
                }
                is_urgent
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
        let (size, taken) = (batch.len(), self.outcomes.len().min(SETTLED_AT_ONCE));
        let (settlements, _) = self.outcomes.split_at(taken);
        let (is_durable, now) = (self.is_durable, Timestamp::now());
        let work = Batch { records: &records, settlements, is_durable, now };
        let mut written = append(&self.controls, work).await;

        let mut done = HashSet::default();
        for waiting in batch {
            let id = waiting.record.id;
            let clearance = written.as_mut().map(|written| written.clearances.remove(&id));
            let Some(answer) = clearance.transpose() else { continue };
            done.insert(id);
            if let Some(reply) = waiting.reply.take() {
                reply.send(answer.map_err(|error| error.clone())).ok();
            }
        }
        self.report(&written);
        let Ok(Written { unsettled, .. }) = written else { return false };
        self.records.remove(size, |record| done.contains(&record.id));
        let left =
            Vec::from_iter(self.outcomes.drain(..taken).filter(|one| unsettled.contains(&one.id)));
        self.outcomes.extend(left);
        self.changed.notify_one();
        if done.is_empty() && (size > 0 || !unsettled.is_empty()) {
            sleep(Duration::from_micros(fastrand::u64(LOCK_RETRY_MICROS))).await;
        }
        true
    }

    fn report<T>(&self, written: &Result<T>) {
        let was_writable = self.metrics.store_writable.get() == 1;
        self.metrics.store_writable.set(written.is_ok().into());
        match written {
            Ok(_) if !was_writable => {
                tracing::info!("{} can be written again", self.controls.store())
            }
            Ok(_) => {}
            Err(error) => {
                self.metrics.store_failures.inc();
                if was_writable {
                    tracing::error!("cannot write to {}: {error}", self.controls.store());
                }
            }
        }
    }
}
