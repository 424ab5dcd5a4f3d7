//! What would become of a submission, given what is used and approved. Nothing is counted.

use super::{
    outcome::Unscreened,
    policies::PolicySlot,
    screener::{Screened, Screener},
};
use crate::{
    controls::{Recheck, Settings, Standing},
    decision_log::Records,
    transaction::{Envelope, Network},
};

/// A verdict is made again once for the limits and once for an approval. Further rounds come only
/// from races.
pub(super) const MAX_ROUNDS: usize = 8;

impl Screener {
    pub(crate) async fn preview(
        &self,
        envelope: &Envelope,
        network: Network,
        policy: &PolicySlot,
        records: Option<&Records>,
        settings: &Settings,
    ) -> Result<Screened, Unscreened> {
        let mut standing = Standing::default();
        for _ in 0..MAX_ROUNDS {
            let screened = self.screen_given(envelope, network, policy.in_force(), &standing).await;
            let mut screened =
                screened.map_err(|cause| Unscreened::Undecided(envelope.hash(network), cause))?;
            let intent = screened.intent(envelope, &standing, false);
            screened.frozen = settings.freezes.stop(intent.actors());
            let is_held = intent.payment.as_ref().is_some_and(|payment| payment.hold.is_some());
            let needs_the_log = is_held || intent.must_not_repeat || !intent.measures.is_empty();
            let Some(records) = records.filter(|_| needs_the_log) else { return Ok(screened) };
            let (recheck, waiting) = records.preview(&intent, &settings.scope).await?;
            match recheck {
                Recheck::Stands => {
                    let verdict = &mut screened.verdict;
                    verdict.measures = intent.measures;
                    verdict.approval =
                        waiting.map(Box::new).filter(|_| verdict.decision.stops_transaction());
                    return Ok(screened);
                }
                Recheck::Outdated(new) => standing = new,
                Recheck::Uncounted => return Err(Unscreened::Uncounted),
            }
        }
        Err(Unscreened::Contended)
    }
}
