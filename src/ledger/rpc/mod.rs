//! RPC's answers: all the questions about one transaction go in one request.

mod endings;
mod entries;
pub(super) mod events;
pub(super) mod simulation;

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use anyhow::Context;
use tokio::{
    sync::Semaphore,
    time::{Instant, timeout},
};

use super::{
    answerer::{LedgerAnswer, first_answer},
    ending::{Ending, Sent, first_to_answer},
};
use crate::{
    policy::Topic,
    support::sync::lock,
    transaction::{Address, TransactionHash},
    upstream::{Member, Service, Upstreams},
};

const IN_FLIGHT: usize = 64;

const TIMEOUT: Duration = Duration::from_secs(3);
/// Leaves time to ask Horizon instead.
const TIMEOUT_BEFORE_HORIZON: Duration = Duration::from_millis(1500);

/// Leaves time to ask about the issuers behind them.
const TIMEOUT_FOR_TOKENS: Duration = Duration::from_secs(2);

/// After a failure, so that not every payment waits for an RPC that hangs.
const PAUSE: Duration = Duration::from_secs(5);

/// Asks the RPC servers. If they fail and there is a Horizon, it leaves them alone for a while.
pub(super) struct Rpcs {
    pub(super) upstreams: Arc<Upstreams>,
    in_flight: Semaphore,
    tokens_in_flight: Semaphore,
    /// Of these questions alone. A client's failed call must not move payouts to Horizon's limit.
    failed_at: Mutex<Option<Instant>>,
}

impl Rpcs {
    pub(super) fn new(upstreams: &Arc<Upstreams>) -> Self {
        Self {
            upstreams: Arc::clone(upstreams),
            in_flight: Semaphore::new(IN_FLIGHT),
            tokens_in_flight: Semaphore::new(IN_FLIGHT),
            failed_at: Mutex::default(),
        }
    }

    /// The caller sets the deadline.
    pub(super) async fn answers(&self, topics: &[Topic]) -> Option<Vec<(Topic, LedgerAnswer)>> {
        let _place = self.in_flight.acquire().await.ok()?;
        let line = self.upstreams.line(Service::Rpc);
        let has_failed = lock(&self.failed_at).is_some_and(|at| at.elapsed() < PAUSE);
        if line.is_empty() || has_failed && self.has_horizon() {
            return None;
        }
        let requests = line.into_iter().map(|rpc| self.ask_one(rpc, topics)).collect();
        let answers = first_answer(requests).await;
        answers.inspect_err(|_| *lock(&self.failed_at) = Some(Instant::now())).ok()
    }

    async fn ask_one(
        &self,
        rpc: &Member,
        topics: &[Topic],
    ) -> anyhow::Result<Vec<(Topic, LedgerAnswer)>> {
        let limit = if self.has_horizon() { TIMEOUT_BEFORE_HORIZON } else { TIMEOUT };
        let answers = entries::answers(topics, |keys| rpc.post(entries::METHOD, keys));
        let answers = timeout(limit, answers).await.context("no answer");
        answers
            .flatten()
            .inspect_err(|error| rpc.mark_down(format_args!("cannot read the ledger: {error:#}")))
    }

    /// Apart from all other questions, since a token's author decides how long its answer takes.
    /// The caller sets the deadline.
    pub(super) async fn tokens(&self, topics: &[Topic]) -> Option<Vec<(Topic, LedgerAnswer)>> {
        let _place = self.tokens_in_flight.acquire().await.ok()?;
        let line = self.upstreams.line(Service::Rpc).into_iter().filter(|rpc| rpc.is_up());
        let ask = |rpc| {
            entries::answers(topics, move |keys| {
                Member::post_for_a_client(rpc, entries::METHOD, keys)
            })
        };
        timeout(TIMEOUT_FOR_TOKENS, first_answer(line.map(ask).collect())).await.ok()?.ok()
    }

    fn has_horizon(&self) -> bool {
        self.upstreams.has(Service::Horizon)
    }

    pub(super) async fn sequence_of(&self, account: Address) -> anyhow::Result<Option<i64>> {
        let ask = async |rpc| timeout(TIMEOUT, entries::sequence_of(rpc, account)).await?;
        let line = self.upstreams.line(Service::Rpc);
        Ok(first_answer(line.into_iter().map(ask).collect()).await?.0)
    }

    pub(super) async fn envelope_of(&self, hash: TransactionHash) -> Option<String> {
        let ask = async |rpc| timeout(TIMEOUT, endings::envelope_of(rpc, hash)).await?;
        first_answer(self.upstreams.line(Service::Rpc).into_iter().map(ask).collect()).await.ok()
    }

    pub(super) async fn ending_of(&self, sent: Sent) -> Option<Ending> {
        let mut line = self.upstreams.line(Service::Rpc);
        line.retain(|rpc| rpc.is_up() || !self.has_horizon());
        first_to_answer(line, |rpc| endings::ask(rpc, sent)).await
    }
}
