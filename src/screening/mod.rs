//! The one path from an envelope to a verdict: parties, then facts, then the policy.

mod policy_file;

use std::sync::Arc;

use jiff::Timestamp;
pub(crate) use policy_file::{load_policy, read_policy};
use serde::Serialize;

use crate::{
    directory::{Config, Directory, Unavailable},
    metrics::Metrics,
    policy::{Decision, Policy, Undecided, Verdict},
    transaction::{Envelope, Network, Party},
};

pub(crate) struct Screener {
    pub(crate) policy: Policy,
    pub(crate) directory: Directory,
}

#[derive(Serialize)]
pub(crate) struct Screened {
    #[serde(flatten)]
    pub(crate) verdict: Verdict,
    pub(crate) parties: Vec<Party>,
}

impl Screener {
    pub(crate) async fn open(
        policy: Policy,
        config: Config,
        metrics: Arc<Metrics>,
    ) -> anyhow::Result<Self> {
        for list in config.lists.iter().filter(|list| !policy.mentions(&list.tag)) {
            tracing::warn!(
                "no rule of the policy names the tag `{}`, so {} stops nothing; its rules name {}",
                list.tag,
                list.source,
                policy.listed_tags(),
            );
        }
        let directory = Directory::open(config, policy.listed_tags(), metrics).await?;
        Ok(Self { policy, directory })
    }

    pub(crate) async fn screen(
        &self,
        envelope: &Envelope,
        network: Network,
    ) -> Result<Screened, Unavailable> {
        let now = Timestamp::now();
        let parties = envelope.parties();
        let facts = self.directory.facts(&parties, now).await;
        let verdict = self.policy.evaluate(envelope, envelope.hash(network), &parties, &facts, now);
        verdict.map(|verdict| Screened { verdict, parties }).map_err(|Undecided| Unavailable)
    }

    /// Whether a clean transaction would get through now. A policy that fails open has asked to
    /// keep its traffic during an outage.
    pub(crate) fn is_ready(&self) -> bool {
        self.policy.on_unavailable != Decision::Reject || self.directory.can_clear(Timestamp::now())
    }
}
