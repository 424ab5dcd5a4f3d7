//! The way of a submission, however it arrived: gather, judge, commit, sign. Knows no HTTP.

mod answers;
mod attempt;
mod commit;
mod cosigner;
mod follow_up;
mod gather;
mod inspection;
mod limits;
mod live_policy;
mod outcome;
mod overrides;
mod policies;
mod policy_file;
mod preview;
mod screener;
mod submission;
mod upkeep;
mod warnings;

use std::{
    collections::BTreeSet,
    fmt::{Display, Write},
    net::IpAddr,
    sync::Arc,
};

use futures_util::future::OptionFuture;
use jiff::Timestamp;
use tokio_util::sync::CancellationToken;

use self::{
    attempt::Attempt,
    commit::{Completed, Mandate},
    submission::Submission,
};
pub(crate) use self::{
    commit::{LogMode, LogWriter},
    cosigner::{AccountStatus, Cosigner, KeySource, Keyring},
    gather::{AddressVerdict, Advice, ENVELOPES_AT_ONCE, Screened, screened_at_once},
    limits::{LimitInUse, check_log_for},
    live_policy::LivePolicy,
    outcome::{Cleared, Rejection, Stopped, Unscreened},
    policies::{ClientPolicy, Policies, PolicySlot, policy_name},
    policy_file::{load_policies, read_policy},
    screener::Screener,
};
use crate::{
    controls::{Controls, EarlierPayments, Intent},
    cosigning::RequestPurpose,
    policy::{Case, Decision, Policy, PriorSubmission, Verdict},
    store::decisions::Context,
    support::{metrics::Metrics, net::root_cause},
    transaction::{Envelope, Given, Network, Outcome, Proposal},
    upstream::Upstreams,
};

/// The earlier attempts at a payment that are looked up, before it is rejected as their repeat.
const MAX_LOOK_UPS: usize = 8;

/// The one way from a submitted envelope to permission to send it.
pub(crate) struct Gate {
    pub(crate) screener: Arc<Screener>,
    pub(crate) log: Arc<LogWriter>,
    pub(crate) controls: Arc<Controls>,
    pub(crate) cosigner: Option<Cosigner>,
    /// Asked only which network they serve. The gate sends nothing.
    pub(crate) upstreams: Arc<Upstreams>,
    pub(crate) metrics: Arc<Metrics>,
}

/// Where a submission came from, and so which policy it is under.
#[derive(Clone, Copy)]
pub(crate) struct Origin<'a> {
    pub(crate) route: &'static str,
    pub(crate) purpose: RequestPurpose,
    pub(crate) client: IpAddr,
    /// The name of its API key.
    pub(crate) client_key: Option<&'a str>,
    /// The client's own name for the request.
    pub(crate) request_id: Option<&'a str>,
    pub(crate) policy: &'a PolicySlot,
    /// Cancelled when its client leaves.
    pub(crate) departure: &'a CancellationToken,
}

impl Gate {
    pub(crate) async fn decide(
        &self,
        envelope: Envelope,
        origin: Origin<'_>,
    ) -> Result<Cleared, Stopped> {
        self.clear(envelope, origin).await.inspect_err(|stopped| self.report_stop(stopped, origin))
    }

    /// What `decide` would make of it, private names included. Records and counts nothing.
    pub(crate) async fn preview(
        &self,
        envelope: Envelope,
        policy: &PolicySlot,
    ) -> Result<Screened, Unscreened> {
        let case = Case::new(envelope, self.network().await?, policy.in_force(), Timestamp::now());
        self.preview_case(case).await
    }

    /// A preview for somebody who is about to sign.
    pub(crate) async fn inspect(
        &self,
        proposal: Proposal,
        simulates: bool,
        policy: &PolicySlot,
    ) -> Result<Screened, Unscreened> {
        let network = self.network().await?;
        let case = Case::of_proposal(proposal, network, policy.in_force(), Timestamp::now());
        self.screener.inspect(case, simulates, |case| Box::pin(self.preview_case(case))).await
    }

    pub(crate) async fn network(&self) -> Result<Network, Unscreened> {
        self.upstreams.network().await.ok_or(Unscreened::UnknownNetwork)
    }

    async fn preview_case(&self, case: Case) -> Result<Screened, Unscreened> {
        let mut screened = self.screen(case, RequestPurpose::Submit).await?;
        let state = self.controls.state();
        screened.frozen = state.freezes.stop(screened.case.payers_and_payees());
        let frozen = screened.case.payees().filter(|(_, payee)| state.freezes.name(*payee));
        screened.frozen_operations =
            BTreeSet::from_iter(frozen.map(|(at, _)| at)).into_iter().collect();
        if self.log.mode != LogMode::Off {
            self.log.flush_unclear_answers().await;
            screened.preview(self.controls.store(), &state.scope).await?;
        }
        if screened.verdict.relies_on_the_clock()
            && !self.controls.store().confirms(Timestamp::now())
        {
            return Err(Unscreened::Clock);
        }
        Ok(screened)
    }

    async fn clear(&self, envelope: Envelope, origin: Origin<'_>) -> Result<Cleared, Stopped> {
        let began = Timestamp::now();
        // First, so that a freeze of everything gives its own answer whatever else is down.
        if self.controls.state().freezes.stop([]) {
            let network = self.upstreams.network().await;
            return Err(Stopped::Frozen(network.map(|network| envelope.hash(network))));
        }

        // Gather the facts, and judge as if the store knew nothing of the payment.
        self.screener.count_submission();
        let timer = self.metrics.screening_duration.start_timer();
        let network = self.network().await?;
        let case = Case::new(envelope, network, origin.policy.in_force(), Timestamp::now());
        let screened = self.screen(case, origin.purpose).await?;
        timer.observe_duration();
        let case = &screened.case;
        self.ensure_unfrozen(case)?;
        let envelope = Arc::clone(&case.envelope);
        let explains = case.policy.explain;

        // Commit, which judges again if the store does know something.
        let ((verdict, mandate), attempt) = match self.log.mode {
            LogMode::Off => ((screened.verdict, None), None),
            LogMode::Durable | LogMode::Buffered => {
                let (completed, attempt) = Box::pin(self.commit(screened, origin, began)).await?;
                (completed.into_parts(), Some(attempt))
            }
        };

        self.report(&verdict, origin);
        let verdict = verdict.for_client(explains);
        let envelope_xdr = envelope.to_base64();
        match verdict.decision {
            Decision::Forward | Decision::Annotate => {
                let departure = origin.departure.clone();
                let cleared =
                    Cleared { envelope_xdr, is_signed: false, verdict, attempt, departure };
                match mandate {
                    Some(mandate) => Box::pin(self.sign(cleared, &envelope, mandate)).await,
                    None => Ok(cleared),
                }
            }
            Decision::Reject => {
                let operations = envelope.operations().len();
                Err(Stopped::Rejected(Box::new(Rejection { verdict, envelope_xdr, operations })))
            }
        }
    }

    /// A signature that comes too late is dropped unseen, so a failure frees what was counted.
    async fn sign(
        &self,
        cleared: Cleared,
        envelope: &Envelope,
        mandate: Mandate,
    ) -> Result<Cleared, Stopped> {
        let signing = self.cosigner.as_ref().map(|cosigner| cosigner.sign(mandate));
        let Some(signatures) = OptionFuture::from(signing).await.flatten() else {
            self.settle(&cleared, || Outcome::NotSent.into());
            return Err(Stopped::Unsigned(cleared.verdict.hash));
        };
        Ok(Cleared {
            envelope_xdr: envelope.to_base64_with(&signatures),
            is_signed: true,
            ..cleared
        })
    }

    fn ensure_unfrozen(&self, case: &Case) -> Result<(), Stopped> {
        match self.controls.state().freezes.stop(case.payers_and_payees()) {
            true => Err(Stopped::Frozen(Some(case.hash))),
            false => Ok(()),
        }
    }

    /// A draft is never signed.
    async fn screen(
        &self,
        mut case: Case,
        purpose: RequestPurpose,
    ) -> Result<Screened, Unscreened> {
        let cosigner = self.cosigner.as_ref().filter(|_| case.given == Given::Transaction);
        let Some((cosigner, ledger)) = cosigner.zip(self.screener.ledger()) else {
            return self.screener.screen_case(case).await;
        };
        case.cosigning = cosigner.terms.part_in(&case.envelope, &case.parties, purpose);
        let mut screened = self.screener.screen_case(case).await?;
        Box::pin(cosigner.plan(&mut screened, ledger)).await?;
        Ok(screened)
    }

    async fn commit(
        &self,
        Screened { case, verdict, directory_version, .. }: Screened,
        origin: Origin<'_>,
        began: Timestamp,
    ) -> Result<(Completed, Arc<Attempt>), Stopped> {
        // Another policy of this guard may have opened one a moment ago.
        let has_requests =
            self.controls.has_requests() || self.screener.policies.any(Policy::has_approvals);
        let intent = Arc::new(Intent::new(&case, &verdict, has_requests));
        let context = Context {
            route: origin.route,
            client: origin.client,
            client_key: origin.client_key.map(str::to_owned),
            client_policy: origin.policy.name.clone(),
            request_id: origin.request_id.map(str::to_owned),
            directory_version: directory_version.to_string(),
        };
        let submission = Arc::new(Submission::new(case, intent, context, began));
        let first = submission.with(verdict)?;

        // A repeat is rejected only if the earlier attempt does not turn out to be over.
        let mut look_ups = MAX_LOOK_UPS;
        loop {
            match self.log.record(&submission, &first, look_ups > 0).await {
                Err(Stopped::Unscreened(Unscreened::Awaited(earlier))) if look_ups > 0 => {
                    let has_failed = Box::pin(self.await_news_of(earlier)).await;
                    look_ups = if has_failed { look_ups - 1 } else { 0 };
                    self.log.flush().await;
                    self.ensure_unfrozen(&submission.case)?;
                }
                Err(Stopped::Unscreened(Unscreened::Unreviewed)) => {
                    let records = self.log.records();
                    let search = EarlierPayments::find(&submission.intent.spending, &records);
                    submission.earlier_payments.set(Box::pin(search).await).ok();
                }
                recorded => return recorded,
            }
        }
    }

    /// Before anything is sent, so that no forward goes uncounted or unlogged.
    fn report(&self, verdict: &Verdict, origin: Origin<'_>) {
        let Origin { route, client, client_key, request_id, .. } = origin;
        self.metrics.count_decision(verdict);
        tracing::info!(
            decision = %verdict.decision,
            hash = %verdict.hash,
            route,
            %client,
            client_key,
            request_id,
            findings = joined(&verdict.findings),
            truncated = verdict.truncated.then_some(true),
            previously_forwarded = (verdict.prior == PriorSubmission::Forwarded).then_some(true),
            approval = verdict.approval.as_ref().map(|approval| approval.id.as_str()),
            exceptions = joined(&verdict.waivers),
            "screened"
        );
    }

    fn report_stop(&self, stopped: &Stopped, Origin { route, client, client_key, .. }: Origin<'_>) {
        match stopped {
            Stopped::Frozen(hash) => {
                self.metrics.frozen_submissions.inc();
                tracing::warn!(hash = hash.map(display), route, %client, client_key, "frozen, and not sent");
            }
            Stopped::Unscreened(Unscreened::Undecided(hash, cause)) => {
                tracing::warn!(%hash, "not screened, and not sent: {cause}");
            }
            Stopped::Unrecorded(hash, cause) => {
                tracing::warn!(%hash, "not recorded, and not sent: {}", root_cause(cause));
            }
            Stopped::Unscreened(_) | Stopped::Rejected(_) | Stopped::Unsigned(_) => {}
        }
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
