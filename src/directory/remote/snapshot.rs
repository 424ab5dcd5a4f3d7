//! A mirror on disk, so that a restart works offline. docs/directory.md gives the format.

use std::{
    fs,
    io::{self, BufWriter},
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::Context;
use jiff::Timestamp;
use serde::{Deserialize, Serialize, Serializer};
use sha2::{Digest, Sha256};

use crate::{
    directory::{Domains, Entry, edition::Edition},
    net::SecretUrl,
    policy::Listing,
};

const FORMAT_VERSION: u32 = 1;

/// The format has types of its own, so that no change elsewhere can alter it.
#[derive(Serialize, Deserialize)]
struct Stored<Entries> {
    version: u32,
    read_at: Timestamp,
    entries: Entries,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    blocked_domains: Vec<String>,
}

#[derive(Serialize, Deserialize)]
struct StoredEntry {
    address: String,
    name: Box<str>,
    domain: Box<str>,
    tags: Vec<String>,
}

/// Converts each entry as it is written, rather than copying them all first.
struct Streamed<'a>(&'a [Arc<Entry>]);

impl Serialize for Streamed<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.iter().map(|entry| StoredEntry {
            address: entry.address.to_string(),
            name: entry.listing.name.clone(),
            domain: entry.listing.domain.clone(),
            tags: entry.listing.tags.iter().map(str::to_owned).collect(),
        }))
    }
}

#[derive(Debug, thiserror::Error)]
#[error("it is of version {0}, and this guard reads {FORMAT_VERSION}")]
struct OtherVersion(u32);

pub(super) struct Saved {
    pub(super) edition: Edition,
    pub(super) domains: Domains,
}

pub(super) struct Snapshot {
    dir: PathBuf,
    name: String,
}

impl Snapshot {
    /// Gives where to save, unless a newer guard's file is there, and what was saved before.
    pub(super) fn open(dir: &Path, source: &SecretUrl) -> (Option<Self>, Option<Saved>) {
        // Named by a hash, so that one source's mirror never stands in for another's.
        let hash = Sha256::digest(source.expose().as_str());
        let name = format!("mirror-{:.16}.json", hex::encode(hash));
        let snapshot = Self { dir: dir.to_owned(), name };
        let path = dir.join(&snapshot.name);
        let loaded = match fs::read(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return (Some(snapshot), None),
            bytes => bytes.map_err(anyhow::Error::from).and_then(|bytes| parse(&bytes)),
        };
        let path = path.display();
        match loaded {
            Ok(Saved { edition, domains }) => {
                let (entries, read_at) = (edition.index.entries().len(), edition.read_at);
                tracing::info!(entries, %read_at, "read the saved mirror {path}");
                (Some(snapshot), Some(Saved { edition, domains }))
            }
            Err(error) if error.is::<OtherVersion>() => {
                tracing::warn!("leaving {path} untouched, and saving no mirror: {error}");
                (None, None)
            }
            Err(error) => {
                tracing::warn!("cannot use {path}; the next download replaces it: {error}");
                (Some(snapshot), None)
            }
        }
    }

    /// Atomic: after a crash, the file is the old mirror or the new one.
    pub(super) fn save(&self, edition: &Edition, domains: &Domains) -> anyhow::Result<()> {
        let entries = Streamed(edition.index.entries());
        let blocked_domains = domains.iter().map(str::to_owned).collect();
        let stored =
            Stored { version: FORMAT_VERSION, read_at: edition.read_at, entries, blocked_domains };
        self.write(&stored).with_context(|| self.dir.display().to_string())
    }

    fn write(&self, stored: &Stored<Streamed<'_>>) -> io::Result<()> {
        fs::create_dir_all(&self.dir)?;
        let unfinished = format!("{}.part", self.name);
        for leftover in fs::read_dir(&self.dir)?.flatten() {
            if leftover.file_name().to_string_lossy().starts_with(&unfinished) {
                fs::remove_file(leftover.path())?;
            }
        }
        let mut file =
            BufWriter::new(tempfile::NamedTempFile::with_prefix_in(unfinished, &self.dir)?);
        serde_json::to_writer(&mut file, stored)?;
        let file = file.into_inner()?;
        file.as_file().sync_all()?;
        file.persist(self.dir.join(&self.name))?;
        #[cfg(unix)]
        fs::File::open(&self.dir)?.sync_all()?;
        Ok(())
    }
}

fn parse(bytes: &[u8]) -> anyhow::Result<Saved> {
    #[derive(Deserialize)]
    struct Versioned {
        version: u32,
    }
    let Versioned { version } = serde_json::from_slice(bytes)?;
    anyhow::ensure!(version == FORMAT_VERSION, OtherVersion(version));
    let stored: Stored<Vec<StoredEntry>> = serde_json::from_slice(bytes)?;
    let entries = stored.entries.into_iter().map(|StoredEntry { address, name, domain, tags }| {
        let listing = Listing { name, domain, tags: tags.into_iter().collect() };
        anyhow::Ok(Entry { address: address.parse()?, listing })
    });
    let edition =
        Edition { index: Arc::new(entries.collect::<Result<_, _>>()?), read_at: stored.read_at };
    Ok(Saved { edition, domains: stored.blocked_domains.into_iter().collect() })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Released guards wrote this, under this name. It must open in every later one.
    const NAME: &str = "mirror-9c4d392303abe122.json";
    const VERSION_1: &str = concat!(
        r#"{"version":1,"read_at":"2026-12-01T10:00:00Z","entries":[{"#,
        r#""address":"GAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAWHF","#,
        r#""name":"Café","domain":"cafe.example","tags":["exchange","memo-required"]}]}"#,
    );

    fn open(content: &str) -> (tempfile::TempDir, Option<Snapshot>, Option<Saved>) {
        let dir = tempfile::tempdir().unwrap();
        fs::write(dir.path().join(NAME), content).unwrap();
        let source = "https://directory.example/directory".parse().unwrap();
        let (snapshot, edition) = Snapshot::open(dir.path(), &source);
        (dir, snapshot, edition)
    }

    #[test]
    fn version_1_opens_whole_and_is_written_back_alike() {
        let with_domains = VERSION_1.replace("}]}", r#"}],"blocked_domains":["evil.example"]}"#);
        for content in [VERSION_1, &with_domains] {
            let (dir, snapshot, saved) = open(content);
            fs::write(dir.path().join(NAME), "").unwrap();
            fs::write(dir.path().join(format!("{NAME}.part123")), "left by a crash").unwrap();
            let Saved { edition, domains } = saved.unwrap();
            snapshot.unwrap().save(&edition, &domains).unwrap();
            assert_eq!(fs::read_to_string(dir.path().join(NAME)).unwrap(), content);
            assert_eq!(fs::read_dir(dir.path()).unwrap().count(), 1);
        }
    }

    #[test]
    fn a_damaged_file_is_replaced_and_a_newer_one_is_not() {
        assert!(matches!(open(VERSION_1.trim_end_matches("]}")), (_, Some(_), None)));
        assert!(matches!(open(&VERSION_1.replace("AWHF", "AWHG")), (_, Some(_), None)));
        assert!(matches!(open(r#"{"version":2,"shards":[]}"#), (_, None, None)));
    }
}
