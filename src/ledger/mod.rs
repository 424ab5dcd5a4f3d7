//! Cached questions to Horizon or RPC, about what an envelope does not say, and the feed of
//! what has moved.

mod answerer;
mod batch;
mod cache;
mod ending;
mod feed;
mod horizon;
mod rpc;
mod signers;

use std::{sync::Arc, time::Duration};

use foldhash::{HashMap, HashSet};
use futures_util::future::join;
use tokio::time::{Instant, timeout_at};

pub(crate) use self::{
    answerer::LedgerAnswer,
    batch::{Batch, Departure, Event, LONGEST_LULL, LedgerTransfer, Unreadable, Wanted},
    ending::{Ending, Sent},
    feed::Feed,
    horizon::{Dealing, Histories, History},
};
use self::{
    cache::AnswerCache,
    horizon::Horizons,
    rpc::{Rpcs, simulation::Simulator},
    signers::SignerCache,
};
use crate::{
    policy::Topic,
    support::metrics::{CacheCounters, CacheName, Metrics},
    transaction::{Address, Envelope, Network, Simulation, TransactionHash},
    upstream::{Service, Upstreams},
};

/// Answers a policy's questions. RPC is asked first, since it takes them all in one request, and
/// Horizon gets those that are left.
pub(crate) struct Ledger {
    rpcs: Rpcs,
    simulator: Simulator,
    horizons: Horizons,
    cache: AnswerCache,
    signers: SignerCache,
    counters: CacheCounters,
}

impl Ledger {
    pub(crate) fn new(upstreams: &Arc<Upstreams>, lifetime: Duration, metrics: &Metrics) -> Self {
        Self {
            rpcs: Rpcs::new(upstreams),
            simulator: Simulator::new(upstreams, metrics),
            horizons: Horizons::new(upstreams, lifetime, metrics),
            cache: AnswerCache::new(lifetime),
            signers: SignerCache::new(lifetime),
            counters: metrics.cache(CacheName::Ledger),
        }
    }

    pub(crate) fn upstreams(&self) -> &Upstreams {
        &self.rpcs.upstreams
    }

    /// Returns once a Horizon has answered.
    pub(crate) async fn log_payees_allowed(&self) {
        self.horizons.log_payees_allowed().await;
    }

    /// Only Horizon keeps them.
    pub(crate) fn histories(&self) -> &Histories {
        &self.horizons.histories
    }

    /// For a transaction that waits for this many `scores`.
    pub(crate) fn histories_for(&self, scores: usize) -> &Histories {
        self.horizons.histories_for(scores)
    }

    /// `None` while it may still succeed, or no server can tell.
    pub(crate) async fn ending_of(&self, sent: Sent) -> Option<Ending> {
        match self.rpcs.ending_of(sent).await {
            None => self.horizons.ending_of(sent).await,
            ending => ending,
        }
    }

    /// `None` if there is no such account.
    pub(crate) async fn sequence_of(&self, account: Address) -> anyhow::Result<Option<i64>> {
        match self.rpcs.sequence_of(account).await {
            Err(_) if self.upstreams().has(Service::Horizon) => {
                self.horizons.sequence_of(account).await
            }
            answer => answer,
        }
    }

    /// That of a transaction in a ledger. `None` if no server gives it.
    pub(crate) async fn envelope_of(&self, hash: TransactionHash) -> Option<Envelope> {
        let text = match self.rpcs.envelope_of(hash).await {
            None => self.horizons.envelope_of(hash).await,
            found => found,
        };
        text?.parse().ok()
    }

    /// `None` if there is no RPC, or no contract call.
    pub(crate) async fn simulate(
        &self,
        envelope: Arc<Envelope>,
        network: Network,
    ) -> Option<Simulation> {
        self.simulator.simulate(envelope, network).await
    }

    /// Leaves out the topics that got no answer by `deadline`.
    pub(crate) async fn answers(
        &self,
        topics: HashSet<Topic>,
        deadline: Instant,
    ) -> HashMap<Topic, LedgerAnswer> {
        let mut answers = HashMap::default();
        let mut misses = Vec::new();
        for topic in topics {
            // Horizon knows nothing of contracts, so without RPC there is nobody to ask.
            if matches!(topic, Topic::Token(_)) && !self.upstreams().has(Service::Rpc) {
                answers.insert(topic, LedgerAnswer::Nothing);
                continue;
            }
            match self.cache.get(topic).await {
                Some(answer) => answers.extend([(topic, answer)]),
                None => misses.push(topic),
            }
        }
        self.counters.hits.inc_by(answers.len() as u64);
        self.counters.misses.inc_by(misses.len() as u64);
        if !misses.is_empty() {
            let (tokens, others): (Vec<_>, Vec<_>) =
                misses.iter().partition(|topic| matches!(topic, Topic::Token(_)));
            let both = join(self.ask_about_tokens(&tokens, deadline), self.ask(others, deadline));
            let (of_tokens, of_others) = Box::pin(both).await;
            answers.extend(of_tokens.into_iter().chain(of_others));
            misses.retain(|topic| !answers.contains_key(topic));
            for topic in misses {
                answers.extend(self.cache.expired(topic).await.map(|answer| (topic, answer)));
            }
        }
        answers
    }

    async fn ask(&self, mut topics: Vec<Topic>, deadline: Instant) -> HashMap<Topic, LedgerAnswer> {
        if topics.is_empty() {
            return HashMap::default();
        }
        let mut answers = self.keep(self.rpcs.answers(&topics), deadline).await;
        topics.retain(|topic| !answers.contains_key(topic));
        answers.extend(Box::pin(self.horizons.answers(&topics, &self.cache, deadline)).await);
        answers
    }

    async fn ask_about_tokens(
        &self,
        topics: &[Topic],
        deadline: Instant,
    ) -> HashMap<Topic, LedgerAnswer> {
        match topics {
            [] => HashMap::default(),
            _ => self.keep(self.rpcs.tokens(topics), deadline).await,
        }
    }

    /// Caches what RPC has answered by `deadline`.
    async fn keep(
        &self,
        asking: impl Future<Output = Option<Vec<(Topic, LedgerAnswer)>>>,
        deadline: Instant,
    ) -> HashMap<Topic, LedgerAnswer> {
        let answers =
            Box::pin(timeout_at(deadline, asking)).await.ok().flatten().unwrap_or_default();
        for (topic, answer) in &answers {
            self.cache.keep(*topic, answer).await;
        }
        answers.into_iter().collect()
    }
}
