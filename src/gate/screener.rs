//! The one path from an envelope to a verdict: parties, then facts, then the policy.

use std::sync::Arc;

use jiff::Timestamp;
use serde::Serialize;
use tokio::{sync::Mutex, time::Instant};

use super::{
    allow_lists,
    ledger_facts::{self, Learned},
    local_facts,
    names::Names,
    overrides::Overrides,
    policies::{Policies, PolicySlot},
};
use crate::{
    controls::Standing,
    directory::{Config, Directory, PATIENCE, Priority, Snapshot, Version},
    ledger::Ledger,
    policy::{Case, Evaluation, Facts, Policy, Undecided, Verdict},
    store::{Store, StoreError},
    support::metrics::Metrics,
    transaction::{Address, AnyAddress, Debit, Envelope, Network, Party},
    trust::Scorer,
    upstream::Upstreams,
};

/// Turns an envelope into a verdict. `serve`, `check`, `replay` and the library all use it, so
/// they cannot disagree.
pub(crate) struct Screener {
    pub(crate) policies: Policies,
    /// Locked while a policy is replaced, since the tags that lists imply depend on all of them.
    replacing: Mutex<()>,
    pub(crate) directory: Arc<Directory>,
    /// Without a Horizon or RPC, the rules that would ask go by the directory alone.
    ledger: Option<Ledger>,
    pub(super) overrides: Overrides,
}

/// A verdict, with all the parties that were checked.
#[derive(Serialize)]
pub(crate) struct Screened {
    #[serde(flatten)]
    pub(crate) verdict: Verdict,
    pub(crate) parties: Vec<Party<AnyAddress>>,
    /// Whether a freeze would stop it now. Only a preview tells.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) frozen: bool,
    /// Its memo and its muxed ids, by which its record is to be found.
    #[serde(skip)]
    pub(crate) memos: Vec<String>,
    #[serde(skip)]
    pub(crate) debits: Vec<Debit>,
    #[serde(skip)]
    pub(crate) names: Names,
    /// What it was judged by.
    #[serde(skip)]
    pub(crate) policy: Arc<Policy>,
    #[serde(skip)]
    pub(crate) directory_version: Version,
}

impl Screener {
    pub(crate) async fn open(
        policies: Policies,
        config: Config,
        upstreams: Option<Arc<Upstreams>>,
        metrics: Arc<Metrics>,
    ) -> anyhow::Result<Self> {
        let ledger = upstreams.map(|upstreams| Ledger::new(&upstreams, config.refresh, &metrics));
        let overrides = Overrides::new(config.max_age, &metrics);
        let directory = Arc::new(Directory::open(config, &policies.all(), metrics).await?);
        let screener = Self { policies, replacing: Mutex::default(), directory, ledger, overrides };
        screener.log_what_lists_do();
        Ok(screener)
    }

    /// At no moment does a list lack a tag that a policy in force needs it to have.
    pub(super) async fn replace_policy(
        &self,
        slot: &PolicySlot,
        policy: Arc<Policy>,
    ) -> anyhow::Result<()> {
        let _replacing = self.replacing.lock().await;
        self.directory.imply_tags(&[self.policies.all(), vec![policy.clone()]].concat()).await?;
        self.policies.replace(slot, policy);
        self.directory.imply_tags(&self.policies.all()).await?;
        self.log_what_lists_do();
        Ok(())
    }

    /// The main one.
    pub(crate) fn policy(&self) -> Arc<Policy> {
        self.policies.main.get()
    }

    /// When this returns, every override made before the call holds.
    pub(crate) async fn read_overrides(&self, store: &Store) -> Result<(), StoreError> {
        self.overrides.read(store, &self.directory).await
    }

    /// Never returns.
    pub(crate) async fn follow_overrides(&self, store: &Store) {
        self.overrides.follow(store, &self.directory).await;
    }

    /// The reasons of the live exceptions for `address`, from the policies and from the store.
    pub(crate) fn exceptions_for(&self, address: Address) -> Vec<String> {
        let (stored, address, mut reasons) =
            (self.overrides.exceptions(), address.into(), Vec::new());
        for (place, policy) in self.policies.all().iter().enumerate() {
            let stored = (place == 0).then_some(&*stored);
            let live = policy.exceptions_for(&address, stored, Timestamp::now());
            reasons.extend(live.map(|exception| exception.reason.clone()));
        }
        reasons
    }

    pub(crate) fn scorer(&self, priority: Priority) -> Scorer<'_> {
        let histories = self.ledger.as_ref().map(Ledger::histories);
        Scorer { directory: &self.directory, histories, policy: self.policy(), priority }
    }

    pub(crate) fn ledger(&self) -> Option<&Ledger> {
        self.ledger.as_ref()
    }

    /// Under the main policy. Each limit counts this transaction alone.
    pub(crate) async fn screen(
        &self,
        envelope: &Envelope,
        network: Network,
    ) -> Result<Screened, Undecided> {
        self.screen_given(envelope, network, self.policies.main.in_force(), &Standing::default())
            .await
    }

    pub(crate) async fn screen_given(
        &self,
        envelope: &Envelope,
        network: Network,
        policy: Arc<Policy>,
        standing: &Standing,
    ) -> Result<Screened, Undecided> {
        self.require_a_mirror(&policy)?;
        let (now, deadline) = (Timestamp::now(), Instant::now() + PATIENCE);
        let mut case = Case::new(envelope, network, &policy.needs);
        case.facts.used = standing.used.clone();
        case.facts.unanswered_payment = standing.repeats.map(|earlier| earlier.hash);
        case.facts.fails_closed = policy.on_unavailable.stops_transaction();
        case.facts.exceptions = Some(self.overrides.exceptions());
        let snapshot = self
            .consult(case.parties.addresses(), &mut case.facts, Priority::Screening, now, deadline)
            .await;
        case.parties.search_long_values(|key| snapshot.has(key), |one| snapshot.has_ethereum(one));
        // Only the directory can say whether a customer's entry covers the account that bytes name.
        let in_doubt = |one: &Address| {
            case.facts.lacks_a_mirror && snapshot.has_customers(*one, &policy.needs.listed_tags)
        };
        let in_bytes = Vec::from_iter(case.parties.stellar_candidates().filter(in_doubt));
        if !in_bytes.is_empty() {
            let (addresses, facts) = (in_bytes.into_iter(), &mut case.facts);
            Box::pin(self.consult(addresses, facts, Priority::Screening, now, deadline)).await;
        }
        local_facts::gather(&mut case, &snapshot, &self.directory, &policy);
        local_facts::similar_payees(&mut case, &self.overrides.imitated_payees());
        if !policy.active_needs.allowing_tags.is_empty() {
            allow_lists::gather(
                &mut case,
                &self.directory,
                self.overrides.entered(now).as_deref(),
                now,
            );
        }

        let mut evaluation = Evaluation::new(&policy, &case, now);
        let questions = evaluation.questions(&case)?;
        if !questions.is_empty() {
            let scorer = Scorer { policy: Arc::clone(&policy), ..self.scorer(Priority::Screening) };
            let ledger = self.ledger.as_ref();
            let asking = ledger_facts::gather(&mut case, questions, ledger, scorer, deadline);
            let Learned { topics, addresses } = Box::pin(asking).await;
            if !addresses.is_empty() {
                self.consult(
                    addresses.into_iter(),
                    &mut case.facts,
                    Priority::Screening,
                    now,
                    deadline,
                )
                .await;
            }
            evaluation.revise(&case, &topics);
        }
        let verdict = evaluation.verdict(&case, envelope.hash(network))?;
        Ok(Screened {
            verdict,
            frozen: false,
            memos: envelope.memos(&case.parties),
            debits: case.take_debits(),
            parties: case.parties.into_vec(),
            names: Names { assets: case.assets, listings: case.facts.public },
            policy,
            directory_version: snapshot.version(),
        })
    }

    pub(super) async fn consult(
        &self,
        addresses: impl Iterator<Item = Address> + Clone,
        facts: &mut Facts,
        priority: Priority,
        now: Timestamp,
        deadline: Instant,
    ) -> Snapshot {
        if !self.overrides.can_prove_unlisted(now) {
            facts.unchecked.extend(addresses.clone());
        }
        self.directory.consult(addresses, facts, priority, now, deadline).await
    }

    /// Failing open is for an outage, in which an old mirror still blocks. With none, a policy
    /// that enforces would let every listed address through.
    pub(super) fn require_a_mirror(&self, policy: &Policy) -> Result<(), Undecided> {
        let enforces = || policy.rules.iter().any(|rule| rule.action.stops_transaction());
        if self.directory.awaits_a_mirror() && enforces() {
            return Err(Undecided::NoMirror);
        }
        Ok(())
    }

    /// Whether a clean transaction would get through now. A policy that fails open has asked to
    /// keep its traffic during an outage.
    pub(crate) fn is_ready(&self) -> bool {
        let fails_open = self.policies.any(|policy| !policy.on_unavailable.stops_transaction());
        !self.directory.awaits_a_mirror() && (fails_open || self.can_prove_unlisted())
    }

    /// Whether every directory and list can answer now.
    pub(crate) fn can_prove_unlisted(&self) -> bool {
        let now = Timestamp::now();
        self.directory.can_prove_unlisted(now) && self.overrides.can_prove_unlisted(now)
    }
}
