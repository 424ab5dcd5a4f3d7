//! Decides on every submission, however it arrived: screens it, records the decision, and clears
//! it or stops it. Knows no HTTP.

mod ledger_facts;
mod live_policy;
mod local_facts;
mod names;
mod outcome;
mod overrides;
mod policy_file;
mod screener;
mod signers;
mod warnings;

use std::{
    fmt::{Display, Write},
    net::IpAddr,
    sync::Arc,
};

use jiff::Timestamp;

pub(crate) use self::{
    live_policy::LivePolicy,
    names::Names,
    outcome::{Cleared, Rejection, Stopped, Unscreened},
    policy_file::{load_policy, read_policy},
    screener::{Screened, Screener},
};
use crate::{
    decision_log::{DecisionLog, LogMode, Receipt, Submission, UpstreamOutcome},
    policy::{Decision, PriorSubmission, Verdict},
    support::{metrics::Metrics, net::root_cause},
    transaction::Envelope,
    upstream::Upstreams,
};

/// The one way from a submitted envelope to permission to send it.
pub(crate) struct Gate {
    screener: Arc<Screener>,
    log: Arc<DecisionLog>,
    /// Asked only which network they serve. The gate sends nothing.
    upstreams: Arc<Upstreams>,
    metrics: Arc<Metrics>,
}

/// Where a submission came from, for the record.
#[derive(Clone, Copy)]
pub(crate) struct Origin {
    pub(crate) route: &'static str,
    pub(crate) client: IpAddr,
}

impl Gate {
    pub(crate) fn new(
        screener: Arc<Screener>,
        log: Arc<DecisionLog>,
        upstreams: Arc<Upstreams>,
        metrics: Arc<Metrics>,
    ) -> Self {
        Self { screener, log, upstreams, metrics }
    }

    pub(crate) async fn decide(
        &self,
        envelope: Envelope,
        origin: Origin,
    ) -> Result<Cleared, Stopped> {
        let (began, timer) = (Timestamp::now(), self.metrics.screening_duration.start_timer());
        let screened = self.screen(&envelope).await.map_err(Stopped::Unscreened)?;
        timer.observe_duration();

        let receipt = match self.log.mode {
            LogMode::Off => None,
            LogMode::Durable | LogMode::Buffered => {
                Some(Box::pin(self.record(&screened, &envelope, origin, began)).await?)
            }
        };
        let Screened { mut verdict, policy, .. } = screened;
        verdict.prior = receipt.as_ref().map_or(PriorSubmission::Unknown, |receipt| receipt.prior);
        self.report(&verdict, origin);

        let (verdict, envelope_xdr) = (verdict.for_client(policy.explain), envelope.to_base64());
        match verdict.decision {
            Decision::Forward | Decision::Annotate => {
                Ok(Cleared { envelope_xdr, verdict, record: receipt.map(|receipt| receipt.id) })
            }
            Decision::Reject => {
                let operations = envelope.operations().len();
                Err(Stopped::Rejected(Box::new(Rejection { verdict, envelope_xdr, operations })))
            }
        }
    }

    /// What `decide` would make of it, private names included. Records nothing.
    pub(crate) async fn screen(&self, envelope: &Envelope) -> Result<Screened, Unscreened> {
        let network = self.upstreams.network().await.ok_or(Unscreened::UnknownNetwork)?;
        self.screener.screen(envelope, network).await.map_err(|cause| {
            let hash = envelope.hash(network);
            tracing::warn!(%hash, "not screened, and not sent: {cause}");
            Unscreened::Undecided(hash, cause)
        })
    }

    /// Adds what became of a transaction to its record. Without a record, `outcome` is not called.
    pub(crate) fn settle(&self, cleared: &Cleared, outcome: impl FnOnce() -> UpstreamOutcome) {
        if let Some(id) = cleared.record {
            self.log.settle(id, outcome());
        }
    }

    /// What would keep a clean transaction from being cleared now.
    pub(crate) fn obstacle(&self) -> Option<&'static str> {
        if self.upstreams.passphrase().is_none() {
            Some("Horizon has not yet said which network it serves")
        } else if !self.screener.is_ready() {
            Some("the directory cannot be consulted")
        } else if !self.log.is_ready() {
            Some("decisions cannot be recorded")
        } else {
            None
        }
    }

    async fn record(
        &self,
        Screened { verdict, parties, names, policy, directory_version }: &Screened,
        envelope: &Envelope,
        Origin { route, client }: Origin,
        began: Timestamp,
    ) -> Result<Receipt, Stopped> {
        let (hash, network) = (verdict.hash, names.assets.network);
        let submission = Submission {
            hash,
            inner_hash: envelope.inner_hash(network).unwrap_or(hash),
            decision: verdict.decision,
            began,
            findings: &verdict.findings,
            truncated: verdict.truncated,
            exceptions: &verdict.waivers,
            parties,
            envelope: envelope.bytes(),
            network_id: network,
            pools: &names.assets.pools,
            route,
            client,
            policy_version: &policy.version,
            directory_version: &directory_version.to_string(),
        };
        self.log.record(&submission).await.map_err(|cause| {
            tracing::warn!(%hash, "not recorded, and not sent: {}", root_cause(&cause));
            Stopped::Unrecorded(hash, cause)
        })
    }

    /// Before anything is sent, so that no forward goes uncounted or unlogged.
    fn report(&self, verdict: &Verdict, Origin { route, client }: Origin) {
        self.metrics.count_decision(verdict);
        tracing::info!(
            decision = %verdict.decision,
            hash = %verdict.hash,
            route,
            %client,
            findings = joined(&verdict.findings),
            truncated = verdict.truncated.then_some(true),
            previously_forwarded = (verdict.prior == PriorSubmission::Forwarded).then_some(true),
            exceptions = joined(&verdict.waivers),
            "screened"
        );
    }
}

fn joined(items: &[impl Display]) -> Option<String> {
    let (first, rest) = items.split_first()?;
    let mut text = String::with_capacity(200 * items.len());
    write!(text, "{first}")
        .and_then(|()| rest.iter().try_for_each(|item| write!(text, "; {item}")))
        .ok()?;
    Some(text)
}
