//! Gathers the facts about a transaction, a deposit or a lone address, once, and has them judged.

mod addresses;
mod allow_lists;
mod deposits;
mod ledger;
mod local;
mod signers;

use std::sync::Arc;

use foldhash::HashSet;
use futures_util::FutureExt;
use jiff::Timestamp;
use serde::{Serialize, Serializer};
use tokio::time::Instant;

pub(crate) use self::{
    addresses::{AddressVerdict, ENVELOPES_AT_ONCE, screened_at_once},
    deposits::Advice,
};
use super::{outcome::Unscreened, screener::Screener};
use crate::{
    directory::{PATIENCE, Priority, Snapshot, Version},
    policy::{Case, Facts, Policy, Question, Standing, Undecided, Verdict, judge},
    transaction::{Address, AnyAddress, Envelope, Network, Party},
    trust::Scorer,
};

/// A transaction with all its facts, and its verdict.
pub(crate) struct Screened {
    pub(crate) case: Case,
    pub(crate) verdict: Verdict,
    pub(super) directory_version: Version,
    /// Whether a freeze would stop it now. Only a preview tells.
    pub(crate) frozen: bool,
    /// Those that pay a frozen address.
    pub(super) frozen_operations: Vec<usize>,
}

/// The look-ups for one case, which share a deadline.
struct Inquiry<'a> {
    screener: &'a Screener,
    priority: Priority,
    now: Timestamp,
    deadline: Instant,
}

impl Screener {
    /// The verdict takes nothing to be used, unanswered or approved.
    pub(crate) async fn screen(
        &self,
        envelope: Envelope,
        network: Network,
        policy: Arc<Policy>,
    ) -> Result<Screened, Unscreened> {
        self.screen_case(Case::new(envelope, network, policy, Timestamp::now())).await
    }

    pub(crate) async fn screen_case(&self, mut case: Case) -> Result<Screened, Unscreened> {
        let inquiry = self.inquiry_at(Priority::Screening, case.now);
        match inquiry.screen(&mut case).await {
            Ok((verdict, directory_version)) => Ok(Screened {
                case,
                verdict,
                directory_version,
                frozen: false,
                frozen_operations: Vec::new(),
            }),
            Err(cause) => Err(Unscreened::Undecided(case.hash, cause)),
        }
    }

    /// What the directories say of `address`, for `recall`. Without a mirror, nothing in memory
    /// tells whether it is an exchange's.
    pub(crate) async fn public_facts(&self, address: Address) -> Facts {
        let Inquiry { priority, now, deadline, .. } = self.inquiry(Priority::Browse);
        let mut facts = Facts::default();
        self.directory.consult([address].into_iter(), &mut facts, priority, now, deadline).await;
        let Facts { public, unchecked, .. } = facts;
        Facts { public, unchecked, fails_closed: true, ..Facts::default() }
    }

    /// An earlier transaction, with what `snapshot` lists and what is `known`. Asks nobody.
    pub(crate) fn recall(
        &self,
        envelope: Envelope,
        network: Network,
        snapshot: &Snapshot,
        known: &Facts,
    ) -> Case {
        let mut case = Case::new(envelope, network, self.policy(), Timestamp::now());
        case.facts = Facts { exceptions: Some(self.overrides.exceptions()), ..known.clone() };
        case.assets.pin(&snapshot.assets);
        case.parties.addresses().for_each(|address| snapshot.note(address, &mut case.facts));
        snapshot.note_customers(|| case.envelope.customers(&case.parties), &mut case.facts);
        case
    }

    fn inquiry(&self, priority: Priority) -> Inquiry<'_> {
        self.inquiry_at(priority, Timestamp::now())
    }

    fn inquiry_at(&self, priority: Priority, now: Timestamp) -> Inquiry<'_> {
        Inquiry { screener: self, priority, now, deadline: Instant::now() + PATIENCE }
    }
}

impl Inquiry<'_> {
    async fn screen(&self, case: &mut Case) -> Result<(Verdict, Version), Undecided> {
        let screener = self.screener;
        let snapshot = self.begin(case.parties.addresses(), &mut case.facts, &case.policy).await?;
        case.assets.pin(&snapshot.assets);
        let in_doubt = local::search_bytes(case, &snapshot);
        if !in_doubt.is_empty() {
            Box::pin(self.look_up(in_doubt.into_iter(), &mut case.facts)).await;
        }
        local::gather(case, &snapshot, screener);

        let mut verdict = judge(&*case, &Standing::default())?;
        self.ask_the_ledger(case, &mut verdict).await?;
        // The issuer behind a token may have a home domain.
        if !case.assets.tokens.is_empty() {
            let asked = HashSet::from_iter(case.facts.unanswered.iter().map(|one| one.topic));
            let is_new =
                |one: &Question| one.party.is_trusted_by_call && !asked.contains(&one.topic);
            verdict.questions.retain(is_new);
            self.ask_the_ledger(case, &mut verdict).await?;
        }
        Ok((verdict, snapshot.version()))
    }

    /// Has the verdict's questions answered, and judges again if that brings anything.
    async fn ask_the_ledger(
        &self,
        case: &mut Case,
        verdict: &mut Verdict,
    ) -> Result<(), Undecided> {
        if verdict.questions.is_empty() {
            return Ok(());
        }
        let screener = self.screener;
        let questions = std::mem::take(&mut verdict.questions);
        let scorer = Scorer { policy: Arc::clone(&case.policy), ..screener.scorer(self.priority) };
        let asking = ledger::gather(case, questions, screener.ledger(), scorer, self.deadline);
        let learned = asking.boxed().await;
        if !learned.addresses.is_empty() {
            Box::pin(self.look_up(learned.addresses.into_iter(), &mut case.facts)).await;
        }
        if learned.is_news {
            *verdict = judge(&*case, &Standing::default())?;
        }
        Ok(())
    }

    /// The facts that every case needs: the exceptions, and what is listed of its `parties`.
    async fn begin(
        &self,
        parties: impl Iterator<Item = Address> + Clone,
        facts: &mut Facts,
        policy: &Policy,
    ) -> Result<Snapshot, Undecided> {
        // Failing open is for an outage, in which an old mirror still blocks. With none, a policy
        // that enforces would let every listed address through.
        let enforces = || policy.rules.iter().any(|rule| rule.action.stops_transaction());
        if self.screener.directory.awaits_a_mirror() && enforces() {
            return Err(Undecided::NoMirror);
        }
        facts.fails_closed = policy.on_unavailable.stops_transaction();
        facts.exceptions = Some(self.screener.overrides.exceptions());
        let snapshot = self.look_up(parties, facts).await;
        facts.listed_assets = Some(Arc::clone(&snapshot.assets));
        Ok(snapshot)
    }

    async fn look_up(
        &self,
        addresses: impl Iterator<Item = Address> + Clone,
        facts: &mut Facts,
    ) -> Snapshot {
        let Self { screener, priority, now, deadline } = *self;
        if !screener.overrides.can_prove_unlisted(now) {
            facts.unchecked.extend(addresses.clone());
        }
        screener.directory.consult(addresses, facts, priority, now, deadline).await
    }
}

/// The verdict, with all the parties that were checked.
impl Serialize for Screened {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        /// The answer to a check.
        #[derive(Serialize)]
        struct Shown<'a> {
            #[serde(flatten)]
            verdict: &'a Verdict,
            parties: Vec<Party<AnyAddress>>,
            #[serde(skip_serializing_if = "std::ops::Not::not")]
            frozen: bool,
            #[serde(skip_serializing_if = "<[_]>::is_empty")]
            frozen_operations: &'a [usize],
        }
        let Self { case, verdict, frozen, frozen_operations, .. } = self;
        Shown { verdict, parties: case.parties.to_vec(), frozen: *frozen, frozen_operations }
            .serialize(serializer)
    }
}
