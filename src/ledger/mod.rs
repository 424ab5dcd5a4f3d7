//! Cached questions to Horizon, about what an envelope does not say.

mod history;
mod payment;
mod reader;
mod topics;

use std::{future::ready, sync::Arc, time::Duration};

use foldhash::{HashMap, HashSet};
use futures_util::{StreamExt, stream};
use moka::{Expiry, future::Cache};
use tokio::time::{Instant, sleep_until};

use self::reader::{Reader, Share};
pub(crate) use self::{
    history::{Histories, History},
    payment::Dealing,
    topics::Answer,
};
use crate::{
    metrics::{CacheCounters, CacheName, Metrics},
    policy::Topic,
    upstream::Horizons,
};

const SHARE: Share = Share { in_flight: 64, reserve_percent: 25 };
const CACHE_SIZE: u64 = 100_000;

/// As many as a transaction has operations. Only a contract call can raise more.
const MAX_QUESTIONS: usize = 100;
const IN_FLIGHT_PER_ASKER: usize = 16;

/// A balance or pool that is missing may be in the next ledger.
const MISSING_ENTRY_LIFETIME: Duration = Duration::from_secs(5);

/// The cause is logged where it arose.
#[derive(Debug, Clone, Copy)]
pub(crate) struct NoAnswer;

pub(crate) struct Ledger {
    pub(crate) histories: Histories,
    reader: Reader,
    answers: Cache<Topic, Answer>,
    counters: CacheCounters,
}

impl Ledger {
    pub(crate) fn new(horizon: Arc<Horizons>, lifetime: Duration, metrics: &Metrics) -> Self {
        let answers = Cache::builder().max_capacity(CACHE_SIZE).time_to_live(lifetime);
        Self {
            histories: Histories::new(Arc::clone(&horizon), lifetime, metrics),
            reader: Reader::new(horizon, SHARE),
            answers: answers.expire_after(MissingEntries).build(),
            counters: metrics.cache(CacheName::Ledger),
        }
    }

    /// Leaves out the topics that got no answer by `deadline`.
    pub(crate) async fn answers(
        &self,
        topics: HashSet<Topic>,
        deadline: Instant,
    ) -> HashMap<Topic, Answer> {
        let (mut answers, mut misses) = (HashMap::default(), Vec::new());
        for topic in topics {
            match self.answers.get(&topic).await {
                Some(answer) => answers.extend([(topic, answer)]),
                None => misses.push(topic),
            }
        }
        self.counters.hits.inc_by(answers.len() as u64);
        self.counters.misses.inc_by(misses.len() as u64);
        if !misses.is_empty() {
            answers.extend(Box::pin(self.ask(misses, deadline)).await);
        }
        answers
    }

    async fn ask(&self, topics: Vec<Topic>, deadline: Instant) -> Vec<(Topic, Answer)> {
        // moka runs one request for all who want a topic, and caches no error.
        let asked = stream::iter(topics).take(MAX_QUESTIONS).map(|topic| async move {
            Some((topic, self.answers.try_get_with(topic, self.reader.answer(topic)).await.ok()?))
        });
        let in_time = asked.buffer_unordered(IN_FLIGHT_PER_ASKER).take_until(sleep_until(deadline));
        in_time.filter_map(ready).collect().await
    }
}

struct MissingEntries;

impl Expiry<Topic, Answer> for MissingEntries {
    fn expire_after_create(
        &self,
        topic: &Topic,
        answer: &Answer,
        _: std::time::Instant,
    ) -> Option<Duration> {
        matches!((topic, answer), (Topic::Entry(_), Answer::Nothing))
            .then_some(MISSING_ENTRY_LIFETIME)
    }
}
