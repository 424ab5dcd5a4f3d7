//! Has RPC try a contract call, within bounds that are apart from those of submissions.

use std::{sync::Arc, time::Duration};

use prometheus::IntCounterVec;
use serde_json::json;
use tokio::{sync::Semaphore, time::timeout};

use crate::{
    ledger::answerer::first_answer,
    support::{metrics::Metrics, sync::compute},
    transaction::{Envelope, Network, Simulation, SimulationResult},
    upstream::{Answer, Member, Service, Upstreams},
};

const METHOD: &str = "simulateTransaction";

/// RPC runs each on a worker of its own, and has few. Any others wait their turn.
const IN_FLIGHT: usize = 16;

/// It includes that wait.
const TIMEOUT: Duration = Duration::from_secs(4);

/// In bytes. A smaller answer is read in less time than it takes to hand it to another thread.
const SMALL_ANSWER: usize = 32 << 10;

/// Asks the RPC servers for simulations.
pub(in crate::ledger) struct Simulator {
    upstreams: Arc<Upstreams>,
    in_flight: Semaphore,
    outcomes: IntCounterVec,
}

impl Simulator {
    pub(in crate::ledger) fn new(upstreams: &Arc<Upstreams>, metrics: &Metrics) -> Self {
        let outcomes = metrics.simulations.clone();
        Simulation::STATUSES.iter().for_each(|status| _ = outcomes.with_label_values(&[status]));
        Self { upstreams: Arc::clone(upstreams), in_flight: Semaphore::new(IN_FLIGHT), outcomes }
    }

    /// `None` if there is no RPC, or no call.
    pub(in crate::ledger) async fn simulate(
        &self,
        envelope: Arc<Envelope>,
        network: Network,
    ) -> Option<Simulation> {
        if !self.upstreams.has(Service::Rpc) || !envelope.can_be_simulated() {
            return None;
        }
        let simulation = match envelope.to_simulate() {
            Ok(call) => timeout(TIMEOUT, self.ask(&call, &envelope, network))
                .await
                .unwrap_or_else(|late| Err(late.into()))
                .inspect_err(|cause| tracing::debug!("no simulation: {cause:#}"))
                .unwrap_or(Simulation::Unavailable),
            Err(known) => known,
        };
        self.outcomes.with_label_values(&[simulation.status()]).inc();
        Some(simulation)
    }

    async fn ask(
        &self,
        call: &str,
        envelope: &Arc<Envelope>,
        network: Network,
    ) -> anyhow::Result<Simulation> {
        let _place = self.in_flight.acquire().await?;
        let line = self.upstreams.line(Service::Rpc).into_iter();
        first_answer(line.map(|rpc| ask_one(rpc, call, Arc::clone(envelope), network)).collect())
            .await
    }
}

async fn ask_one(
    rpc: &Member,
    call: &str,
    envelope: Arc<Envelope>,
    network: Network,
) -> anyhow::Result<Simulation> {
    let parameters = json!({"transaction": call, "authMode": "record_allow_nonroot"});
    let answer = rpc.post_for_a_client(METHOD, parameters).await?;
    let read = move |answer: Answer| {
        Ok(envelope.simulated(&answer.result_of::<SimulationResult>(METHOD)?, network))
    };
    match answer.response.body().len() <= SMALL_ANSWER {
        true => read(answer),
        false => compute(move || read(answer)).await,
    }
}
