//! Keeps all that is derived from the sources up to date.

use std::{collections::BTreeSet, mem, sync::Arc};

use jiff::Timestamp;

use super::{Directory, Domains, Version, document::Document, index::Index, remote::Remote};
use crate::support::{metrics::count, sync::compute};

/// The versions of the entries that were last published.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Versions {
    public: Version,
    all: Version,
}

impl Directory {
    /// Screening does not wait for this: it reads the sources themselves.
    pub(crate) async fn publish(&self) {
        let mut published = self.published.lock().await;
        let snapshot = self.snapshot();
        let versions = Versions { public: Version::of(&snapshot.public), all: snapshot.version() };
        let merged = match snapshot.public.as_slice() {
            [only] => Arc::clone(only),
            _ if published.public == versions.public => self.merged.load_full(),
            all => {
                let all = all.to_vec();
                compute(move || merge(&all)).await
            }
        };
        // No await until all is in step: an admin request may be dropped at any.
        self.merged.store(Arc::clone(&merged));
        let has_changed = mem::replace(&mut *published, versions) != versions;
        self.republished.notify_one();
        self.report_last_sync();
        if has_changed {
            let conflicts = Arc::clone(&self.conflicts);
            let is_whole = !self.lacks_a_mirror();
            let is_loaded = self.is_loaded();
            self.metrics.directory_entries.set(count(merged.entries().len()));
            self.metrics.list_entries.set(count(snapshot.private_entries()));
            tracing::info!(version = versions.all.to_string(), "the directory has changed");
            compute(move || conflicts.log_all(&snapshot, is_whole, is_loaded)).await;
        }
    }

    pub(super) async fn publish_references(&self) {
        // So that an older union never replaces a newer one.
        let _publishing = self.publishing_references.lock().await;
        let lists = Vec::from_iter(self.domain_sources().map(|(_, domains)| domains));
        let domains = match lists.as_slice() {
            [only] => Arc::clone(only),
            _ => compute(move || Arc::new(union(&lists))).await,
        };
        self.metrics.blocked_domains.set(count(domains.len()));
        self.domains.store(domains);
        let lists = self.asset_lists.iter().filter_map(|list| list.loaded.load_full());
        self.assets.store(Arc::new(lists.flat_map(|list| list.assets.clone()).collect()));
    }

    pub(crate) fn public_entries(&self) -> usize {
        self.merged.load().entries().len()
    }

    /// When the stalest source was last read well.
    pub(crate) fn read_at(&self) -> Option<Timestamp> {
        let documents = self.files.iter().chain(&self.lists).map(Document::read_at);
        documents.chain(self.remotes.iter().map(Remote::read_at)).min().flatten()
    }

    pub(super) fn report_last_sync(&self) {
        self.metrics.directory_last_sync.set(self.read_at().unwrap_or_default().as_second() as f64);
    }
}

fn union(lists: &[Arc<Domains>]) -> Domains {
    BTreeSet::from_iter(lists.iter().flat_map(|list| list.iter()).map(Box::from)).into()
}

fn merge(indexes: &[Arc<Index>]) -> Arc<Index> {
    Arc::new(indexes.iter().flat_map(|index| index.entries()).cloned().collect())
}

#[cfg(test)]
mod tests {
    use std::{pin::pin, sync::mpsc};

    use futures_util::FutureExt;

    use super::*;
    use crate::{
        directory::{DirectoryConfig, Source, StoredEntries},
        lists::{EntryKey, ListEntry, Scope},
        policy::{Listing, Policy, builtin_text},
        support::{metrics::Metrics, net::tls_config},
        transaction::{Address, fixtures::g},
    };

    #[test]
    fn entries_are_sorted_on_another_thread() {
        let mut runtime = tokio::runtime::Builder::new_current_thread();
        runtime.max_blocking_threads(1).enable_all().build().unwrap().block_on(async {
            let file = Source::Sample(format!("address,tags\n{},malicious", g(2)));
            let config = DirectoryConfig::new(vec![file], tls_config(None).unwrap());
            let (policy, _) =
                Policy::parse(builtin_text("default").unwrap(), Timestamp::MIN).unwrap();
            let metrics = Arc::new(Metrics::new().unwrap());
            let directory = Directory::open(config, &[policy.into()], metrics).await.unwrap();
            let key = EntryKey { address: Address::Account([3; 32]).into(), scope: Scope::Account };
            let entry = ListEntry { key, listing: Listing::default() };
            directory.adopt(StoredEntries::new(Vec::new(), vec![(entry, Timestamp::MIN)]));

            let (release, released) = mpsc::channel::<()>();
            tokio::task::spawn_blocking(move || released.recv());
            let mut publishing = pin!(directory.publish());
            assert!((&mut publishing).now_or_never().is_none());
            assert_eq!(directory.merged.load().len(), 1);
            drop(release);
            publishing.await;
            assert_eq!(directory.merged.load().len(), 2);
        });
    }
}
