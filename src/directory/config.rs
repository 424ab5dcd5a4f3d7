//! Where entries come from, and how they are kept.

use std::{
    fmt,
    num::NonZeroU32,
    path::{Path, PathBuf},
    str::FromStr,
    time::Duration,
};

use anyhow::{Context, bail, ensure};
use http::HeaderValue;

use crate::{net::SecretUrl, policy::misspelt_tag};

pub(crate) const DEFAULT_SOURCE: &str = "https://api.stellar.expert/explorer/directory";

pub(crate) struct Config {
    pub(crate) sources: Vec<Source>,
    pub(crate) lists: Vec<List>,
    /// In place of the URL sources' own.
    pub(crate) blocked_domains: Option<PathBuf>,
    pub(crate) mode: Mode,
    pub(crate) refresh: Duration,
    pub(crate) max_age: Duration,
    /// Requests a second to each URL source.
    pub(crate) rate: NonZeroU32,
    /// The percentage of its entries that a source may lose in one read.
    pub(crate) max_shrink: u8,
    /// `Authorization` for the first URL source.
    pub(crate) key: Option<HeaderValue>,
    /// Where mirrors are saved; `None` keeps them in memory alone.
    pub(crate) data_dir: Option<PathBuf>,
    pub(crate) tls: rustls::ClientConfig,
}

impl Config {
    pub(crate) const DEFAULT_REFRESH: Duration = Duration::from_mins(10);
    pub(crate) const DEFAULT_MAX_AGE: Duration = Duration::from_hours(24);
    /// The rate that SEP-37's first draft allows.
    pub(crate) const DEFAULT_RATE: NonZeroU32 = NonZeroU32::new(5).unwrap();
    pub(crate) const DEFAULT_MAX_SHRINK: u8 = 10;

    pub(crate) fn new(sources: Vec<Source>, tls: rustls::ClientConfig) -> Self {
        Self {
            sources,
            lists: Vec::new(),
            blocked_domains: None,
            mode: Mode::Mirror,
            refresh: Self::DEFAULT_REFRESH,
            max_age: Self::DEFAULT_MAX_AGE,
            rate: Self::DEFAULT_RATE,
            max_shrink: Self::DEFAULT_MAX_SHRINK,
            key: None,
            data_dir: None,
            tls,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Mode {
    /// Keep the whole directory in memory
    Mirror,
    /// Ask the source about each new address
    Lookup,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Source {
    Url(SecretUrl),
    /// A file, or a checkout of StellarExpert's public-directory.
    Path(PathBuf),
    /// The content of a file.
    Sample(String),
}

/// A private list: each address in it gets the tag.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct List {
    pub(crate) tag: String,
    pub(crate) source: Source,
}

impl FromStr for Source {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> anyhow::Result<Self> {
        ensure!(!text.is_empty(), "a file or URL is needed");
        if text.contains("://") {
            return Ok(Self::Url(text.parse()?));
        }
        // Taken for a path, a URL that lacks its scheme would be printed whole, key and all.
        let host = text
            .split_once(['/', '?'])
            .map(|(first, _)| first)
            .filter(|first| first.contains(['.', ':']));
        let absent = |path: &str| !Path::new(path).exists();
        ensure!(
            !(host.is_some_and(absent) || text.contains(['?', '&', '=']) && absent(text)),
            "it is neither a file that exists, nor a URL that starts with http:// or https://"
        );
        Ok(Self::Path(text.into()))
    }
}

impl FromStr for List {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> anyhow::Result<Self> {
        let is_tag = |tag: &str| {
            !tag.is_empty() && tag.chars().all(|c| c.is_alphanumeric() || "-_".contains(c))
        };
        let (tag, source) = (text.split_once('=').filter(|(tag, _)| is_tag(tag)))
            .context("write TAG=FILE or TAG=URL with one tag, as in malicious=blocked.txt")?;
        let tag = tag.to_lowercase();
        if let Some(meant) = misspelt_tag(&tag) {
            bail!("the tag `{tag}` would match no rule; did you mean `{meant}`?");
        }
        Ok(Self { tag, source: source.parse()? })
    }
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Url(url) => url.fmt(f),
            Self::Path(path) => path.display().fmt(f),
            Self::Sample(_) => f.write_str("the sample directory"),
        }
    }
}
