//! Bounds the memory that upstreams' answers take together, while they are held whole.

use std::{io, sync::Arc};

use tokio::sync::{Semaphore, SemaphorePermit};

/// Nearly every answer is smaller, and so can never be crowded out by large ones.
const ALWAYS_ROOM: usize = 256 << 10;

/// For answers to submissions, from Horizon and RPC alike.
pub(super) static SUBMISSIONS: Budget = Budget(Semaphore::const_new(64 << 20));

/// For answers to the guard's own questions, which must not take the submissions' room.
pub(super) static QUESTIONS: Budget = Budget(Semaphore::const_new(64 << 20));

/// For answers whose size a client decides: simulations and tokens.
pub(super) static FOR_CLIENTS: Budget = Budget(Semaphore::const_new(32 << 20));

/// The bytes that one kind of answer may take in all.
pub(super) struct Budget(Semaphore);

/// An answer's part of a budget. It is given back when the last clone is dropped.
#[derive(Clone, Default)]
pub(crate) struct Room(Option<Arc<SemaphorePermit<'static>>>);

impl Room {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    /// Fails rather than waits: answers that each hold a part could wait for each other.
    pub(super) fn grow_to(&mut self, size: usize, budget: &'static Budget) -> io::Result<()> {
        let held = self.0.as_ref().map_or(0, |permit| permit.num_permits());
        let Some(missing @ 1..) = size.checked_sub(ALWAYS_ROOM + held) else { return Ok(()) };
        let more = u32::try_from(missing).ok().and_then(|n| budget.0.try_acquire_many(n).ok());
        let more = more.ok_or_else(|| io::Error::other("too many large answers are in memory"))?;
        match self.0.as_mut().and_then(Arc::get_mut) {
            Some(permit) => permit.merge(more),
            None => self.0 = Some(Arc::new(more)),
        }
        Ok(())
    }
}
