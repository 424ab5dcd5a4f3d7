//! The records that wait to be written, and which of them go next.

use std::{collections::VecDeque, time::Duration};

use tokio::{
    sync::{OwnedSemaphorePermit, oneshot},
    time::Instant,
};

use super::{Decided, Pending};
use crate::gate::attempt::Stage;

const MAX_BATCH: usize = 500;
/// A batch ends with the record that passes this cost, so it has at most one that is huge.
const MAX_BATCH_COST: usize = 1 << 20;

/// The search for a prior submission takes about as long as writing this many bytes.
const REJECTION_COST: usize = 32 << 10;

/// A record gives way to those that arrive within this time for each byte of its cost. A flood
/// of costly records then holds up only itself, and none is passed over for ever.
const DELAY_PER_BYTE: Duration = Duration::from_micros(4);

/// A record that is not written yet, and the submission that waits for it.
pub(super) struct Waiting {
    pub(super) pending: Pending,
    reply: Option<oneshot::Sender<Decided>>,
    cost: usize,
    turn: Instant,
    _room: OwnedSemaphorePermit,
}

/// Records, in the order in which they will be written.
#[derive(Default)]
pub(super) struct Queue(VecDeque<Waiting>);

impl Waiting {
    pub(super) fn new(
        pending: Pending,
        reply: oneshot::Sender<Decided>,
        room: OwnedSemaphorePermit,
    ) -> Self {
        let search = if pending.first.verdict.is_rejection() { REJECTION_COST } else { 0 };
        let cost = pending.first.bytes() + search;
        let turn = Instant::now() + DELAY_PER_BYTE * u32::try_from(cost).unwrap_or(u32::MAX);
        Self { pending, reply: Some(reply), cost, turn, _room: room }
    }

    pub(super) fn answer(&mut self, decided: Decided) {
        if let Some(reply) = self.reply.take() {
            reply.send(decided).ok();
        }
    }

    /// Its submission was answered 503, and has decided nothing.
    fn is_abandoned(&self) -> bool {
        self.pending.submission.is_some()
            && self.reply.as_ref().is_none_or(oneshot::Sender::is_closed)
    }
}

/// So that no outcome waits for a record that will never come.
impl Drop for Waiting {
    fn drop(&mut self) {
        if self.pending.attempt.id().is_none() {
            self.pending.attempt.advance(Stage::Dropped);
        }
    }
}

impl Queue {
    pub(super) fn push(&mut self, waiting: Waiting) {
        self.0.push_back(waiting);
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn has_full_batch(&self) -> bool {
        self.0.len() >= MAX_BATCH
    }

    /// Only while no transaction leaves before its record is written. Otherwise a rejection
    /// could pass the record of a forward that it must know of.
    pub(super) fn put_cheap_first(&mut self) {
        self.0.make_contiguous().sort_by_key(|waiting| waiting.turn);
    }

    /// Drops those that need no commit. One that is in doubt stays until that is cleared up.
    pub(super) fn drop_finished(&mut self) {
        self.0.retain(|waiting| match waiting.pending.attempt.stage() {
            Stage::Queued => !waiting.is_abandoned(),
            Stage::InDoubt(..) => true,
            Stage::Recorded(_) | Stage::Dropped => false,
        });
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Pending> {
        self.0.iter().map(|waiting| &waiting.pending)
    }

    /// They stay in the queue until `take`.
    pub(super) fn batch(&self, most: usize) -> Vec<&Pending> {
        let mut cost = 0;
        let fits = |waiting: &&Waiting| {
            let before = cost;
            cost += waiting.cost;
            before < MAX_BATCH_COST
        };
        let first = self.0.iter().take(MAX_BATCH.min(most)).take_while(fits);
        first.map(|waiting| &waiting.pending).collect()
    }

    pub(super) fn take(&mut self, count: usize) -> impl Iterator<Item = Waiting> {
        self.0.drain(..count)
    }

    pub(super) fn first_mut(&mut self, count: usize) -> impl Iterator<Item = &mut Waiting> {
        self.0.iter_mut().take(count)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use jiff::Timestamp;
    use tokio::sync::Semaphore;

    use super::*;
    use crate::{
        controls::Intent,
        gate::{attempt::Attempt, submission::Submission},
        policy::{Case, Policy, Standing, builtin_text, judge},
        store::decisions::Context,
        transaction::{Network, fixtures::*},
    };

    /// A payment whose record is padded with about `bytes` that cannot be compressed.
    fn waiting(name: &str, bytes: usize, is_rejected: bool) -> Waiting {
        let now = Timestamp::UNIX_EPOCH;
        let (policy, _) = Policy::parse(builtin_text("default").unwrap(), now).unwrap();
        let envelope = xdr(tx([pay(2)])).parse::<crate::transaction::Envelope>().unwrap();
        let case = Case::new(envelope, Network::new(""), policy.into(), now);
        let mut verdict = judge(&case, &Standing::default()).unwrap();
        verdict.waivers.push(name.to_owned());
        if is_rejected {
            verdict.decision = crate::policy::Decision::Reject;
        }
        let directory_version =
            std::iter::repeat_with(fastrand::alphanumeric).take(bytes).collect();
        let context = Context { directory_version, ..Context::for_tests() };
        let intent = Arc::new(Intent::new(&case, &verdict, false));
        let attempt = Attempt::new(Arc::clone(&intent.spending), Stage::Queued);
        let first = Submission::new(case, intent, context, now).with(verdict).unwrap();
        let room = Arc::new(Semaphore::new(1)).try_acquire_owned().unwrap();
        let pending = Pending { first, submission: None, may_wait: false, attempt };
        Waiting::new(pending, oneshot::channel().0, room)
    }

    fn next_batch(queue: &mut Queue) -> String {
        queue.put_cheap_first();
        let count = queue.batch(usize::MAX).len();
        queue.take(count).map(|one| one.pending.first.verdict.waivers.concat()).collect()
    }

    #[tokio::test(start_paused = true)]
    async fn a_payment_passes_a_flood_which_still_gets_its_turn() {
        let mut queue = Queue::default();
        for (name, bytes) in [("1", 1_200_000), ("2", 1_300_000), ("3", 1_400_000)] {
            queue.push(waiting(name, bytes, false));
        }
        queue.push(waiting("4", 0, true));
        queue.push(waiting("5", 0, false));
        assert_eq!(next_batch(&mut queue), "541");

        tokio::time::advance(Duration::from_secs(6)).await;
        queue.push(waiting("6", 0, false));
        assert_eq!([(); 3].map(|()| next_batch(&mut queue)), ["2", "3", "6"]);
    }
}
