//! The records that wait to be written, and which of them go next.

use std::{collections::VecDeque, time::Duration};

use tokio::{
    sync::{OwnedSemaphorePermit, oneshot},
    time::Instant,
};

use super::{clearance::Clearance, new_record::NewRecord};
use crate::store::Result;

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
    pub(super) record: NewRecord,
    pub(super) reply: Option<oneshot::Sender<Result<Clearance>>>,
    cost: usize,
    turn: Instant,
    _room: OwnedSemaphorePermit,
}

/// Records, in the order in which they will be written.
#[derive(Default)]
pub(super) struct Queue(VecDeque<Waiting>);

impl Waiting {
    pub(super) fn new(
        record: NewRecord,
        reply: oneshot::Sender<Result<Clearance>>,
        room: OwnedSemaphorePermit,
    ) -> Self {
        let cost = record.bytes() + if record.is_rejection() { REJECTION_COST } else { 0 };
        Self { record, reply: Some(reply), cost, turn: turn(cost), _room: room }
    }
}

fn turn(cost: usize) -> Instant {
    Instant::now() + DELAY_PER_BYTE * u32::try_from(cost).unwrap_or(u32::MAX)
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

    /// A submission that has given up was answered 503, and decided nothing.
    pub(super) fn drop_abandoned(&mut self) {
        self.0.retain(|waiting| waiting.reply.as_ref().is_some_and(|reply| !reply.is_closed()));
    }

    /// They stay in the queue until `remove`.
    pub(super) fn batch(&mut self) -> Vec<&mut Waiting> {
        let mut cost = 0;
        let fits = |waiting: &&mut Waiting| {
            let before = cost;
            cost += waiting.cost;
            before < MAX_BATCH_COST
        };
        self.0.iter_mut().take(MAX_BATCH).take_while(fits).collect()
    }

    /// Takes out the first `count`. Those that are not done go to the back, so that the records of
    /// an account that is locked elsewhere cannot fill every batch.
    pub(super) fn remove(&mut self, count: usize, is_done: impl Fn(&NewRecord) -> bool) {
        let left = Vec::from_iter(self.0.drain(..count).filter(|one| !is_done(&one.record)));
        self.0.extend(left.into_iter().map(|one| Waiting { turn: turn(one.cost), ..one }));
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use tokio::sync::Semaphore;

    use super::*;
    use crate::{
        controls::Intent,
        policy::Decision,
        store::Id,
        transaction::{
            Envelope, Network, TransactionHash,
            fixtures::{tx, xdr},
        },
    };

    fn waiting(id: i64, bytes: usize, decision: Decision) -> Waiting {
        let envelope: Envelope = xdr(tx([])).parse().unwrap();
        let record = NewRecord {
            id: Id(id),
            began: Id(id),
            intent: Intent {
                inner_hash: TransactionHash([0; 32]),
                sources: Vec::new(),
                spending: Arc::new(envelope.spending(
                    Network::new(""),
                    TransactionHash([0; 32]),
                    Vec::new(),
                )),
                measures: Vec::new(),
                lifted: Vec::new(),
                must_not_repeat: false,
                repeats: None,
                payment: None,
            },
            outer_hash: None,
            decision,
            entries: Vec::new(),
            details: vec![0; bytes].into(),
            size: bytes,
        };
        let room = Arc::new(Semaphore::new(1)).try_acquire_owned().unwrap();
        Waiting::new(record, oneshot::channel().0, room)
    }

    fn next_batch(queue: &mut Queue) -> Vec<i64> {
        queue.put_cheap_first();
        let ids = Vec::from_iter(queue.batch().iter().map(|waiting| waiting.record.id.0));
        queue.remove(ids.len(), |_| true);
        ids
    }

    #[tokio::test(start_paused = true)]
    async fn a_payment_passes_a_flood_which_still_gets_its_turn() {
        let mut queue = Queue::default();
        (1..=3).for_each(|id| queue.push(waiting(id, 1_400_000, Decision::Forward)));
        queue.push(waiting(4, 500, Decision::Reject));
        queue.push(waiting(5, 500, Decision::Forward));
        assert_eq!(next_batch(&mut queue), [5, 4, 1]);

        tokio::time::advance(Duration::from_secs(6)).await;
        queue.push(waiting(6, 500, Decision::Forward));
        assert_eq!([(); 3].map(|()| next_batch(&mut queue)), [[2], [3], [6]]);
    }
}
