//! Tells whose API key a request has, keeps track of how keys are used, and shares out what
//! clients compete for. Knows no HTTP.

mod capacity;
mod client;
mod denial;
mod failures;
mod key_cache;
mod last_use;

use std::{net::IpAddr, sync::Arc};

use jiff::Timestamp;

pub(crate) use self::{
    capacity::{Capacity, NoRoom, Slot},
    client::Client,
    denial::{Denial, why_not_live},
    failures::ListenerName,
    key_cache::{CachedKey, Outdated},
};
use self::{failures::Failures, key_cache::KeyCache, last_use::LastUses};
use crate::{
    store::{ApiKey, Store},
    support::metrics::Metrics,
};

/// All that the listeners need to let a key in or to turn it away.
pub(crate) struct Access {
    pub(crate) keys: KeyCache,
    uses: LastUses,
    failures: Failures,
    store: Store,
}

/// Where a key was tried.
#[derive(Clone, Copy)]
pub(crate) struct SignIn {
    pub(crate) listener: ListenerName,
    pub(crate) address: IpAddr,
}

impl Access {
    pub(crate) async fn open(store: Store, metrics: &Metrics) -> anyhow::Result<Arc<Self>> {
        let keys = KeyCache::open(store.clone()).await?;
        let failures = Failures::new(metrics)?;
        Ok(Arc::new(Self { keys, uses: LastUses::default(), failures, store }))
    }

    pub(crate) fn accept(&self, key: &ApiKey) {
        self.uses.note(&key.hash, Timestamp::now());
    }

    /// Logs and counts it, and takes longer the more often it has happened.
    pub(crate) async fn deny(
        &self,
        attempt: SignIn,
        key: Option<&ApiKey>,
        denial: Denial,
    ) -> Denial {
        self.failures.note(attempt, key.map(|key| key.name.as_str()), &denial).await;
        denial
    }

    /// Never returns.
    pub(crate) async fn upkeep(&self) {
        tokio::join!(self.keys.follow(), self.uses.keep_saving(&self.store));
    }

    pub(crate) async fn close(&self) {
        self.uses.save_all(&self.store).await;
    }
}
