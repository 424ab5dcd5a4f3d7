//! Screens money that has come in, and looks again at what has passed when the lists change.

use super::{ledger, local};
use crate::{
    directory::Priority,
    gate::screener::Screener,
    policy::{DepositCase, Finding, Policy, Standing, Undecided, Verdict, judge, listings},
    transaction::{Address, Movement, Network, TransactionHash},
};

/// A verdict on a deposit, and what it rests on.
pub(crate) struct Advice {
    pub(crate) verdict: Verdict,
    /// Whether some directory or list could not answer for one of its parties.
    pub(crate) is_unchecked: bool,
}

impl Screener {
    /// `similar_payee` is a recent payee that starts and ends as the sender does. A payment must
    /// never wait for a deposit, so its look-ups give way.
    pub(crate) async fn screen_deposit(
        &self,
        policy: &Policy,
        deposit: (&Movement, TransactionHash),
        network: Network,
        similar_payee: Option<Address>,
    ) -> Result<Advice, Undecided> {
        let inquiry = self.inquiry(Priority::Browse);
        let mut case = DepositCase::new(deposit, network, policy, inquiry.now);
        let sender = case.movement.sender();
        let snapshot = inquiry.begin(case.parties.addresses(), &mut case.facts, policy).await?;
        local::similar_entries(sender, &mut case.facts, &policy.needs, &snapshot);
        case.facts.similar_payees.extend(sender.zip(similar_payee));

        let mut verdict = judge(&case, &Standing::default())?;
        if !verdict.questions.is_empty() {
            let scorer = self.scorer(inquiry.priority);
            let scoring =
                ledger::gather_trust(&mut case.facts, verdict.questions, &scorer, inquiry.deadline);
            Box::pin(scoring).await;
            verdict = judge(&case, &Standing::default())?;
        }
        Ok(Advice { verdict, is_unchecked: !case.facts.unchecked.is_empty() })
    }

    /// What the `listed` rules find in a deposit now, and whether that may be incomplete.
    pub(crate) async fn listings_in_deposit(
        &self,
        deposit: (&Movement, TransactionHash),
        network: Network,
    ) -> (Vec<Finding>, bool) {
        let policy = self.policy();
        let inquiry = self.inquiry(Priority::Browse);
        let mut case = DepositCase::new(deposit, network, &policy, inquiry.now);
        // One that is unchecked is looked at again.
        case.facts.fails_closed = true;
        case.facts.exceptions = Some(self.overrides.exceptions());
        inquiry.look_up(case.parties.addresses(), &mut case.facts).await;
        (listings(&case), !case.facts.unchecked.is_empty())
    }
}
