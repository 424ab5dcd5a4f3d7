//! Where entries come from, and how they are kept.

use std::{
    fmt,
    num::NonZeroU32,
    path::{self, Path, PathBuf},
    str::FromStr,
    sync::Arc,
    time::Duration,
};

use anyhow::{Context, bail, ensure};
use http::HeaderValue;
use percent_encoding::percent_decode_str;

use crate::{
    lists::Choice,
    policy::{SANCTIONED, Tags, category, misspelt_tag},
    support::net::SecretUrl,
};

pub(crate) const DEFAULT_SOURCE: &str = "https://api.stellar.expert/explorer/directory";

/// Which directories and lists to read, and how to keep them fresh.
pub(crate) struct DirectoryConfig {
    pub(crate) sources: Vec<Source>,
    pub(crate) lists: Vec<List>,
    /// In place of the directory services' own.
    pub(crate) blocked_domains: Vec<ChosenSource>,
    /// SEP-42 lists.
    pub(crate) assets: Vec<Source>,
    pub(crate) mode: Mode,
    pub(crate) refresh: Duration,
    pub(crate) max_age: Duration,
    /// Requests a second to each directory service.
    pub(crate) rate: NonZeroU32,
    /// The percentage of its entries that a source may lose in one read.
    pub(crate) max_shrink: u8,
    /// `Authorization` for the first directory service.
    pub(crate) key: Option<HeaderValue>,
    /// Where mirrors and copies of lists are saved; `None` keeps them in memory alone.
    pub(crate) data_dir: Option<PathBuf>,
    /// Off for a command that runs beside a guard, perhaps as another user: it only reads the copies.
    pub(crate) saves_lists: bool,
    pub(crate) tls: rustls::ClientConfig,
}

impl DirectoryConfig {
    pub(crate) const DEFAULT_REFRESH: Duration = Duration::from_mins(10);
    pub(crate) const DEFAULT_MAX_AGE: Duration = Duration::from_hours(24);
    /// The rate that SEP-37's first draft allows.
    pub(crate) const DEFAULT_RATE: NonZeroU32 = NonZeroU32::new(5).unwrap();
    pub(crate) const DEFAULT_MAX_SHRINK: u8 = 10;

    pub(crate) fn new(sources: Vec<Source>, tls: rustls::ClientConfig) -> Self {
        Self {
            sources,
            lists: Vec::new(),
            blocked_domains: Vec::new(),
            assets: Vec::new(),
            mode: Mode::Mirror,
            refresh: Self::DEFAULT_REFRESH,
            max_age: Self::DEFAULT_MAX_AGE,
            rate: Self::DEFAULT_RATE,
            max_shrink: Self::DEFAULT_MAX_SHRINK,
            key: None,
            data_dir: None,
            saves_lists: false,
            tls,
        }
    }
}

/// How a directory service is consulted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Mode {
    /// Keep the whole directory in memory
    Mirror,
    /// Ask the directory service about each new address
    Lookup,
}

/// Where a directory or a list comes from.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Source {
    Url(SecretUrl),
    /// A file, or a checkout of StellarExpert's public-directory.
    Path(PathBuf),
    /// The content of a file.
    Sample(String),
}

/// A source, and what is to be read of it.
#[derive(Debug, Clone)]
pub(crate) struct ChosenSource {
    pub(super) source: Source,
    pub(super) choice: Choice,
}

/// A private list: each address in it gets the tag.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct List {
    pub(crate) tag: String,
    pub(crate) source: Source,
    pub(super) choice: Choice,
    /// Whether it is somebody else's, so that a flawed line is skipped.
    pub(super) is_lenient: bool,
}

impl FromStr for Source {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> anyhow::Result<Self> {
        ensure!(!text.is_empty(), "a file or URL is needed");
        if text.contains("://") {
            return Ok(Self::Url(text.parse()?));
        }
        refuse_schemeless_url(text, Path::new(""))?;
        Ok(Self::Path(text.into()))
    }
}

/// Taken for a path in `dir`, such a URL would be printed whole, key and all.
pub(crate) fn refuse_schemeless_url(text: &str, dir: &Path) -> anyhow::Result<()> {
    let host = text.split_once(['/', '?']).map(|(first, _)| first);
    let host = host.filter(|first| first.contains(['.', ':']));
    let absent = |path: &str| !dir.join(path).exists();
    ensure!(
        !(host.is_some_and(absent) || text.contains(['?', '&', '=']) && absent(text)),
        "it is neither a file that exists, nor a URL that starts with http:// or https://"
    );
    Ok(())
}

impl FromStr for ChosenSource {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> anyhow::Result<Self> {
        let (source, choice) = split_column(text);
        let choice = choice.map(|text| text.parse()).transpose()?.unwrap_or_default();
        Ok(Self { source: source.parse()?, choice })
    }
}

impl FromStr for List {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> anyhow::Result<Self> {
        let (tag, source) = (text.split_once('=').filter(|(tag, _)| is_tag(tag)))
            .context("write TAG=FILE or TAG=URL with one tag, as in malicious=blocked.txt")?;
        let tag = list_tag(tag)?;
        let ChosenSource { source, choice } = source.parse()?;
        Ok(Self { tag, source, choice, is_lenient: false })
    }
}

fn is_tag(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || "-_".contains(c))
}

/// The one tag of a list, in lower case.
pub(crate) fn list_tag(text: &str) -> anyhow::Result<String> {
    ensure!(is_tag(text), "give one word, such as malicious");
    let tag = text.to_lowercase();
    if let Some(meant) = misspelt_tag(&tag) {
        bail!("the tag `{tag}` would match no rule; did you mean `{meant}`?");
    }
    Ok(tag)
}

/// A plain list of sanctioned addresses says whose sanctions they are only by its `name`.
pub(super) fn tags_of_list(tag: &str, name: &str) -> Tags {
    let mut words = name.split(|c: char| !c.is_alphabetic());
    let is_ofacs = tag == SANCTIONED && words.any(|word| word.eq_ignore_ascii_case("ofac"));
    [tag].into_iter().chain(is_ofacs.then_some(category::OFAC)).collect()
}

/// A file's own name may have a `#`, and so may a heading.
pub(super) fn split_column(text: &str) -> (&str, Option<String>) {
    if text.contains("://") {
        // A spreadsheet's link may end in `#gid=0`, which is no heading.
        let is_choice = |rest: &str| !rest.split(['#', '[']).next().unwrap_or(rest).contains('=');
        return match splits_at_hashes(text).find(|(_, rest)| is_choice(rest)) {
            Some((url, column)) => {
                (url, Some(percent_decode_str(column).decode_utf8_lossy().into()))
            }
            None => (text, None),
        };
    }
    let mut splits = splits_at_hashes(text).rev().filter(|_| !Path::new(text).exists());
    match splits.find(|(file, _)| Path::new(file).is_file()) {
        Some((file, column)) => (file, Some(column.to_owned())),
        None => (text, None),
    }
}

fn splits_at_hashes(text: &str) -> impl DoubleEndedIterator<Item = (&str, &str)> {
    text.match_indices('#').filter_map(|(at, _)| text.get(..at).zip(text.get(at + 1..)))
}

impl List {
    pub(crate) fn lenient(text: &str) -> anyhow::Result<Self> {
        Ok(Self { is_lenient: true, ..text.parse()? })
    }

    pub(super) fn tags(&self) -> Tags {
        match &self.source {
            Source::Url(url) => tags_of_list(&self.tag, url.expose().as_str()),
            other => tags_of_list(&self.tag, &other.to_string()),
        }
    }

    /// Names its saved copy. Links are not resolved, since a ConfigMap swaps them at each change.
    pub(super) fn identity(&self) -> Vec<u8> {
        let source = match &self.source {
            Source::Url(url) => url.expose().as_str().into(),
            Source::Path(file) => {
                let file = path::absolute(file).unwrap_or_else(|_| file.clone());
                file.into_os_string().into_encoded_bytes()
            }
            Source::Sample(text) => text.as_str().into(),
        };
        [self.tag.as_bytes(), b"=", &source, b"#", self.choice.text.as_bytes()].concat()
    }
}

impl Source {
    /// What findings call it: a file's name, or a URL's host.
    pub(super) fn name(&self) -> Arc<str> {
        match self {
            Self::Url(url) => url.host().into(),
            Self::Path(path) => {
                path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into()
            }
            Self::Sample(_) => "sample directory".into(),
        }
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_column_follows_the_file_or_url() {
        let dir = tempfile::tempdir().unwrap();
        let path = |name: &str| dir.path().join(name).display().to_string();
        for name in ["a.csv", "case #1.csv"] {
            std::fs::write(path(name), "").unwrap();
        }
        for (text, source, column) in [
            (path("a.csv#Wallet #2"), path("a.csv"), Some("Wallet #2")),
            (path("case #1.csv"), path("case #1.csv"), None),
            (path("case #1.csv#Suspect"), path("case #1.csv"), Some("Suspect")),
            ("http://h/a#Bad%20wallet".into(), "http://h/a".into(), Some("Bad wallet")),
            ("http://h/a#[b=c]".into(), "http://h/a".into(), Some("[b=c]")),
            ("http://h/a#gid=0".into(), "http://h/a#gid=0".into(), None),
            ("http://h/a#gid=0#Suspect".into(), "http://h/a#gid=0".into(), Some("Suspect")),
        ] {
            assert_eq!(split_column(&text), (&*source, column.map(str::to_owned)));
        }
    }

    /// Otherwise a later release would not find the saved copy.
    #[test]
    fn a_lists_identity_never_changes() {
        let list: List = "Scam=https://h.example/a#Wallet".parse().unwrap();
        assert_eq!(list.identity(), b"scam=https://h.example/a#Wallet");
    }
}
