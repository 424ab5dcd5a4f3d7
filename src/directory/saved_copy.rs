//! A mirror or a list on disk, so that a restart works offline. docs/directory.md gives the format.

use std::{
    collections::BTreeMap,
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
    directory::{Domains, Entry, index::Index, loaded_source::LoadedSource},
    policy::Listing,
    transaction::Foreign,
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

/// One entry in the file.
#[derive(Serialize, Deserialize)]
struct StoredEntry {
    address: String,
    name: Box<str>,
    domain: Box<str>,
    tags: Vec<String>,
}

/// Converts each entry as it is written, rather than copying them all first.
struct Streamed<'a>(&'a Index);

impl Serialize for Streamed<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let stellar = self.0.entries().iter().map(|e| (e.address.to_string(), &e.listing));
        let foreign = self.0.foreign.iter().map(|(a, listing)| (a.as_str().to_owned(), listing));
        serializer.collect_seq(stellar.chain(foreign).map(|(address, listing)| StoredEntry {
            address,
            name: listing.name.clone(),
            domain: listing.domain.clone(),
            tags: listing.tags.iter().map(str::to_owned).collect(),
        }))
    }
}

/// The file has a format that this guard must not overwrite.
#[derive(Debug, thiserror::Error)]
#[error("it is of version {0}, and this guard reads {FORMAT_VERSION}")]
struct OtherVersion(u32);

/// What a saved copy held.
pub(super) struct Saved {
    pub(super) loaded: LoadedSource,
    pub(super) domains: Domains,
}

/// The file in which one mirror or list is saved.
#[derive(Clone)]
pub(super) struct SavedCopy {
    dir: PathBuf,
    name: String,
}

impl SavedCopy {
    /// Gives where to save, unless a newer guard's file is there, and what was saved before.
    /// `kind` is `mirror` or `list`.
    pub(super) fn open(dir: &Path, kind: &str, source: &[u8]) -> (Option<Self>, Option<Saved>) {
        // Named by a hash, so that one source's copy never stands in for another's.
        let hash = Sha256::digest(source);
        let name = format!("{kind}-{:.16}.json", hex::encode(hash));
        let copy = Self { dir: dir.to_owned(), name };
        let path = dir.join(&copy.name);
        let loaded = match fs::read(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return (Some(copy), None),
            bytes => bytes.map_err(anyhow::Error::from).and_then(|bytes| parse(&bytes)),
        };
        let path = path.display();
        match loaded {
            Ok(Saved { loaded, domains }) => {
                let (entries, read_at) = (loaded.index.len(), loaded.read_at);
                tracing::info!(entries, %read_at, "read the saved {kind} {path}");
                (Some(copy), Some(Saved { loaded, domains }))
            }
            Err(error) if error.is::<OtherVersion>() => {
                tracing::warn!("leaving {path} untouched, and saving no {kind}: {error}");
                (None, None)
            }
            Err(error) => {
                tracing::warn!("cannot use {path}; the next good read replaces it: {error}");
                (Some(copy), None)
            }
        }
    }

    pub(super) fn exists(&self) -> bool {
        self.dir.join(&self.name).exists()
    }

    /// Atomic: after a crash, the file is the old copy or the new one.
    pub(super) fn save(&self, loaded: &LoadedSource, domains: &Domains) -> anyhow::Result<()> {
        let entries = Streamed(&loaded.index);
        let blocked_domains = domains.iter().map(str::to_owned).collect();
        let stored =
            Stored { version: FORMAT_VERSION, read_at: loaded.read_at, entries, blocked_domains };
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
    /// The one field that every version of the format has.
    #[derive(Deserialize)]
    struct Versioned {
        version: u32,
    }
    let Versioned { version } = serde_json::from_slice(bytes)?;
    anyhow::ensure!(version == FORMAT_VERSION, OtherVersion(version));
    let stored: Stored<Vec<StoredEntry>> = serde_json::from_slice(bytes)?;
    let (mut entries, mut foreign) = (Vec::new(), BTreeMap::new());
    for StoredEntry { address, name, domain, tags } in stored.entries {
        let listing = Listing { name, domain, tags: tags.into_iter().collect() };
        match address.parse() {
            Ok(address) => entries.push(Entry { address, listing }),
            Err(error) => foreign.extend([(Foreign::recognise(&address).ok_or(error)?, listing)]),
        }
    }
    let index = Arc::new(Index::from_iter(entries).with_foreign(foreign));
    let loaded = LoadedSource { index, read_at: stored.read_at };
    Ok(Saved { loaded, domains: stored.blocked_domains.into_iter().collect() })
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

    fn open(content: &str) -> (tempfile::TempDir, Option<SavedCopy>, Option<Saved>) {
        let dir = tempfile::tempdir().unwrap();
        fs::write(dir.path().join(NAME), content).unwrap();
        let source = b"https://directory.example/directory";
        let (copy, loaded) = SavedCopy::open(dir.path(), "mirror", source);
        (dir, copy, loaded)
    }

    #[test]
    fn version_1_opens_whole_and_is_written_back_alike() {
        let with_domains = VERSION_1.replace("}]}", r#"}],"blocked_domains":["evil.example"]}"#);
        let of_a_list = VERSION_1.replace(
            "}]}",
            r#"},{"address":"0x00112233445566778899aabbccddeeff00112233","name":"A","domain":"","tags":["x"]}]}"#,
        );
        for content in [VERSION_1, &with_domains, &of_a_list] {
            let (dir, copy, saved) = open(content);
            fs::write(dir.path().join(NAME), "").unwrap();
            fs::write(dir.path().join(format!("{NAME}.part123")), "left by a crash").unwrap();
            let Saved { loaded, domains } = saved.unwrap();
            copy.unwrap().save(&loaded, &domains).unwrap();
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
