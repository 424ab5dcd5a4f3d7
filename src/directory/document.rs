//! A source that is read in one piece: a directory file or checkout, or a private list.

use std::{fmt, sync::Arc, time::Duration};

use anyhow::{Context, ensure};
use arc_swap::ArcSwapOption;
use jiff::Timestamp;

use super::{
    Config, Source,
    edition::{Edition, vet},
    fetch::FetchError,
    files::{self, Kind, Parsed},
    index::Index,
    raw::Raw,
};
use crate::{
    policy::{SANCTIONED, Tags, category},
    reload::WatchedFile,
    sync::blocking,
};

pub(super) struct Document {
    pub(super) source: Source,
    pub(super) file: Option<WatchedFile>,
    kind: Kind,
    http: reqwest::Client,
    max_age: Duration,
    max_shrink: u8,
    /// `None` only for a URL that has not answered yet.
    edition: ArcSwapOption<Edition>,
    /// Of the bytes behind `edition`, so that an unchanged source is not parsed again.
    digest: ArcSwapOption<[u8; 32]>,
}

impl Document {
    /// Fails on a bad source. A URL that is merely down leaves the guard unready instead.
    pub(super) async fn open(
        source: &Source,
        list_tag: Option<&str>,
        http: &reqwest::Client,
        config: &Config,
    ) -> anyhow::Result<Self> {
        let document = Self {
            source: source.clone(),
            file: if let Source::Path(path) = source { Some(WatchedFile::new(path)) } else { None },
            kind: list_tag.map_or(Kind::Directory, |tag| Kind::List(list_tags(tag, source))),
            http: http.clone(),
            max_age: config.max_age,
            max_shrink: config.max_shrink,
            edition: ArcSwapOption::empty(),
            digest: ArcSwapOption::empty(),
        };
        match document.read().await {
            Err(error) if error.downcast_ref().is_some_and(FetchError::is_transient) => {
                tracing::warn!("cannot read {document} yet: {error:#}");
            }
            outcome => outcome.with_context(|| format!("cannot use {document}"))?,
        }
        Ok(document)
    }

    /// `None` for a directory.
    pub(super) fn tag(&self) -> Option<&str> {
        let Kind::List(tags) = &self.kind else { return None };
        tags.iter().next()
    }

    pub(super) fn index(&self) -> Option<Arc<Index>> {
        self.edition.load().as_ref().map(|edition| Arc::clone(&edition.index))
    }

    pub(super) fn read_at(&self) -> Option<Timestamp> {
        self.edition.load().as_ref().map(|edition| edition.read_at)
    }

    /// A download ages as a mirror does. A file is the operator's word until it changes.
    pub(super) fn can_clear(&self, now: Timestamp) -> bool {
        let ages = matches!(self.source, Source::Url(_));
        self.edition.load().as_ref().is_some_and(|e| !ages || e.is_fresh(now, self.max_age))
    }

    /// On failure, the last good data stays.
    pub(super) async fn read(&self) -> anyhow::Result<()> {
        if let Some(file) = &self.file {
            file.mark().await;
        }
        let read_at = Timestamp::now();
        let (kind, old) = (self.kind.clone(), self.index());
        let own_list = matches!((&self.source, &kind), (Source::Path(_), Kind::List(_)));
        let mut raw = match &self.source {
            Source::Url(url) => Raw::download(&self.http, url).await?,
            Source::Sample(text) => Raw::Whole { bytes: text.clone().into(), comments: None },
            Source::Path(path) if path.is_dir() && kind == Kind::Directory => {
                let path = path.clone();
                let parsed = blocking(move || files::read_checkout(&path)).await?;
                return self.adopt(parsed, read_at, false);
            }
            Source::Path(path) => {
                let path = path.clone();
                blocking(move || Ok(Raw::read(&path)?)).await?
            }
        };
        let (digest, raw) = blocking(move || Ok((Some(Arc::new(raw.digest()?)), raw))).await?;
        if let Some(index) = old.clone().filter(|_| *self.digest.load() == digest) {
            self.edition.store(Some(Arc::new(Edition { index, read_at })));
            return Ok(());
        }
        // A file is blank while it is being written again, and after a failed download.
        ensure!(
            !(own_list && old.is_some_and(|old| old.len() > 0) && raw.is_blank()),
            "it has no content; to empty a list, leave a # comment in it"
        );
        self.adopt(blocking(move || raw.parse(&kind)).await?, read_at, own_list)?;
        self.digest.store(digest);
        Ok(())
    }

    /// The operator's own list may shrink freely: editing it is their say-so.
    fn adopt(&self, parsed: Parsed, read_at: Timestamp, own_list: bool) -> anyhow::Result<()> {
        let old = self.index();
        if !own_list || parsed.is_published && old.is_some() {
            vet(&parsed.index, old.as_deref(), self.max_shrink)?;
        }
        // Even if the entries are the same: a warning may be about a row that failed to add one.
        parsed.warnings.iter().for_each(|warning| tracing::warn!("{self}: {warning}"));
        let index = old.filter(|old| old.digest == parsed.index.digest).unwrap_or_else(|| {
            tracing::info!(entries = parsed.index.len(), "read {self}");
            Arc::new(parsed.index)
        });
        self.edition.store(Some(Arc::new(Edition { index, read_at })));
        Ok(())
    }
}

/// A plain list of sanctioned addresses says whose sanctions they are only by its name.
fn list_tags(tag: &str, source: &Source) -> Tags {
    let name = match source {
        Source::Url(url) => url.expose().as_str().to_lowercase(),
        other => other.to_string().to_lowercase(),
    };
    let names_ofac = name.split(|c: char| !c.is_alphabetic()).any(|word| word == "ofac");
    [tag].into_iter().chain((tag == SANCTIONED && names_ofac).then_some(category::OFAC)).collect()
}

impl fmt::Display for Document {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.tag() {
            Some(tag) => write!(f, "the {tag} list {}", self.source),
            None => self.source.fmt(f),
        }
    }
}
