//! Remembers the ledger's answers, whichever kind of server gave them.

use std::time::{Duration, Instant};

use moka::{Expiry, future::Cache};

use super::answerer::{Answer, NoAnswer};
use crate::policy::Topic;

const SIZE: u64 = 100_000;

/// A balance or pool that is missing may be in the next ledger.
const MISSING_ENTRY_LIFETIME: Duration = Duration::from_secs(5);

/// A clone shares the answers.
#[derive(Clone)]
pub(super) struct AnswerCache(Cache<Topic, Answer>);

/// Makes the cache forget soon that a balance or a pool was not found.
struct MissingEntries;

impl AnswerCache {
    pub(super) fn new(lifetime: Duration) -> Self {
        let cache = Cache::builder().max_capacity(SIZE).time_to_live(lifetime);
        Self(cache.expire_after(MissingEntries).build())
    }

    pub(super) async fn get(&self, topic: Topic) -> Option<Answer> {
        self.0.get(&topic).await
    }

    pub(super) async fn keep(&self, topic: Topic, answer: &Answer) {
        if is_cached(topic) {
            self.0.insert(topic, answer.clone()).await;
        }
    }

    /// moka runs one `request` for all who want a topic, and caches no error.
    pub(super) async fn get_or(
        &self,
        topic: Topic,
        request: impl Future<Output = Result<Answer, NoAnswer>>,
    ) -> Option<Answer> {
        match is_cached(topic) {
            true => self.0.try_get_with(topic, request).await.ok(),
            false => request.await.ok(),
        }
    }
}

/// Signers are often changed in steps, each judged by the one before.
fn is_cached(topic: Topic) -> bool {
    !matches!(topic, Topic::Signers(_))
}

impl Expiry<Topic, Answer> for MissingEntries {
    fn expire_after_create(&self, topic: &Topic, answer: &Answer, _: Instant) -> Option<Duration> {
        matches!((topic, answer), (Topic::Entry(_), Answer::Nothing))
            .then_some(MISSING_ENTRY_LIFETIME)
    }
}
