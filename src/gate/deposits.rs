//! Screens money that has come in, and looks again at what has passed when the lists change.

use jiff::Timestamp;
use tokio::time::Instant;

use super::{Screener, ledger_facts, local_facts};
use crate::{
    directory::{PATIENCE, Priority, Snapshot},
    policy::{Case, DepositCase, Evaluation, Facts, Finding, Policy, Undecided, Verdict},
    transaction::{Address, Envelope, Movement, Network, Parties, Role, TransactionHash},
};

/// A verdict on a deposit, and what it rests on.
pub(crate) struct Advice {
    pub(crate) verdict: Verdict,
    /// Whether some directory or list could not answer for one of its parties.
    pub(crate) is_unchecked: bool,
}

impl Screener {
    /// `similar_payee` is a recent payee that starts and ends as the sender does.
    pub(crate) async fn screen_deposit(
        &self,
        policy: &Policy,
        (movement, hash): (&Movement, TransactionHash),
        network: Network,
        similar_payee: Option<Address>,
    ) -> Result<Advice, Undecided> {
        self.require_a_mirror(policy)?;
        let (now, deadline) = (Timestamp::now(), Instant::now() + PATIENCE);
        let mut case = DepositCase::new(movement, network, &policy.needs);
        case.facts.fails_closed = policy.on_unavailable.stops_transaction();
        let snapshot = self.look_up(&mut case, now, deadline).await;
        local_facts::similar_entries(movement.sender(), &mut case.facts, case.needs, &snapshot);
        case.facts.similar_payees.extend(movement.sender().zip(similar_payee));

        let mut evaluation = Evaluation::new(policy, &case, now);
        let questions = evaluation.questions(&case)?;
        if !questions.is_empty() {
            let scorer = self.scorer(Priority::Browse);
            let scoring = ledger_facts::gather_trust(&mut case.facts, questions, &scorer, deadline);
            let answered = Box::pin(scoring).await;
            evaluation.revise(&case, &answered);
        }
        let verdict = evaluation.verdict(&case, hash)?;
        Ok(Advice { verdict, is_unchecked: !case.facts.unchecked.is_empty() })
    }

    /// What the `listed` rules find in a deposit now, and whether that may be incomplete.
    pub(crate) async fn listings_in_deposit(
        &self,
        movement: &Movement,
        network: Network,
    ) -> (Vec<Finding>, bool) {
        let (policy, now) = (self.policy(), Timestamp::now());
        let mut case = DepositCase::new(movement, network, &policy.needs);
        // One that is unchecked is looked at again.
        case.facts.fails_closed = true;
        self.look_up(&mut case, now, Instant::now() + PATIENCE).await;
        (Evaluation::new(&policy, &case, now).listings(&case), !case.facts.unchecked.is_empty())
    }

    /// What the directories say of `address`, for `listed_parties`. Without a mirror, nothing in
    /// memory tells whether it is an exchange's.
    pub(crate) async fn public_facts(&self, address: Address) -> Facts {
        let (mut facts, now) = (Facts::default(), Timestamp::now());
        let (addresses, deadline) = ([address].into_iter(), Instant::now() + PATIENCE);
        self.directory.consult(addresses, &mut facts, Priority::Browse, now, deadline).await;
        Facts {
            public: facts.public,
            unchecked: facts.unchecked,
            fails_closed: true,
            ..Facts::default()
        }
    }

    /// What the `listed` rules find in a transaction, by `snapshot` and what is `known`.
    pub(super) fn listed_parties(
        &self,
        (envelope, network): (&Envelope, Network),
        snapshot: &Snapshot,
        known: &Facts,
    ) -> (Vec<Finding>, Parties) {
        let policy = self.policy();
        let mut case = Case::new(envelope, network, &policy.needs);
        case.facts = Facts { exceptions: Some(self.overrides.exceptions()), ..known.clone() };
        case.parties.addresses().for_each(|address| snapshot.note(address, &mut case.facts));
        snapshot.note_customers(|| envelope.customers(&case.parties), &mut case.facts);
        (Evaluation::new(&policy, &case, Timestamp::now()).listings(&case), case.parties)
    }

    /// What they find now about those whom it has paid or called.
    pub(crate) fn listed_counterparties(
        &self,
        transaction: (&Envelope, Network),
        known: &Facts,
    ) -> Vec<Finding> {
        let (mut findings, parties) =
            self.listed_parties(transaction, &self.directory.snapshot(), known);
        let is_own =
            |address| parties.in_role(Role::Source).any(|own| Some(own.address) == address);
        findings.retain(|Finding { party, .. }| match party.role {
            Role::Destination | Role::Contract | Role::ContractParty => {
                !is_own(party.address.stellar())
            }
            Role::Source | Role::Signer | Role::Issuer | Role::Other => false,
        });
        findings
    }

    /// A payment must never wait for a deposit, so these look-ups give way.
    async fn look_up(
        &self,
        case: &mut DepositCase<'_>,
        now: Timestamp,
        deadline: Instant,
    ) -> Snapshot {
        case.facts.exceptions = Some(self.overrides.exceptions());
        self.consult(case.parties.addresses(), &mut case.facts, Priority::Browse, now, deadline)
            .await
    }
}
