//! A source that is read in one piece: a directory file or checkout, or a private list.

use std::{
    fmt,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
    },
    time::Duration,
};

use anyhow::{Context, ensure};
use arc_swap::{ArcSwap, ArcSwapOption};
use jiff::Timestamp;
use tokio::{sync::Mutex, time::timeout};

use super::{
    DirectoryConfig, List, Source,
    fetch::FetchError,
    index::Index,
    loaded_source::{LoadedSource, Shrunk, check_shrinkage},
    raw::Raw,
    saved_copy::SavedCopy,
    saved_format::References,
};
use crate::{
    lists::{self, Blank, ListReport, Parsed, Purpose, Reading},
    policy::implied_tag,
    support::{
        faults::{Faults, InputKind},
        sync::{blocking, compute},
        watched_file::WatchedFile,
    },
    transaction::Customer,
};

/// How long the start waits for a list's URL when there is a saved copy to start from.
pub(super) const START_PATIENCE: Duration = Duration::from_secs(10);

/// A directory file or a list, with the entries last read from it.
pub(super) struct Document {
    pub(super) source: Source,
    pub(super) file: Option<WatchedFile>,
    /// Such as "the malicious list blocked.txt".
    pub(super) title: String,
    reading: Reading,
    http: reqwest::Client,
    max_age: Duration,
    max_shrink: u8,
    /// `None` only for a URL that has not answered yet.
    loaded: ArcSwapOption<LoadedSource>,
    /// Of the last good read.
    pub(super) report: ArcSwap<ListReport>,
    /// Locked while `loaded` is being replaced.
    state: Mutex<State>,
    /// Where a list's copy is saved.
    copy: Option<SavedCopy>,
    /// How many entries it had before it was emptied. Zero if it was not.
    emptied_of: AtomicUsize,
    /// Whether `loaded` is neither the saved copy, nor left from before a file went bad.
    is_current: AtomicBool,
    pub(super) failed_at_start: bool,
}

/// What is remembered from one read to the next.
#[derive(Default)]
struct State {
    /// Of the bytes behind `loaded`, so that an unchanged source is not parsed again.
    digest: Option<[u8; 32]>,
    /// Whether the entries also have the tag that the list's own implies.
    implies: bool,
    is_saved: bool,
}

impl Document {
    /// Not yet read.
    pub(super) fn new(
        source: &Source,
        reading: Reading,
        http: &reqwest::Client,
        config: &DirectoryConfig,
    ) -> Self {
        Self {
            source: source.clone(),
            file: if let Source::Path(path) = source { Some(WatchedFile::new(path)) } else { None },
            title: source.to_string(),
            reading,
            http: http.clone(),
            max_age: config.max_age,
            max_shrink: config.max_shrink,
            loaded: ArcSwapOption::empty(),
            report: ArcSwap::default(),
            state: Mutex::default(),
            copy: None,
            emptied_of: AtomicUsize::new(0),
            is_current: AtomicBool::new(false),
            failed_at_start: false,
        }
    }

    /// Not yet read, but with its saved copy if there is one.
    pub(super) fn of_list(
        list: &List,
        purpose: Purpose,
        http: &reqwest::Client,
        config: &DirectoryConfig,
    ) -> Self {
        let List { tag, source, choice, is_lenient } = list;
        let reading =
            Reading { purpose, tags: list.tags(), choice: choice.clone(), is_lenient: *is_lenient };
        let mut document = Self::new(source, reading, http, config);
        let mark = if choice.text.is_empty() { "" } else { "#" };
        document.title = format!("the {tag} list {source}{mark}{}", choice.text);
        if let Some(dir) = &config.data_dir {
            let (copy, saved) = SavedCopy::open(dir, "list", &list.identity(), list.source.name());
            document.loaded = ArcSwapOption::from_pointee(saved.map(|saved| saved.loaded));
            document.copy = copy.filter(|_| config.saves_lists);
        }
        document
    }

    /// Fails on a bad source, unless the saved copy is there for that kind of failure. A URL that
    /// is merely down, and has no copy, leaves the guard unready.
    pub(super) async fn open(mut self, faults: &Faults) -> anyhow::Result<Self> {
        let has_copy = self.index().is_some();
        let outcome = match has_copy && self.is_download() {
            true => timeout(START_PATIENCE, self.read()).await.context("no answer").flatten(),
            false => self.read().await,
        };
        faults.note(InputKind::Source, self.to_string(), &outcome);
        self.failed_at_start = outcome.is_err();
        match outcome {
            Err(error)
                if has_copy
                    && (self.is_download() || error.is::<Blank>() || error.is::<Shrunk>()) =>
            {
                tracing::warn!("cannot read {self}, so its saved copy is in use: {error:#}");
            }
            Err(error) if error.downcast_ref().is_some_and(FetchError::is_transient) => {
                tracing::warn!("cannot read {self} yet: {error:#}");
            }
            outcome => outcome.with_context(|| format!("cannot use {self}"))?,
        }
        Ok(self)
    }

    /// `None` for a directory.
    pub(super) fn tag(&self) -> Option<&str> {
        self.reading.tags.iter().next()
    }

    pub(super) fn index(&self) -> Option<Arc<Index>> {
        self.loaded.load().as_ref().map(|loaded| Arc::clone(&loaded.index))
    }

    pub(super) fn read_at(&self) -> Option<Timestamp> {
        self.loaded.load().as_ref().map(|loaded| loaded.read_at)
    }

    pub(super) fn emptied_of(&self) -> usize {
        self.emptied_of.load(Relaxed)
    }

    /// A download ages as a mirror does. A file is the operator's word until it changes.
    pub(super) fn can_prove_unlisted(&self, now: Timestamp) -> bool {
        let loaded = self.loaded.load();
        loaded.as_ref().is_some_and(|e| !self.is_download() || e.is_fresh(now, self.max_age))
    }

    /// Entries that are not current may have been taken off since, and allow nobody.
    pub(super) fn allows(&self, customer: &Customer, is_pooled: bool, now: Timestamp) -> bool {
        self.is_current.load(Relaxed)
            && self.can_prove_unlisted(now)
            && self.index().is_some_and(|index| index.allows_since(customer, is_pooled).is_some())
    }

    /// Gives the entries the tag that the list's own implies, or takes it from them.
    pub(super) async fn imply(&self, implies: bool) -> anyhow::Result<()> {
        let mut state = self.state.lock().await;
        state.implies = implies;
        if let Some(loaded) = self.loaded.load_full() {
            let index = self.with_implied_tag(Arc::clone(&loaded.index), implies).await?;
            self.loaded.store(Some(Arc::new(LoadedSource { index, ..*loaded })));
        }
        Ok(())
    }

    /// On failure, the last good data stays. A flawed line holds back only the removals.
    pub(super) async fn read(&self) -> anyhow::Result<()> {
        let outcome = self.replace().await;
        // A download may fail now and then, and ages instead. One that is refused has changed.
        if outcome.as_ref().is_err_and(|error| !error.is::<FetchError>()) {
            self.is_current.store(false, Relaxed);
        }
        outcome
    }

    async fn replace(&self) -> anyhow::Result<()> {
        if let Some(file) = &self.file {
            file.mark().await;
        }
        let read_at = Timestamp::now();
        let known = self.state.lock().await.digest;
        let (digest, mut parsed) = self.fetch(known).await?;

        let mut state = self.state.lock().await;
        let flaw = parsed.as_mut().and_then(|parsed| parsed.flaw.take());
        let takes_additions = self.reading.purpose == Purpose::Block && self.index().is_some();
        let flaw = match flaw {
            Some(flaw) if !takes_additions => return Err(flaw.into()),
            flaw => flaw,
        };
        let index = match parsed {
            Some(parsed) => self.accept(parsed, flaw.is_some(), state.implies, read_at).await?,
            None => self.index().unwrap_or_default(),
        };
        let is_new = self.index().is_none_or(|old| !Arc::ptr_eq(&old, &index));
        let loaded = Arc::new(LoadedSource { index, read_at });
        self.loaded.store(Some(Arc::clone(&loaded)));
        self.is_current.store(true, Relaxed);
        state.digest = digest.filter(|_| flaw.is_none());
        // A download's copy must also show how recently it was confirmed.
        if is_new || !state.is_saved || self.is_download() {
            state.is_saved = self.save(loaded).await;
        }
        flaw.map_or(Ok(()), |flaw| Err(flaw.into()))
    }

    /// The content's digest, and its entries unless that is the `known` one.
    async fn fetch(
        &self,
        known: Option<[u8; 32]>,
    ) -> anyhow::Result<(Option<[u8; 32]>, Option<Parsed>)> {
        let reading = self.reading.clone();
        if let (Source::Path(path), Purpose::Directory) = (self.source.clone(), reading.purpose) {
            let read = move || path.is_dir().then(|| lists::read_checkout(&path)).transpose();
            if let Some(checkout) = blocking(read).await? {
                return Ok((None, Some(checkout)));
            }
        }
        let mut raw = Raw::fetch(&self.source, &self.http).await?;
        blocking(move || {
            let digest = Some(raw.digest()?);
            Ok((digest, (digest != known).then(|| raw.parse(&reading)).transpose()?))
        })
        .await
    }

    /// The operator's own list may shrink freely: editing it is their say-so.
    async fn accept(
        &self,
        Parsed { mut entries, report, is_published, is_blank, .. }: Parsed,
        is_flawed: bool,
        implies: bool,
        read_at: Timestamp,
    ) -> anyhow::Result<Arc<Index>> {
        let old = self.index();
        let was_empty = old.as_ref().is_some_and(|old| old.len() == 0);
        ensure!(!is_blank || was_empty || !self.is_list_file(), Blank);
        // The flawed line may have been one of them.
        let kept = old.clone().filter(|_| is_flawed);
        let index = compute(move || {
            entries.extend(kept.iter().flat_map(|old| old.list_entries()));
            Index::of_list(entries)
        });
        let index = index.await;
        if !self.is_list_file() || is_published {
            check_shrinkage(&index, old.as_deref(), self.max_shrink)?;
        }
        // Even if the entries are the same: a warning may be about a row that failed to add one.
        report.log(self);
        self.report.store(Arc::new(report));
        let name = self.source.name();
        let earlier = old.clone();
        let index = compute(move || index.read_from(name, earlier.as_deref(), read_at)).await;
        let index = self.with_implied_tag(Arc::new(index), implies).await?;
        let before = match old {
            Some(old) if old.digest == index.digest => return Ok(old),
            old => old.map_or(0, |old| old.len()),
        };
        tracing::info!(entries = index.len(), "read {self}");
        self.emptied_of.store(if index.len() == 0 { before } else { 0 }, Relaxed);
        if self.emptied_of() > 0 {
            tracing::warn!(entries_before = before, "{self} has been emptied, and stops nothing");
        }
        Ok(index)
    }

    async fn with_implied_tag(
        &self,
        index: Arc<Index>,
        has_it: bool,
    ) -> anyhow::Result<Arc<Index>> {
        let Some(tag) = self.tag().and_then(implied_tag) else { return Ok(index) };
        blocking(move || Ok(index.retagged(tag, has_it))).await
    }

    /// Says whether the copy is now current. Screening goes on without one.
    async fn save(&self, loaded: Arc<LoadedSource>) -> bool {
        let Some(copy) = self.copy.clone() else { return true };
        let saved = blocking(move || copy.save(&loaded, References::default())).await;
        saved
            .inspect_err(|error| tracing::error!("cannot save a copy of {self}: {error:#}"))
            .is_ok()
    }

    fn is_download(&self) -> bool {
        matches!(self.source, Source::Url(_))
    }

    fn is_list_file(&self) -> bool {
        self.file.is_some() && self.reading.purpose != Purpose::Directory
    }
}

impl fmt::Display for Document {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.title)
    }
}
