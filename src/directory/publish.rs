//! Keeps all that is derived from the sources up to date.

use std::sync::Arc;

use jiff::Timestamp;

use super::{Directory, Domains, Version, document::Document, remote::Remote};
use crate::support::{metrics::count, sync::lock};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Versions {
    public: Version,
    all: Version,
}

impl Directory {
    pub(super) fn publish(&self) {
        let mut published = lock(&self.published);
        let snapshot = self.snapshot();
        let versions = Versions { public: Version::of(&snapshot.public), all: snapshot.version() };
        if let [only] = snapshot.public.as_slice() {
            self.merged.store(Arc::clone(only));
        } else if published.public != versions.public {
            let entries = snapshot.public.iter().flat_map(|index| index.entries());
            self.merged.store(Arc::new(entries.cloned().collect()));
        }
        if std::mem::replace(&mut *published, versions) != versions {
            let merged = self.merged.load();
            for entry in snapshot.private.iter().flat_map(|list| list.entries()) {
                let public = merged.get(&entry.address).map(|public| &public.listing);
                self.conflicts.examine(entry.address, &entry.listing, public);
            }
            self.metrics.directory_entries.set(count(merged.entries().len()));
            self.metrics
                .list_entries
                .set(count(snapshot.private.iter().map(|list| list.len()).sum()));
            tracing::info!(version = versions.all.to_string(), "the directory has changed");
        }
        self.republished.notify_one();
        self.report_last_sync();
    }

    pub(super) fn publish_domains(&self) {
        let domains: Arc<Domains> = match &self.domain_file {
            Some(file) => file.domains.load_full(),
            None => {
                let lists: Vec<_> = self.remotes.iter().map(|r| r.domains.load_full()).collect();
                Arc::new(lists.iter().flat_map(|list| list.iter()).collect())
            }
        };
        self.metrics.blocked_domains.set(count(domains.len()));
        self.domains.store(domains);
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
