//! Horizon's answers: one request for each question, within its rate limit.

mod endings;
mod feed;
mod history;
mod origin;
mod payment;
mod quota;
mod reader;
mod topics;

use std::{future::ready, sync::Arc, time::Duration};

use futures_util::{StreamExt, stream};
use tokio::time::{Instant, sleep_until};

pub(super) use self::reader::Reader;
pub(crate) use self::{
    history::{Histories, History},
    payment::Dealing,
};
use self::{quota::Quota, reader::RateShare};
use super::{
    answerer::LedgerAnswer,
    cache::AnswerCache,
    ending::{Ending, Sent, first_to_answer},
};
use crate::{
    policy::Topic,
    support::metrics::Metrics,
    transaction::{Address, TransactionHash},
    upstream::{Service, Upstreams},
};

/// A transaction with more questions than this is large.
const FEW_QUESTIONS: usize = 5;

/// A score takes several questions.
const FEW_SCORES: usize = 2;

const SMALL_SHARE: RateShare = RateShare::new(64, 25);
/// Stops sooner, so that a payout leaves room for the single payments after it.
const LARGE_SHARE: RateShare = RateShare::new(32, 50);
/// Scores and look-ups of transactions must not crowd out questions about memos and entries either.
const HISTORY_SHARE: RateShare = RateShare::new(16, 50);
/// The deposit watcher gives way to all of those, and waits for its turn instead.
const FEED_SHARE: RateShare =
    RateShare { patience: Duration::from_secs(10), ..RateShare::new(1, 75) };

/// As many as a transaction has operations. Only a contract call can raise more.
const MAX_QUESTIONS: usize = 100;
const IN_FLIGHT_PER_ASKER: usize = 16;

/// Asks the Horizons, with a share of their rate limits for each kind of question.
pub(super) struct Horizons {
    pub(super) histories: Histories,
    histories_for_small: Histories,
    for_small: Reader,
    for_large: Reader,
    for_endings: Reader,
    pub(super) for_feed: Reader,
}

impl Horizons {
    pub(super) fn new(upstreams: &Arc<Upstreams>, lifetime: Duration, metrics: &Metrics) -> Self {
        let quotas = upstreams.horizons.iter().map(|_| Quota::default()).collect();
        let reader = |share| Reader::new(upstreams, &quotas, share);
        let histories = Histories::new(reader(HISTORY_SHARE), lifetime, metrics);
        Self {
            histories_for_small: histories.read_by(reader(SMALL_SHARE)),
            histories,
            for_small: reader(SMALL_SHARE),
            for_large: reader(LARGE_SHARE),
            for_endings: reader(HISTORY_SHARE),
            for_feed: reader(FEED_SHARE),
        }
    }

    /// Each costs a question, and the guard answers 503 for those that it cannot ask about.
    pub(super) async fn log_payees_allowed(&self) {
        const COST: &str =
            "without --rpc, each new payee that is paid with no memo costs a request";
        let Some(limit) = self.for_small.upstreams.rate_limit.wait().await else {
            return tracing::info!("{COST} to Horizon, which reports no rate limit");
        };
        let at_once = limit.size * f64::from(100 - LARGE_SHARE.reserve_percent) / 100.0;
        let then = match limit.refill_per_second * 60.0 {
            0.0 => String::new(),
            rate => format!(", and then {rate:.0} a minute"),
        };
        tracing::info!("{COST}: Horizon's rate limit allows {at_once:.0} new payees at once{then}");
    }

    pub(super) fn histories_for(&self, scores: usize) -> &Histories {
        if scores > FEW_SCORES { &self.histories } else { &self.histories_for_small }
    }

    /// Leaves out the topics that got no answer by `deadline`, and caches the others.
    pub(super) async fn answers(
        &self,
        topics: &[Topic],
        cache: &AnswerCache,
        deadline: Instant,
    ) -> Vec<(Topic, LedgerAnswer)> {
        let is_large = topics.len() > FEW_QUESTIONS;
        let asked =
            stream::iter(topics.iter().copied()).take(MAX_QUESTIONS).map(|topic| async move {
                // A home domain gives way to memo flags, whose answers can stop a payment.
                let gives_way = is_large || matches!(topic, Topic::HomeDomain(_));
                let reader = if gives_way { &self.for_large } else { &self.for_small };
                Some((topic, cache.get_or(topic, reader.answer(topic)).await?))
            });
        let in_time = asked.buffer_unordered(IN_FLIGHT_PER_ASKER).take_until(sleep_until(deadline));
        in_time.filter_map(ready).collect().await
    }

    pub(super) async fn sequence_of(&self, account: Address) -> anyhow::Result<Option<i64>> {
        self.for_small.sequence_of(account).await
    }

    pub(super) async fn envelope_of(&self, hash: TransactionHash) -> Option<String> {
        self.for_endings.envelope_of(hash).await
    }

    pub(super) async fn ending_of(&self, sent: Sent) -> Option<Ending> {
        let reader = &self.for_endings;
        let line = reader.upstreams.line(Service::Horizon);
        first_to_answer(line, |horizon| reader.ending_at(horizon, sent)).await
    }
}
