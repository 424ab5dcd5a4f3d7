//! All that a person is told before signing: the verdict, a simulation, and the tokens' names.

use std::{sync::Arc, time::Duration};

use foldhash::HashSet;
use futures_util::future::{OptionFuture, join};
use tokio::time::Instant;

use super::{gather::Screened, outcome::Unscreened, screener::Screener};
use crate::{
    ledger::LedgerAnswer,
    policy::{Case, MAX_TOKENS, Topic},
    transaction::{Asset, Given, Identity, Simulation, Token},
};

/// A name that comes later is not worth the wait. The amount is then shown in base units.
const PATIENCE_FOR_NAMES: Duration = Duration::from_secs(1);

impl Screener {
    /// `judge` gives the verdict that a submission would get, to which a simulation can only add.
    pub(crate) async fn inspect<F: Future<Output = Result<Screened, Unscreened>>>(
        &self,
        case: Case,
        simulates: bool,
        judge: impl Fn(Case) -> F,
    ) -> Result<Screened, Unscreened> {
        let (envelope, network) = (Arc::clone(&case.envelope), case.network);
        let ledger = self.ledger().filter(|_| simulates && case.given == Given::Transaction);
        let simulation = OptionFuture::from(ledger.map(|one| one.simulate(envelope, network)));
        let (screened, simulation) = join(judge(case), simulation).await;
        let mut screened = screened?;
        if let Some(simulation) = simulation.flatten() {
            screened = with_simulation(screened, simulation, judge).await?;
        }
        self.name_tokens(&mut screened.case).await;
        Ok(screened)
    }

    /// After the verdict, which must not depend on more than a submission's does.
    async fn name_tokens(&self, case: &mut Case) {
        let Some(ledger) = self.ledger() else { return };
        let tokens = case.tokens().into_iter().map(|token| token.address);
        let unknown = tokens.filter(|contract| case.assets.token(*contract).is_none());
        let mut topics = HashSet::from_iter(unknown.map(Topic::Token).take(MAX_TOKENS));
        // Screening has waited for these already.
        case.facts.unanswered.iter().for_each(|asked| _ = topics.remove(&asked.topic));
        for answer in ledger.answers(topics, Instant::now() + PATIENCE_FOR_NAMES).await {
            if let (Topic::Token(contract), LedgerAnswer::Token(identity)) = answer {
                let token = Token::new(contract, Identity::clone(&identity), case.network);
                case.assets.tokens.extend(token);
            }
        }
    }
}

/// Judges again if the simulation has brought a footprint or an asset.
async fn with_simulation<F: Future<Output = Result<Screened, Unscreened>>>(
    mut first: Screened,
    mut simulation: Simulation,
    judge: impl Fn(Case) -> F,
) -> Result<Screened, Unscreened> {
    let prepared = simulation.take_prepared();
    if prepared.is_none() && simulation.changes().iter().all(|one| one.asset == Asset::Native) {
        first.case.add_simulation(simulation);
        return Ok(first);
    }
    let Case { envelope, network, policy, now, texts, .. } = &first.case;
    let envelope = prepared.unwrap_or_else(|| Arc::clone(envelope));
    let mut case = Case::new(envelope, *network, Arc::clone(policy), *now);
    case.texts.clone_from(texts);
    case.add_simulation(simulation);
    match judge(case).await {
        Ok(second) => {
            first.verdict.absorb(second.verdict);
            first.frozen |= second.frozen;
            first.frozen_operations = second.frozen_operations;
            Ok(Screened { case: second.case, ..first })
        }
        // Whatever could not be checked, it would be rejected all the same.
        Err(_) if first.verdict.is_rejection() => {
            first.case.add_simulation(Simulation::Unavailable);
            Ok(first)
        }
        Err(cause) => Err(cause),
    }
}
