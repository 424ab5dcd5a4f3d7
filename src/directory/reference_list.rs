//! A list of blocked domains or of genuine assets, from a file or a URL.

use std::{fmt, sync::Arc};

use anyhow::{Context, ensure};
use arc_swap::ArcSwapOption;
use jiff::Timestamp;
use tokio::time::timeout;

use super::{
    ChosenSource, DirectoryConfig, Domains, Source, distinct,
    document::START_PATIENCE,
    fetch::FetchError,
    loaded_source::{LoadedSource, check_size},
    raw::Raw,
    saved_copy::SavedCopy,
    saved_format::References,
};
use crate::{
    lists::{Choice, ListReport, names_an_allow_list},
    support::{
        faults::{Faults, InputKind},
        sync::blocking,
        watched_file::WatchedFile,
    },
    transaction::Credit,
};

/// What a list has, by the name of its saved copy.
#[derive(Clone, Copy, PartialEq, Eq, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub(super) enum ReferenceKind {
    Domains,
    Assets,
}

/// What one `--blocked-domains` or `--assets` names, with what was last read from it.
pub(super) struct ReferenceList {
    pub(super) kind: ReferenceKind,
    title: String,
    choice: Choice,
    pub(super) source: Source,
    pub(super) file: Option<WatchedFile>,
    http: reqwest::Client,
    max_shrink: u8,
    /// `None` only for a URL that has not answered yet.
    pub(super) loaded: ArcSwapOption<LoadedReferences>,
    /// Only a download has one.
    copy: Option<SavedCopy>,
    pub(super) failed_at_start: bool,
}

/// One good read.
#[derive(Clone, Default)]
pub(super) struct LoadedReferences {
    pub(super) domains: Arc<Domains>,
    pub(super) assets: Vec<Credit>,
    pub(super) report: ListReport,
    pub(super) read_at: Timestamp,
    /// Of the bytes, so that an unchanged list is not parsed again.
    digest: Option<[u8; 32]>,
}

impl LoadedReferences {
    pub(super) fn len(&self) -> usize {
        self.domains.len() + self.assets.len()
    }

    fn parse(raw: Raw, kind: ReferenceKind, choice: &Choice) -> anyhow::Result<Self> {
        Ok(match kind {
            ReferenceKind::Domains => {
                let (domains, report) = raw.parse_domains(choice)?;
                Self { domains: Arc::new(domains), report, ..Self::default() }
            }
            ReferenceKind::Assets => {
                let (assets, report) = raw.parse_assets()?;
                Self { assets, report, ..Self::default() }
            }
        })
    }
}

impl ReferenceList {
    pub(super) async fn open_all(
        kind: ReferenceKind,
        http: &reqwest::Client,
        config: &DirectoryConfig,
        faults: &Faults,
    ) -> anyhow::Result<Vec<Self>> {
        let whole =
            |source: &Source| ChosenSource { source: source.clone(), choice: Choice::default() };
        let (noun, sources) = match kind {
            ReferenceKind::Domains => ("blocked domains", config.blocked_domains.clone()),
            ReferenceKind::Assets => ("assets", config.assets.iter().map(whole).collect()),
        };
        let mut all = Vec::<Self>::new();
        for chosen in &sources {
            let title = format!("the {noun} in {}", chosen.source);
            let title = distinct(title, all.iter().map(|list| &list.title));
            all.push(Self::open((kind, title), chosen, http, config, faults).await?);
        }
        Ok(all)
    }

    /// Fails on a bad list, unless it is a URL that has a saved copy, or one of domains that is
    /// merely down.
    async fn open(
        (kind, title): (ReferenceKind, String),
        ChosenSource { source, choice }: &ChosenSource,
        http: &reqwest::Client,
        config: &DirectoryConfig,
        faults: &Faults,
    ) -> anyhow::Result<Self> {
        let (copy, saved) = match (source, &config.data_dir) {
            (Source::Url(url), Some(dir)) => {
                let identity = [url.expose().as_str(), &choice.text].concat();
                SavedCopy::open(dir, kind.into(), identity.as_bytes(), source.name())
            }
            _ => (None, None),
        };
        let has_copy = saved.is_some();
        let mut list = Self {
            kind,
            title,
            choice: choice.clone(),
            source: source.clone(),
            file: if let Source::Path(path) = source { Some(WatchedFile::new(path)) } else { None },
            http: http.clone(),
            max_shrink: config.max_shrink,
            loaded: ArcSwapOption::from_pointee(saved.map(|saved| LoadedReferences {
                domains: Arc::new(saved.domains),
                assets: saved.assets,
                read_at: saved.loaded.read_at,
                ..LoadedReferences::default()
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
            // Without its assets, a counterfeit deposit would be recorded as clean.
            Err(error)
                if kind == ReferenceKind::Domains
                    && error.downcast_ref().is_some_and(FetchError::is_transient) =>
            {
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
        let kind = self.kind;
        let choice = self.choice.clone();
        let new = blocking(move || {
            let digest = Some(raw.digest()?);
            let parsed = match known.filter(|known| known.digest == digest) {
                Some(known) => Arc::unwrap_or_clone(known),
                None => LoadedReferences::parse(raw, kind, &choice)?,
            };
            Ok(Arc::new(LoadedReferences { read_at, digest, ..parsed }))
        });
        let new = new.await?;
        let has_changed = old.as_ref().is_none_or(|old| old.digest != new.digest);
        if self.file.is_none() {
            check_size(new.len(), old.map_or(0, |old| old.len()), self.max_shrink)?;
        }
        self.loaded.store(Some(Arc::clone(&new)));
        if has_changed {
            new.report.log(self);
            match new.len() {
                0 => tracing::warn!("{self} have been emptied"),
                entries => tracing::info!(entries, "read {self}"),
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
            self.kind == ReferenceKind::Assets || !names_an_allow_list(stem),
            "its name says that it lists honest sites"
        );
        Ok(())
    }

    async fn save(&self, new: Arc<LoadedReferences>) {
        let Some(copy) = self.copy.clone() else { return };
        let loaded = LoadedSource { index: Arc::default(), read_at: new.read_at };
        let save = move || {
            copy.save(&loaded, References { domains: Some(&new.domains), assets: &new.assets })
        };
        if let Err(error) = blocking(save).await {
            tracing::error!("cannot save a copy of {self}: {error:#}");
        }
    }
}

impl fmt::Display for ReferenceList {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.title)
    }
}
