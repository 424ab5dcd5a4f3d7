//! The gate that every submission passes, whichever door it came by.

use std::fmt::{Display, Write};

use jiff::Timestamp;

use super::{Caller, Proxy};
use crate::{
    decision_log::{LogMode, Submission, UpstreamOutcome},
    gate::Screened,
    http::web::{Problem, Rejection},
    policy::{Decision, PriorSubmission, Verdict},
    store::Id,
    support::net::root_cause,
    transaction::{Envelope, Network},
};

#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::IntoStaticStr)]
pub(crate) enum Endpoint {
    #[strum(serialize = "/transactions")]
    Sync,
    #[strum(serialize = "/transactions_async")]
    Async,
    #[strum(serialize = "/rpc")]
    Rpc,
}

/// Leave to send one transaction.
pub(super) struct Cleared {
    /// The bytes that were screened. Decoded, they can be many times the size.
    pub(super) envelope_xdr: String,
    /// Fit for the client.
    pub(super) verdict: Verdict,
    record: Option<Id>,
}

impl Proxy {
    pub(super) async fn decide(
        &self,
        envelope: Envelope,
        endpoint: Endpoint,
        caller: &Caller,
    ) -> Result<Cleared, Problem> {
        let (began, timer) = (Timestamp::now(), self.metrics.screening_duration.start_timer());
        let (screened, network) = self.screen(&envelope).await?;
        timer.observe_duration();
        let Screened { mut verdict, parties, policy, directory_version } = screened;
        let (hash, envelope_xdr, mut record) = (verdict.hash, envelope.to_base64(), None);

        if self.decision_log.mode != LogMode::Off {
            let submission = Submission {
                hash,
                inner_hash: envelope.inner_hash(network).unwrap_or(hash),
                decision: verdict.decision,
                began,
                findings: &verdict.findings,
                truncated: verdict.truncated,
                exceptions: &verdict.waivers,
                parties: &parties,
                envelope_xdr: &envelope_xdr,
                network_id: network,
                route: endpoint.into(),
                client: caller.address.ip,
                policy_version: &policy.version,
                directory_version: &directory_version.to_string(),
            };
            let receipt =
                Box::pin(self.decision_log.record(&submission)).await.map_err(|cause| {
                    tracing::warn!(%hash, "held back, and not sent: {}", root_cause(&cause));
                    Problem::CannotRecord { cause: cause.to_string(), hash }
                })?;
            (record, verdict.prior) = (Some(receipt.id), receipt.prior);
        }
        self.log(&verdict, endpoint, caller);

        let verdict = verdict.for_client(policy.explain);
        if verdict.decision == Decision::Reject {
            let operations = envelope.operations().len();
            return Err(Problem::Blocked(Box::new(Rejection {
                verdict,
                envelope_xdr,
                operations,
            })));
        }
        Ok(Cleared { envelope_xdr, verdict, record })
    }

    /// The full verdict, not yet fit for a client.
    pub(crate) async fn screen(&self, envelope: &Envelope) -> Result<(Screened, Network), Problem> {
        let network = self.upstreams.network().await.ok_or_else(|| Problem::CannotScreen {
            cause: "Horizon has not yet said which network it serves".to_owned(),
            hash: None,
        })?;
        let screened = self.screener.screen(envelope, network).await.map_err(|cause| {
            let hash = envelope.hash(network);
            tracing::warn!(%hash, "not screened, and not sent: {cause}");
            Problem::CannotScreen { cause: cause.to_string(), hash: Some(hash) }
        })?;
        Ok((screened, network))
    }

    /// `outcome` is worked out only if there is a record to add it to.
    pub(super) fn settle(&self, cleared: &Cleared, outcome: impl FnOnce() -> UpstreamOutcome) {
        if let Some(id) = cleared.record {
            self.decision_log.settle(id, outcome());
        }
    }

    /// Before anything is sent, so that no forward goes unlogged.
    fn log(&self, verdict: &Verdict, endpoint: Endpoint, caller: &Caller) {
        self.metrics.count_decision(verdict);
        tracing::info!(
            decision = %verdict.decision,
            hash = %verdict.hash,
            route = <&str>::from(endpoint),
            client = %caller.address,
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
