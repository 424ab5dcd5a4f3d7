//! Reads the sources again, for as long as the guard runs.

use std::{fmt::Display, sync::Arc, time::Duration};

use anyhow::Context;
use futures_util::future::{join_all, join3};
use jiff::Timestamp;
use tokio::time::sleep;

use super::{
    Directory,
    document::Document,
    fetch::{FetchError, LONGEST_OUTAGE_WAIT},
    index::Index,
    remote::Remote,
};
use crate::net::Backoff;

const FIRST_RETRY: Duration = Duration::from_secs(1);

impl Directory {
    /// Never returns while there is a source to read.
    pub(crate) async fn keep_fresh(&self) {
        let documents = self.files.iter().chain(&self.lists).map(|document| async move {
            if document.read_at().is_some() {
                sleep(self.refresh).await;
            }
            self.repeat(document, || document.read()).await;
        });
        let mirrored = self.remotes.iter().filter(|remote| remote.is_mirrored());
        let mirrors = mirrored.map(|remote| self.repeat(remote, || remote.download()));
        let watchers = self.remotes.iter().map(|remote| async move {
            loop {
                remote.watch().await;
                self.report_last_sync();
            }
        });
        join3(join_all(documents), join_all(mirrors), join_all(watchers)).await;
    }

    /// Downloads each mirror that is missing or too old, once.
    pub(crate) async fn download_mirrors(&self) -> anyhow::Result<()> {
        for remote in self.remotes.iter().filter(|remote| remote.is_mirrored()) {
            if remote.fresh_mirror(Timestamp::now()).is_none() {
                remote.download().await.with_context(|| format!("cannot mirror {remote}"))?;
            }
        }
        self.publish();
        Ok(())
    }

    async fn repeat<F>(&self, source: &impl Display, read: impl Fn() -> F)
    where
        F: Future<Output = anyhow::Result<()>>,
    {
        let mut backoff = Backoff::new(FIRST_RETRY, self.refresh);
        loop {
            let wait = match read().await {
                Ok(()) => {
                    self.publish();
                    backoff.reset();
                    self.refresh
                }
                Err(error) => {
                    self.metrics.directory_sync_failures.inc();
                    tracing::warn!("cannot read {source}; the last good data stays: {error:#}");
                    let wait = backoff.after_failure();
                    match error.downcast_ref::<FetchError>().filter(|e| e.is_transient()) {
                        Some(outage) => wait
                            .min(LONGEST_OUTAGE_WAIT)
                            .max(outage.retry_after().unwrap_or_default()),
                        None => wait,
                    }
                }
            };
            sleep(wait).await;
        }
    }

    /// Brings all that is derived from the sources up to date. All refreshing happens in one task,
    /// so two calls never overlap.
    pub(super) fn publish(&self) {
        let files = self.files.iter().filter_map(Document::index);
        let public: Vec<_> = files.chain(self.remotes.iter().filter_map(Remote::mirror)).collect();
        let catalogue: Arc<Index> = match public.as_slice() {
            [only] => Arc::clone(only),
            all => Arc::new(all.iter().flat_map(|index| index.entries()).cloned().collect()),
        };
        let mut private_entries = 0;
        for list in self.lists.iter().filter_map(Document::index) {
            private_entries += list.entries().len();
            for entry in list.entries() {
                let public = catalogue.get(&entry.address).map(|public| &public.listing);
                self.conflicts.examine(entry.address, &entry.listing, public);
            }
        }
        let count = |entries: usize| i64::try_from(entries).unwrap_or(i64::MAX);
        let public_entries = catalogue.entries().len();
        self.catalogue.store(catalogue);
        self.metrics.directory_entries.set(count(public_entries));
        self.metrics.list_entries.set(count(private_entries));
        self.report_last_sync();
    }

    fn report_last_sync(&self) {
        let documents = self.files.iter().chain(&self.lists).map(Document::read_at);
        let stalest = documents.chain(self.remotes.iter().map(Remote::read_at)).min().flatten();
        self.metrics.directory_last_sync.set(stalest.unwrap_or_default().as_second() as f64);
    }
}
