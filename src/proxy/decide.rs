//! The gate that every submission passes, whichever door it came by.

use super::{Caller, Proxy};
use crate::{
    policy::{Decision, Verdict},
    screening::Screened,
    transaction::Envelope,
    web::Problem,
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
}

impl Proxy {
    pub(super) async fn decide(
        &self,
        envelope: Envelope,
        endpoint: Endpoint,
        caller: &Caller,
    ) -> Result<Cleared, Problem> {
        let timer = self.metrics.screening_duration.start_timer();
        let Screened { verdict, .. } = self.screen(&envelope).await?;
        timer.observe_duration();
        self.log(&verdict, endpoint, caller);

        let verdict = verdict.for_client(self.screener.policy.explain);
        if verdict.decision == Decision::Reject {
            return Err(Problem::Blocked(Box::new((verdict, envelope))));
        }
        Ok(Cleared { envelope_xdr: envelope.to_base64(), verdict })
    }

    /// The full verdict, not yet fit for a client.
    pub(crate) async fn screen(&self, envelope: &Envelope) -> Result<Screened, Problem> {
        let network = self.network.get().await.ok_or_else(|| Problem::CannotScreen {
            cause: "Horizon has not yet said which network it serves".to_owned(),
            hash: None,
        })?;
        self.screener.screen(envelope, network).await.map_err(|cause| {
            let hash = envelope.hash(network);
            tracing::warn!(%hash, "not screened, and not sent: {cause}");
            Problem::CannotScreen { cause: cause.to_string(), hash: Some(hash) }
        })
    }

    /// Before anything is sent, so that no forward goes unlogged.
    fn log(&self, verdict: &Verdict, endpoint: Endpoint, caller: &Caller) {
        self.metrics.count_decision(verdict);
        let joined = |items: Vec<String>| (!items.is_empty()).then(|| items.join("; "));
        tracing::info!(
            decision = %verdict.decision,
            hash = %verdict.hash,
            route = <&str>::from(endpoint),
            client = %caller.address,
            findings = joined(verdict.findings.iter().map(ToString::to_string).collect()),
            truncated = verdict.truncated.then_some(true),
            exceptions = joined(verdict.waivers.clone()),
            "screened"
        );
    }
}
