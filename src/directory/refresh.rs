//! Reads the sources again, for as long as the guard runs.

use std::{fmt::Display, time::Duration};

use anyhow::{Context, bail};
use futures_util::future::{OptionFuture, join, join_all, join4};
use jiff::Timestamp;
use tokio::{sync::watch, time::timeout};

use super::{
    Directory, PATIENCE,
    fetch::{FetchError, LONGEST_OUTAGE_WAIT},
    remote::Remote,
};
use crate::support::{faults::InputKind, net::backoff, watched_file::WatchedFile};

const FIRST_RETRY: Duration = Duration::from_secs(1);

/// When a source is read, apart from every refresh period.
#[derive(Default)]
struct Wake<'a> {
    first: Duration,
    file: Option<&'a WatchedFile>,
    reloads: Option<watch::Receiver<()>>,
}

impl Wake<'_> {
    async fn early(&mut self) {
        let change = OptionFuture::from(self.file.map(WatchedFile::changed));
        let reload = OptionFuture::from(self.reloads.as_mut().map(watch::Receiver::changed));
        tokio::select! {
            Some(()) = change => {}
            Some(Ok(())) = reload => {}
            else => std::future::pending().await,
        }
    }
}

impl Directory {
    /// Never returns while there is a source to read.
    pub(crate) async fn keep_fresh(&self) {
        let documents = self.files.iter().chain(&self.lists).map(|document| {
            let wake = self.wake(document.file.as_ref(), document.failed_at_start);
            self.repeat(document, || document.read(), || self.publish(), wake)
        });
        let mirrored = self.remotes.iter().filter(|remote| remote.is_mirrored());
        let mirrors = mirrored.map(|remote| {
            self.repeat(remote, || remote.download(), || self.publish(), Wake::default())
        });
        let looked_up = self.remotes.iter().filter(|remote| !remote.is_mirrored());
        let watchers = looked_up.map(|remote| async move {
            loop {
                remote.watch().await;
                self.report_last_sync();
            }
        });
        let references = self.keep_references_fresh();
        join4(join_all(documents), join_all(mirrors), join_all(watchers), references).await;
    }

    fn wake<'a>(&self, file: Option<&'a WatchedFile>, failed_at_start: bool) -> Wake<'a> {
        let first = if failed_at_start { FIRST_RETRY } else { self.refresh };
        Wake { first, file, reloads: Some(self.reloads.subscribe()) }
    }

    async fn keep_references_fresh(&self) {
        let lists = self.domain_lists.iter().chain(&self.asset_lists).map(|list| {
            let wake = self.wake(list.file.as_ref(), list.failed_at_start);
            self.repeat(list, || list.read(), || self.publish_references(), wake)
        });
        let services = self.domain_services().map(|remote| {
            let read = || remote.download_domains();
            self.repeat(
                remote.title_of_domains(),
                read,
                || self.publish_references(),
                Wake::default(),
            )
        });
        join(join_all(lists), join_all(services)).await;
    }

    /// Tries once for each source that has no fresh mirror, which would have brought them along.
    /// Fails if a list that the operator has named has not answered.
    pub(crate) async fn download_domains(&self) -> anyhow::Result<()> {
        if let Some(list) = self.domain_lists.iter().find(|list| list.loaded.load().is_none()) {
            bail!("cannot read {list}");
        }
        let remotes = self.domain_services();
        for remote in remotes.filter(|remote| remote.fresh_mirror(Timestamp::now()).is_none()) {
            let outcome = timeout(PATIENCE, remote.download_domains()).await;
            if let Err(error) = outcome.context("no answer").flatten() {
                tracing::warn!("cannot read the blocked domains of {remote}: {error:#}");
            }
        }
        self.publish_references().await;
        Ok(())
    }

    /// Downloads each mirror that is missing or too old, once.
    pub(crate) async fn download_mirrors(&self) -> anyhow::Result<()> {
        for remote in self.remotes.iter().filter(|remote| remote.is_mirrored()) {
            if remote.fresh_mirror(Timestamp::now()).is_none() {
                remote.download().await.with_context(|| format!("cannot mirror {remote}"))?;
            }
        }
        self.publish().await;
        Ok(())
    }

    /// How far the download is that screening waits for, if there is one.
    pub(crate) fn download_progress(&self) -> Option<String> {
        self.remotes.iter().find_map(|remote| remote.progress(Timestamp::now()))
    }

    /// Waits until `keep_fresh` has a mirror of each service that needs one.
    pub(crate) async fn until_mirrored(&self) {
        join_all(self.remotes.iter().map(Remote::until_mirrored)).await;
    }

    /// The same, but a failed download ends the wait for its service.
    pub(crate) async fn until_mirrored_or_failed(&self) {
        join_all(self.remotes.iter().map(Remote::until_mirrored_or_failed)).await;
    }

    /// Reads the files and lists again now.
    pub(crate) fn reload(&self) {
        self.reloads.send_replace(());
    }

    async fn repeat<F, P>(
        &self,
        source: impl Display,
        read: impl Fn() -> F,
        publish: impl Fn() -> P,
        mut wake: Wake<'_>,
    ) where
        F: Future<Output = anyhow::Result<()>>,
        P: Future<Output = ()>,
    {
        let mut retries = backoff(FIRST_RETRY, self.refresh);
        let mut wait = wake.first;
        loop {
            timeout(wait, wake.early()).await.ok();
            let outcome = read().await;
            self.metrics.faults.note(InputKind::Source, source.to_string(), &outcome);
            // A list with a flaw has still brought its new entries.
            publish().await;
            wait = match outcome {
                Ok(()) => {
                    retries = backoff(FIRST_RETRY, self.refresh);
                    self.refresh
                }
                Err(error) => {
                    self.metrics.directory_sync_failures.inc();
                    tracing::warn!(
                        "cannot read {source}; its last good data stays in use: {error:#}"
                    );
                    let wait = retries.next().unwrap_or(self.refresh);
                    match error.downcast_ref::<FetchError>().filter(|e| e.is_transient()) {
                        Some(outage) => wait
                            .min(LONGEST_OUTAGE_WAIT)
                            .max(outage.retry_after().unwrap_or_default()),
                        None => wait,
                    }
                }
            };
        }
    }
}
