//! Group commit: whatever arrives during one write goes into the next.

use std::{sync::Arc, time::Duration};

use jiff::Timestamp;
use tokio::{
    sync::{mpsc, oneshot},
    task::yield_now,
    time::{sleep, timeout},
};

use super::{
    Batch, commit,
    queue::{Queue, Waiting},
    status::WriterStatus,
};
use crate::{
    controls::Controls,
    decision_log::has_decision,
    gate::{
        attempt::{Settlement, Stage},
        outcome::{Stopped, Unrecorded},
    },
    store::{Result, StoreError},
};

const GATHERING_TURNS: usize = 8;
const MAX_UNSETTLED: usize = 100_000;
const SETTLED_AT_ONCE: usize = 5000;

/// What holds nobody up waits this long for more to share a sync with.
const LINGER: Duration = Duration::from_millis(20);
const RETRY: Duration = Duration::from_millis(250);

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
    status: Arc<WriterStatus>,
    records: Queue,
    outcomes: Vec<Settlement>,
    flushes: Vec<oneshot::Sender<()>>,
    /// Whether somebody waits for what is queued.
    is_urgent: bool,
}

impl Writer {
    pub(super) fn new(
        controls: Arc<Controls>,
        is_durable: bool,
        status: Arc<WriterStatus>,
    ) -> Self {
        Self {
            controls,
            is_durable,
            status,
            records: Queue::default(),
            outcomes: Vec::new(),
            flushes: Vec::new(),
            is_urgent: false,
        }
    }

    pub(super) async fn run(mut self, mut jobs: mpsc::Receiver<Job>) {
        loop {
            if self.is_done() {
                let Some(job) = jobs.recv().await else { return };
                self.accept(job);
            }
            self.gather(&mut jobs).await;
            if !self.is_done() {
                let written = self.write().await;
                self.status.note(self.controls.store(), &written);
                if written.is_err() {
                    sleep(RETRY).await;
                    continue;
                }
            }
            // A record that its submission still waits for is no decision yet.
            if self.outcomes.is_empty() && (self.is_durable || self.records.is_empty()) {
                for flush in self.flushes.drain(..) {
                    flush.send(()).ok();
                }
            }
            self.is_urgent &= !self.is_done();
        }
    }

    /// An unready guard gets no traffic, so a failing store is tried even with no work.
    fn is_done(&self) -> bool {
        self.records.is_empty() && self.outcomes.is_empty() && self.status.is_writable()
    }

    async fn gather(&mut self, jobs: &mut mpsc::Receiver<Job>) {
        let lingering = async {
            while !self.is_urgent
                && let Some(job) = jobs.recv().await
            {
                self.accept(job);
            }
        };
        timeout(LINGER, lingering).await.ok();
        // A commit costs as much as many records, so requests that need no more than a turn on the
        // thread get one first. An idle guard loses no time by it, as it would with a fixed delay.
        for _ in 0..GATHERING_TURNS {
            yield_now().await;
            if jobs.is_empty() {
                break;
            }
            while let Ok(job) = jobs.try_recv() {
                self.accept(job);
            }
        }
    }

    fn accept(&mut self, job: Job) {
        match job {
            Job::Record(waiting) => {
                self.is_urgent |= self.is_durable || waiting.pending.first.verdict.is_rejection();
                self.records.push(*waiting);
                self.is_urgent |= self.records.has_full_batch();
            }
            Job::Settle(_) if self.outcomes.len() >= MAX_UNSETTLED => {
                tracing::warn!("an outcome is lost: the store is behind");
            }
            Job::Settle(settlement) => {
                // Its client may be building the payment again, for another replica.
                self.is_urgent |= settlement.is_unclear();
                self.outcomes.push(settlement);
            }
            Job::Flush(done) => {
                self.flushes.retain(|flush| !flush.is_closed());
                self.flushes.push(done);
                self.is_urgent = true;
            }
        }
    }

    async fn write(&mut self) -> Result<()> {
        self.write_batch().await?;
        // With the buffered log, these may have come before their records had ids.
        if self.is_urgent && self.records.is_empty() && !self.outcomes.is_empty() {
            self.write_batch().await?;
        }
        Ok(())
    }

    /// A batch that can never be written is halved until the cause stands alone. An outcome is then
    /// dropped. A buffered record never is, since its payment has left.
    async fn write_batch(&mut self) -> Result<()> {
        let mut most = usize::MAX;
        loop {
            if let Err(error) = self.prepare().await {
                return Err(self.fail(self.records.batch(most).len(), error));
            }
            let ready = self.outcomes.iter().map_while(|one| Some((one.attempt.id()?, one)));
            let settlements = Vec::from_iter(ready.take(SETTLED_AT_ONCE.min(most)));
            let pending = self.records.batch(most - settlements.len());
            let batch =
                Batch { pending: &pending, settlements: &settlements, now: Timestamp::now() };
            match (commit(&self.controls, &batch).await, settlements.len(), pending.len()) {
                (Ok(decided), outcomes, records) => {
                    self.outcomes.drain(..outcomes);
                    self.records
                        .take(records)
                        .zip(decided)
                        .for_each(|(mut one, how)| one.answer(how));
                    return Ok(());
                }
                (Err(StoreError::Damaged(cause)), 1, 0) => {
                    // Its record stays open, and its amounts stay counted.
                    let hash = self.outcomes.remove(0).attempt.spending.hash;
                    tracing::error!(%hash, "an outcome is lost, since it cannot be written: {cause}");
                    most = usize::MAX;
                }
                (Err(StoreError::Damaged(_)), outcomes, records) if outcomes + records > 1 => {
                    most = (outcomes + records) / 2;
                }
                (Err(error), _, records) => return Err(self.fail(records, error)),
            }
        }
    }

    /// Leaves only what is to be written, and puts first what can be.
    async fn prepare(&mut self) -> Result<()> {
        let resolved = self.resolve_doubts().await;
        self.records.drop_finished();
        if self.is_durable {
            self.records.put_cheap_first();
        }
        self.outcomes.retain(|one| one.attempt.stage() != Stage::Dropped);
        self.outcomes.sort_by_key(|one| one.attempt.id().is_none());
        resolved
    }

    /// A commit that seemed to fail may have gone through.
    async fn resolve_doubts(&self) -> Result<()> {
        let in_doubt =
            Vec::from_iter(self.records.iter().filter_map(|one| match one.attempt.stage() {
                Stage::InDoubt(id, time) => Some((&one.attempt, id, time)),
                Stage::Queued | Stage::Recorded(_) | Stage::Dropped => None,
            }));
        // They are all of one commit, which has ended by the time that its lock is free.
        let Some(&(first, id, time)) = in_doubt.first() else { return Ok(()) };
        let mut session = self.controls.store().write_log().await?;
        let has_gone_through = has_decision(&mut session, id, time, first.spending.hash).await?;
        session.commit().await?;
        for (attempt, id, _) in in_doubt {
            attempt.advance(if has_gone_through { Stage::Recorded(id) } else { Stage::Queued });
        }
        Ok(())
    }

    /// Tells the first `count` submissions. A buffered record stays, and is tried again.
    fn fail(&mut self, count: usize, error: StoreError) -> StoreError {
        for waiting in self.records.first_mut(count) {
            let hash = waiting.pending.first.verdict.hash;
            waiting.answer(Err(Stopped::Unrecorded(hash, Unrecorded::Store(error.clone()))));
        }
        error
    }
}
