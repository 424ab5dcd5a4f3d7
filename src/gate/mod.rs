//! Decides on every submission, however it arrived: screens it, records the decision, and clears
//! it or stops it. Knows no HTTP.

mod addresses;
mod allow_lists;
mod answers;
mod deposits;
mod follow_up;
mod intent;
mod ledger_facts;
mod limits;
mod live_policy;
mod local_facts;
mod names;
mod outcome;
mod overrides;
mod policies;
mod policy_file;
mod preview;
mod screener;
mod signers;
mod upload_preview;
mod warnings;

use std::{
    fmt::{Display, Write},
    net::IpAddr,
    sync::Arc,
};

use jiff::Timestamp;
use tokio_util::sync::CancellationToken;

use self::preview::MAX_ROUNDS;
pub(crate) use self::{
    addresses::{AddressVerdict, ENVELOPES_AT_ONCE, screened_at_once},
    deposits::Advice,
    limits::{LimitInUse, check_log_for},
    live_policy::LivePolicy,
    names::Names,
    outcome::{Cleared, Rejection, Stopped, Unscreened},
    policies::{ClientPolicy, Policies, PolicySlot, policy_name},
    policy_file::{load_policies, read_policy},
    screener::{Screened, Screener},
};
use crate::{
    controls::{Controls, Intent, Standing},
    decision_log::{DecisionLog, LogMode, Receipt, Recorded, Submission},
    policy::{Decision, Policy, PriorSubmission, Verdict},
    support::{metrics::Metrics, net::root_cause},
    transaction::{Envelope, Network, Spending},
    upstream::{Service, Upstreams},
};

/// The one way from a submitted envelope to permission to send it.
pub(crate) struct Gate {
    screener: Arc<Screener>,
    log: Arc<DecisionLog>,
    controls: Arc<Controls>,
    /// Asked only which network they serve. The gate sends nothing.
    upstreams: Arc<Upstreams>,
    metrics: Arc<Metrics>,
}

/// Where a submission came from, and so which policy it is under.
#[derive(Clone, Copy)]
pub(crate) struct Origin<'a> {
    pub(crate) route: &'static str,
    pub(crate) client: IpAddr,
    /// The name of its API key.
    pub(crate) client_key: Option<&'a str>,
    pub(crate) policy: &'a PolicySlot,
    /// Cancelled when its client leaves.
    pub(crate) departure: &'a CancellationToken,
}

impl Gate {
    pub(crate) fn new(
        screener: Arc<Screener>,
        log: Arc<DecisionLog>,
        controls: Arc<Controls>,
        upstreams: Arc<Upstreams>,
        metrics: Arc<Metrics>,
    ) -> Self {
        Self { screener, log, controls, upstreams, metrics }
    }

    pub(crate) async fn decide(
        &self,
        envelope: Envelope,
        origin: Origin<'_>,
    ) -> Result<Cleared, Stopped> {
        let (began, mut standing) = (Timestamp::now(), Standing::default());
        // First, so that a freeze of everything gives its own answer whatever else is down.
        if self.controls.settings().freezes.stop([]) {
            return Err(self.frozen(&envelope, origin).await);
        }
        let mut has_waited = false;
        for _ in 0..MAX_ROUNDS {
            let screened = self.screen(&envelope, origin.policy, &standing).await;
            let mut screened = screened.map_err(Stopped::Unscreened)?;
            let intent = screened.intent(&envelope, &standing, self.may_have_requests());
            self.check_the_clock(&screened.verdict, &intent.measures)
                .map_err(Stopped::Unscreened)?;
            if let Some(earlier) = intent.repeats.filter(|_| screened.verdict.repeat().is_some())
                && Box::pin(self.may_be_over(earlier, &mut has_waited)).await?
            {
                standing.repeats = None;
                continue;
            }
            let spending = Arc::clone(&intent.spending);
            let recorded = match self.log.mode {
                _ if self.controls.settings().freezes.stop(intent.actors()) => Recorded::Frozen,
                LogMode::Off => return self.conclude(screened, &envelope, origin, None),
                LogMode::Durable | LogMode::Buffered => {
                    Box::pin(self.record(&screened, intent, &envelope, origin, began)).await?
                }
            };
            standing = match recorded {
                Recorded::Receipt(receipt) => {
                    return self.conclude(screened, &envelope, origin, Some((receipt, spending)));
                }
                Recorded::Outdated(standing) => standing,
                Recorded::Uncounted => return Err(Stopped::Unscreened(Unscreened::Uncounted)),
                Recorded::Frozen => return Err(self.frozen(&envelope, origin).await),
            };
        }
        Err(Stopped::Unscreened(Unscreened::Contended))
    }

    /// What `decide` would make of it, private names included. Records and counts nothing.
    pub(crate) async fn preview(
        &self,
        envelope: &Envelope,
        policy: &PolicySlot,
    ) -> Result<Screened, Unscreened> {
        let (network, settings) = (self.network().await?, self.controls.settings());
        let records = (self.log.mode != LogMode::Off).then(|| self.log.records());
        self.log.flush_unclear_answers().await;
        let screened =
            self.screener.preview(envelope, network, policy, records.as_ref(), &settings).await?;
        self.check_the_clock(&screened.verdict, &screened.verdict.measures)?;
        Ok(screened)
    }

    /// Never returns.
    pub(crate) async fn upkeep(&self) {
        tokio::join!(
            self.controls.follow(),
            self.keep_counting(),
            self.keep_measuring(),
            self.follow_up(),
            self.log_payees_allowed()
        );
    }

    /// What would keep a clean transaction from being cleared now.
    pub(crate) fn obstacle(&self) -> Option<&'static str> {
        if self.upstreams.passphrase().is_none() {
            Some("no Horizon or RPC has yet said which network it serves")
        } else if !self.screener.is_ready() {
            Some("the directory cannot be consulted")
        } else if !self.log.is_ready() {
            Some("decisions cannot be recorded")
        } else if !self.is_counted() {
            Some("the decision log is being counted for a new limit")
        } else if self.awaits_the_ledgers_time() {
            Some("no Horizon or RPC has yet said when its newest ledger closed")
        } else {
            None
        }
    }

    async fn log_payees_allowed(&self) {
        if let Some(ledger) = self.screener.ledger().filter(|_| !self.upstreams.has(Service::Rpc)) {
            ledger.log_payees_allowed().await;
        }
    }

    /// Another policy of this guard may have opened one a moment ago.
    fn may_have_requests(&self) -> bool {
        self.controls.has_requests() || self.screener.policies.any(Policy::has_approvals)
    }

    async fn network(&self) -> Result<Network, Unscreened> {
        self.upstreams.network().await.ok_or(Unscreened::UnknownNetwork)
    }

    async fn screen(
        &self,
        envelope: &Envelope,
        policy: &PolicySlot,
        standing: &Standing,
    ) -> Result<Screened, Unscreened> {
        let _timer = self.metrics.screening_duration.start_timer();
        let network = self.network().await?;
        let screening = self.screener.screen_given(envelope, network, policy.in_force(), standing);
        screening.await.map_err(|cause| {
            let hash = envelope.hash(network);
            tracing::warn!(%hash, "not screened, and not sent: {cause}");
            Unscreened::Undecided(hash, cause)
        })
    }

    async fn frozen(&self, envelope: &Envelope, origin: Origin<'_>) -> Stopped {
        let Origin { route, client, client_key, .. } = origin;
        let hash = self.network().await.ok().map(|network| envelope.hash(network));
        self.metrics.frozen_submissions.inc();
        tracing::warn!(hash = hash.map(display), route, %client, client_key, "frozen, and not sent");
        Stopped::Frozen(hash)
    }

    fn conclude(
        &self,
        Screened { mut verdict, policy, .. }: Screened,
        envelope: &Envelope,
        origin: Origin<'_>,
        recorded: Option<(Receipt, Arc<Spending>)>,
    ) -> Result<Cleared, Stopped> {
        let record = recorded.map(|(Receipt { id, prior, approval }, spending)| {
            (verdict.prior, verdict.approval) = (prior, approval.map(Box::new));
            (id, spending)
        });
        self.report(&verdict, origin);
        let (verdict, envelope_xdr) = (verdict.for_client(policy.explain), envelope.to_base64());
        match verdict.decision {
            Decision::Forward | Decision::Annotate => {
                Ok(Cleared { envelope_xdr, verdict, record, departure: origin.departure.clone() })
            }
            Decision::Reject => {
                let operations = envelope.operations().len();
                Err(Stopped::Rejected(Box::new(Rejection { verdict, envelope_xdr, operations })))
            }
        }
    }

    async fn record(
        &self,
        Screened { verdict, parties, memos, names, policy, directory_version, .. }: &Screened,
        intent: Intent,
        envelope: &Envelope,
        origin: Origin<'_>,
        began: Timestamp,
    ) -> Result<Recorded, Stopped> {
        let (hash, network) = (verdict.hash, names.assets.network);
        let submission = Submission {
            hash,
            decision: verdict.decision,
            began,
            findings: &verdict.findings,
            truncated: verdict.truncated,
            exceptions: &verdict.waivers,
            parties,
            memos,
            envelope: envelope.bytes(),
            network_id: network,
            pools: &names.assets.pools,
            route: origin.route,
            client: origin.client,
            client_key: origin.client_key,
            client_policy: origin.policy.name.as_deref(),
            policy_version: &policy.version,
            directory_version: &directory_version.to_string(),
        };
        self.log.record(&submission, intent).await.map_err(|cause| {
            tracing::warn!(%hash, "not recorded, and not sent: {}", root_cause(&cause));
            Stopped::Unrecorded(hash, cause)
        })
    }

    /// Before anything is sent, so that no forward goes uncounted or unlogged.
    fn report(&self, verdict: &Verdict, Origin { route, client, client_key, .. }: Origin<'_>) {
        self.metrics.count_decision(verdict);
        tracing::info!(
            decision = %verdict.decision,
            hash = %verdict.hash,
            route,
            %client,
            client_key,
            findings = joined(&verdict.findings),
            truncated = verdict.truncated.then_some(true),
            previously_forwarded = (verdict.prior == PriorSubmission::Forwarded).then_some(true),
            approval = verdict.approval.as_ref().map(|approval| approval.id.as_str()),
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
