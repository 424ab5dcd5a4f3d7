//! A list of blocked domains, from a file or a URL.

use std::{fmt, sync::Arc};

use anyhow::{Context, ensure};
use arc_swap::ArcSwapOption;
use jiff::Timestamp;
use tokio::time::timeout;

use super::{
    DirectoryConfig, Domains, Source,
    document::START_PATIENCE,
    fetch::FetchError,
    files::{self, ListReport},
    loaded_source::{LoadedSource, check_size},
    raw::Raw,
    saved_copy::SavedCopy,
};
use crate::support::{
    faults::{Faults, InputKind},
    sync::blocking,
    watched_file::WatchedFile,
};

/// What one `--blocked-domains` names, with the domains last read from it.
pub(super) struct DomainList {
    pub(super) source: Source,
    pub(super) file: Option<WatchedFile>,
    http: reqwest::Client,
    max_shrink: u8,
    /// `None` only for a URL that has not answered yet.
    pub(super) loaded: ArcSwapOption<LoadedDomains>,
    /// Only a download has one.
    copy: Option<SavedCopy>,
    pub(super) failed_at_start: bool,
}

/// One good read.
pub(super) struct LoadedDomains {
    pub(super) domains: Arc<Domains>,
    pub(super) report: ListReport,
    pub(super) read_at: Timestamp,
    /// Of the bytes, so that an unchanged list is not parsed again.
    digest: Option<[u8; 32]>,
}

impl DomainList {
    /// Fails on a bad list, unless it is a URL that has a saved copy or is merely down.
    pub(super) async fn open(
        source: &Source,
        http: &reqwest::Client,
        config: &DirectoryConfig,
        faults: &Faults,
    ) -> anyhow::Result<Self> {
        let (copy, saved) = match (source, &config.data_dir) {
            (Source::Url(url), Some(dir)) => {
                SavedCopy::open(dir, "domains", url.expose().as_str().as_bytes(), source.name())
            }
            _ => (None, None),
        };
        let has_copy = saved.is_some();
        let mut list = Self {
            source: source.clone(),
            file: if let Source::Path(path) = source { Some(WatchedFile::new(path)) } else { None },
            http: http.clone(),
            max_shrink: config.max_shrink,
            loaded: ArcSwapOption::from_pointee(saved.map(|saved| LoadedDomains {
                domains: Arc::new(saved.domains),
                report: ListReport::default(),
                read_at: saved.loaded.read_at,
                digest: None,
            })),
            copy: copy.filter(|_| config.saves_lists),
            failed_at_start: false,
        };
        let outcome = match has_copy {
            true => timeout(START_PATIENCE, list.read()).await.context("no answer").flatten(),
            false => list.read().await,
        };
        faults.note(InputKind::Source, list.to_string(), &outcome);
        list.failed_at_start = outcome.is_err();
        match outcome {
            Err(error) if has_copy => {
                tracing::warn!("cannot read {list}, so their saved copy is in use: {error:#}");
            }
            Err(error) if error.downcast_ref().is_some_and(FetchError::is_transient) => {
                tracing::warn!("cannot read {list} yet: {error:#}");
            }
            outcome => outcome.with_context(|| format!("cannot use {list}"))?,
        }
        Ok(list)
    }

    pub(super) fn domains(&self) -> Arc<Domains> {
        self.loaded.load().as_ref().map(|loaded| Arc::clone(&loaded.domains)).unwrap_or_default()
    }

    /// On failure, the last good data stays.
    pub(super) async fn read(&self) -> anyhow::Result<()> {
        self.refuse_an_allow_list()?;
        if let Some(file) = &self.file {
            file.mark().await;
        }
        let read_at = Timestamp::now();
        let old = self.loaded.load_full();
        let mut raw = Raw::fetch(&self.source, &self.http).await?;
        let known = old.clone();
        let new = blocking(move || {
            let digest = Some(raw.digest()?);
            let (domains, report) = match known.filter(|known| known.digest == digest) {
                Some(known) => (Arc::clone(&known.domains), known.report.clone()),
                None => raw.parse_domains().map(|(d, r)| (Arc::new(d), r))?,
            };
            Ok(Arc::new(LoadedDomains { domains, report, read_at, digest }))
        });
        let new = new.await?;
        let has_changed = old.as_ref().is_none_or(|old| old.digest != new.digest);
        if self.file.is_none() {
            check_size(new.domains.len(), self.domains().len(), self.max_shrink)?;
        }
        self.loaded.store(Some(Arc::clone(&new)));
        if has_changed {
            new.report.log(self);
            match new.domains.len() {
                0 => tracing::warn!("{self} have been emptied"),
                domains => tracing::info!(domains, "read {self}"),
            }
            self.save(new).await;
        }
        Ok(())
    }

    /// Some publishers keep it in a file of its own, which only its name tells from the others.
    fn refuse_an_allow_list(&self) -> anyhow::Result<()> {
        let name = match &self.source {
            Source::Url(url) => url.expose().path().rsplit('/').next().unwrap_or_default().into(),
            other => other.name(),
        };
        let stem = name.split('.').next().unwrap_or_default();
        ensure!(
            !files::is_the_name_of_an_allow_list(stem),
            "its name says that it lists honest sites"
        );
        Ok(())
    }

    async fn save(&self, new: Arc<LoadedDomains>) {
        let Some(copy) = self.copy.clone() else { return };
        let loaded = LoadedSource { index: Arc::default(), read_at: new.read_at };
        if let Err(error) = blocking(move || copy.save(&loaded, &new.domains)).await {
            tracing::error!("cannot save a copy of {self}: {error:#}");
        }
    }
}

impl fmt::Display for DomainList {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the blocked domains in {}", self.source)
    }
}
