//! The policies in force, and the sources of the facts that they judge by.

use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering::Relaxed},
};

use jiff::Timestamp;
use tokio::sync::Mutex;

use super::{
    overrides::Overrides,
    policies::{Policies, PolicySlot},
};
use crate::{
    directory::{Directory, DirectoryConfig, Priority},
    ledger::Ledger,
    policy::{Exception, Policy},
    store::{Store, StoreError},
    support::metrics::Metrics,
    trust::{Scorer, is_only_for_scores},
    upstream::Upstreams,
};

/// `serve`, `check`, `replay` and the library all gather their facts through it, so they cannot
/// disagree.
pub(crate) struct Screener {
    pub(crate) policies: Policies,
    /// Locked while a policy is replaced, since the tags that lists imply depend on all of them.
    replacing: Mutex<()>,
    pub(crate) directory: Arc<Directory>,
    /// Without a Horizon or RPC, the rules that would ask go by the directory alone.
    ledger: Option<Ledger>,
    pub(super) overrides: Overrides,
    submissions: AtomicU64,
}

impl Screener {
    pub(crate) async fn open(
        policies: Policies,
        config: DirectoryConfig,
        upstreams: Option<Arc<Upstreams>>,
        metrics: Arc<Metrics>,
    ) -> anyhow::Result<Self> {
        let ledger = upstreams.map(|upstreams| Ledger::new(&upstreams, config.refresh, &metrics));
        let overrides = Overrides::new(config.max_age, Arc::clone(&metrics));
        let directory = Arc::new(Directory::open(config, &policies.all(), metrics).await?);
        directory.refuse_unused_lists(&policies.all(), is_only_for_scores)?;
        let screener = Self {
            policies,
            replacing: Mutex::default(),
            directory,
            ledger,
            overrides,
            submissions: 0.into(),
        };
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
        self.policies.admit(slot, &policy)?;
        self.directory.imply_tags(&[self.policies.all(), vec![policy.clone()]].concat()).await?;
        self.policies.replace(slot, policy);
        self.directory.imply_tags(&self.policies.all()).await?;
        self.log_what_lists_do();
        Ok(())
    }

    /// How many have come, so that background work can give way to them.
    pub(crate) fn submissions(&self) -> u64 {
        self.submissions.load(Relaxed)
    }

    pub(super) fn count_submission(&self) {
        self.submissions.fetch_add(1, Relaxed);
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

    /// The live exceptions that are `wanted`, from the policies and from the store.
    pub(crate) fn exceptions(&self, wanted: impl Fn(&Exception) -> bool) -> Vec<Exception> {
        let stored = self.overrides.exceptions();
        let policies = self.policies.all();
        let all = policies.iter().flat_map(|policy| policy.own_exceptions());
        let now = Timestamp::now();
        let live = all.chain(stored.values().flatten()).filter(|one| now < one.expires);
        live.filter(|one| wanted(one)).cloned().collect()
    }

    pub(crate) fn scorer(&self, priority: Priority) -> Scorer<'_> {
        let histories = self.ledger.as_ref().map(Ledger::histories);
        Scorer { directory: &self.directory, histories, policy: self.policy(), priority }
    }

    pub(crate) fn ledger(&self) -> Option<&Ledger> {
        self.ledger.as_ref()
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
