//! Remembers the ledger's answers, whichever kind of server gave them.

use std::time::{Duration, Instant};

use moka::{Expiry, future::Cache};

use super::answerer::{LedgerAnswer, NoAnswer};
use crate::policy::Topic;

const SIZE: u64 = 100_000;

/// A balance, pool or contract that is missing may be in the next ledger.
const MISSING_ENTRY_LIFETIME: Duration = Duration::from_secs(5);

/// The answers that are fresh, and those that may stand in for one.
pub(super) struct AnswerCache {
    fresh: Cache<Topic, LedgerAnswer>,
    /// The last answer about each memo flag, however old. Accounts seldom change theirs.
    memo_flags: Cache<Topic, LedgerAnswer>,
}

/// Makes the cache forget soon that an entry was not found.
struct MissingEntries;

impl AnswerCache {
    pub(super) fn new(lifetime: Duration) -> Self {
        let fresh = Cache::builder().max_capacity(SIZE).time_to_live(lifetime);
        Self { fresh: fresh.expire_after(MissingEntries).build(), memo_flags: Cache::new(SIZE) }
    }

    pub(super) async fn get(&self, topic: Topic) -> Option<LedgerAnswer> {
        self.fresh.get(&topic).await
    }

    /// What may stand in for an answer while the ledger cannot be asked.
    pub(super) async fn expired(&self, topic: Topic) -> Option<LedgerAnswer> {
        self.memo_flags.get(&topic).await
    }

    pub(super) async fn keep(&self, topic: Topic, answer: &LedgerAnswer) {
        if is_cached(topic) {
            self.fresh.insert(topic, answer.clone()).await;
        }
        self.keep_memo_flag(topic, answer).await;
    }

    /// moka runs one `request` for all who want a topic, and caches no error.
    pub(super) async fn get_or(
        &self,
        topic: Topic,
        request: impl Future<Output = Result<LedgerAnswer, NoAnswer>>,
    ) -> Option<LedgerAnswer> {
        let answer = match is_cached(topic) {
            true => self.fresh.try_get_with(topic, request).await.ok(),
            false => request.await.ok(),
        }?;
        self.keep_memo_flag(topic, &answer).await;
        Some(answer)
    }

    async fn keep_memo_flag(&self, topic: Topic, answer: &LedgerAnswer) {
        if let Topic::MemoFlag(_) = topic {
            self.memo_flags.insert(topic, answer.clone()).await;
        }
    }
}

/// Signers are often changed in steps, each judged by the one before.
fn is_cached(topic: Topic) -> bool {
    !matches!(topic, Topic::Signers(_))
}

impl Expiry<Topic, LedgerAnswer> for MissingEntries {
    fn expire_after_create(
        &self,
        topic: &Topic,
        answer: &LedgerAnswer,
        _: Instant,
    ) -> Option<Duration> {
        matches!((topic, answer), (Topic::Entry(_) | Topic::Token(_), LedgerAnswer::Nothing))
            .then_some(MISSING_ENTRY_LIFETIME)
    }
}
