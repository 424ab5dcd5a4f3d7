//! Says what each recorded transaction does. That is read from its envelope, and is not stored.

use std::sync::Arc;

use foldhash::HashMap;
use futures_util::{Stream, TryStreamExt};
use jiff::Timestamp;

use super::{Record, Records};
use crate::{
    directory::Snapshot,
    policy::Policy,
    store::Result,
    support::sync::compute,
    transaction::{Credit, Described, KnownAssets},
};

impl Records {
    /// Assets are named as when each decision was made, and addresses as they are in `directory`.
    pub(crate) async fn describe(
        &self,
        records: Vec<Record>,
        directory: Snapshot,
    ) -> Result<Vec<Described<Record>>> {
        let mut pinned = HashMap::default();
        for version in records.iter().map(|record| &record.details.policy_version) {
            if !pinned.contains_key(version) {
                pinned.insert(version.clone(), self.pinned_assets(version).await?);
            }
        }
        let describe = move |record: Record| {
            let details = &record.details;
            let mut known = KnownAssets {
                network: details.network_id,
                pinned: pinned.get(&details.policy_version).cloned().unwrap_or_default(),
                pools: details.pools.clone(),
                tokens: details.tokens.clone(),
            };
            known.pin(&directory.assets);
            let description = record.envelope().map(|envelope| {
                envelope.describe(&known, &|address| directory.trusted_name(&address))
            });
            Described { subject: record, description }
        };
        Ok(compute(move || records.into_iter().map(describe).collect()).await)
    }

    /// As `describe`, page by page.
    pub(crate) fn describe_all<S: Stream<Item = Result<Vec<Record>>> + Send>(
        &self,
        pages: S,
        directory: Snapshot,
    ) -> impl Stream<Item = Result<Vec<Described<Record>>>> + Send + use<S> {
        let log = self.clone();
        pages.and_then(move |records| {
            let log = log.clone();
            let directory = directory.clone();
            async move { log.describe(records, directory).await }
        })
    }

    async fn pinned_assets(&self, policy_version: &str) -> Result<Arc<Vec<Credit>>> {
        let text = self.store.policy(policy_version).await?.unwrap_or_default();
        let policy = Policy::parse(&text, Timestamp::now());
        Ok(policy.map(|(policy, _warnings)| policy.needs.pinned_assets).unwrap_or_default())
    }
}
