//! Cached questions to Horizon or RPC, about what an envelope does not say.

mod endings;
mod history;
mod origin;
mod payment;
mod quota;
mod reader;
mod rpc;
mod topics;

use std::{future::ready, sync::Arc, time::Duration};

use foldhash::{HashMap, HashSet};
use futures_util::{StreamExt, stream};
use moka::{Expiry, future::Cache};
use tokio::time::{Instant, sleep_until, timeout_at};

pub(crate) use self::{
    endings::{Ending, Sent},
    history::{Histories, History},
    payment::Dealing,
    topics::Answer,
};
use self::{
    quota::Quota,
    reader::{Reader, Share},
    rpc::RpcReader,
};
use crate::{
    policy::Topic,
    support::metrics::{CacheCounters, CacheName, Metrics},
    upstream::Upstreams,
};

/// A transaction with more questions than this is large.
const FEW_QUESTIONS: usize = 5;

/// A score takes several questions.
const FEW_SCORES: usize = 2;

const SMALL_SHARE: Share = Share { in_flight: 64, reserve_percent: 25 };
/// Stops sooner, so that a payout leaves room for the single payments after it.
const LARGE_SHARE: Share = Share { in_flight: 32, reserve_percent: 50 };
/// Scores and look-ups of transactions must not crowd out questions about memos and entries either.
const HISTORY_SHARE: Share = Share { in_flight: 16, reserve_percent: 50 };

const CACHE_SIZE: u64 = 100_000;

/// As many as a transaction has operations. Only a contract call can raise more.
const MAX_QUESTIONS: usize = 100;
const IN_FLIGHT_PER_ASKER: usize = 16;

/// A balance or pool that is missing may be in the next ledger.
const MISSING_ENTRY_LIFETIME: Duration = Duration::from_secs(5);

/// The cause is logged where it arose.
#[derive(Debug, Clone, Copy)]
pub(crate) struct NoAnswer;

/// Answers a policy's questions, within Horizon's rate limit.
pub(crate) struct Ledger {
    pub(crate) histories: Histories,
    histories_for_small: Histories,
    for_small: Reader,
    for_large: Reader,
    for_endings: Reader,
    rpc: RpcReader,
    answers: Cache<Topic, Answer>,
    counters: CacheCounters,
}

impl Ledger {
    pub(crate) fn new(upstreams: &Arc<Upstreams>, lifetime: Duration, metrics: &Metrics) -> Self {
        let answers = Cache::builder().max_capacity(CACHE_SIZE).time_to_live(lifetime);
        let quotas = upstreams.horizons.iter().map(|_| Quota::default()).collect();
        let reader = |share| Reader::new(upstreams, &quotas, share);
        let histories = Histories::new(reader(HISTORY_SHARE), lifetime, metrics);
        Self {
            histories_for_small: histories.read_by(reader(SMALL_SHARE)),
            histories,
            for_small: reader(SMALL_SHARE),
            for_large: reader(LARGE_SHARE),
            for_endings: reader(HISTORY_SHARE),
            rpc: RpcReader::new(upstreams),
            answers: answers.expire_after(MissingEntries).build(),
            counters: metrics.cache(CacheName::Ledger),
        }
    }

    /// For a transaction that waits for this many `scores`.
    pub(crate) fn histories_for(&self, scores: usize) -> &Histories {
        if scores > FEW_SCORES { &self.histories } else { &self.histories_for_small }
    }

    /// `None` while it may still succeed, or no server can tell.
    pub(crate) async fn ending_of(&self, sent: Sent) -> Option<Ending> {
        self.for_endings.ending_of(sent).await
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
            let from_rpc = timeout_at(deadline, Box::pin(self.ask_rpc(&misses))).await;
            answers.extend(from_rpc.unwrap_or_default());
            misses.retain(|topic| !answers.contains_key(topic));
            answers.extend(Box::pin(self.ask_horizon(misses, deadline)).await);
        }
        answers
    }

    /// Answers the memo flags among `topics`, or nothing if there is no RPC or it fails.
    async fn ask_rpc(&self, topics: &[Topic]) -> Vec<(Topic, Answer)> {
        let accounts = topics.iter().filter_map(|topic| match topic {
            Topic::MemoFlag(account) => Some(*account),
            Topic::Entry(_) | Topic::Signers(_) | Topic::HomeDomain(_) | Topic::Trust(_) => None,
        });
        let (accounts, mut answers) = (Vec::from_iter(accounts.take(rpc::MAX_KEYS)), Vec::new());
        if !accounts.is_empty()
            && let Ok(flagged) = self.rpc.flagged(&accounts).await
        {
            for account in accounts {
                let answer =
                    if flagged.contains(&account) { Answer::MemoRequired } else { Answer::Nothing };
                self.answers.insert(Topic::MemoFlag(account), answer.clone()).await;
                answers.push((Topic::MemoFlag(account), answer));
            }
        }
        answers
    }

    async fn ask_horizon(&self, topics: Vec<Topic>, deadline: Instant) -> Vec<(Topic, Answer)> {
        let reader = if topics.len() > FEW_QUESTIONS { &self.for_large } else { &self.for_small };
        let asked = stream::iter(topics).take(MAX_QUESTIONS).map(|topic| async move {
            let answer = match topic {
                // Never cached: signers are often changed in steps, each judged by the one before.
                Topic::Signers(_) => reader.answer(topic).await.ok(),
                // It gives way to memo flags, whose answers can stop a payment.
                Topic::HomeDomain(_) => self.cached(topic, &self.for_large).await,
                Topic::MemoFlag(_) | Topic::Entry(_) | Topic::Trust(_) => {
                    self.cached(topic, reader).await
                }
            };
            Some((topic, answer?))
        });
        let in_time = asked.buffer_unordered(IN_FLIGHT_PER_ASKER).take_until(sleep_until(deadline));
        in_time.filter_map(ready).collect().await
    }

    /// moka runs one request for all who want a topic, and caches no error.
    async fn cached(&self, topic: Topic, reader: &Reader) -> Option<Answer> {
        self.answers.try_get_with(topic, reader.answer(topic)).await.ok()
    }
}

/// Makes the cache forget soon that a balance or a pool was not found.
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
