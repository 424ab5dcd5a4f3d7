//! A mirror or a list on disk, so that a restart works offline.

use std::{
    fs,
    io::{self, BufWriter},
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::Context;
use sha2::{Digest, Sha256};

use super::{
    loaded_source::LoadedSource,
    saved_format::{self, OtherVersion, References, Saved},
};

/// The file in which one mirror or list is saved.
#[derive(Clone)]
pub(super) struct SavedCopy {
    dir: PathBuf,
    name: String,
}

impl SavedCopy {
    /// Gives where to save, unless a newer guard's file is there, and what was saved before.
    /// `kind` is `mirror`, `list`, `domains` or `assets`.
    pub(super) fn open(
        dir: &Path,
        kind: &str,
        identity: &[u8],
        source: Arc<str>,
    ) -> (Option<Self>, Option<Saved>) {
        // Named by a hash, so that one source's copy never stands in for another's.
        let hash = Sha256::digest(identity);
        let name = format!("{kind}-{:.16}.json", hex::encode(hash));
        let copy = Self { dir: dir.to_owned(), name };
        let path = dir.join(&copy.name);
        let loaded = match fs::read(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return (Some(copy), None),
            Err(error) => Err(error.into()),
            Ok(bytes) => saved_format::read(&bytes, source),
        };
        let path = path.display();
        match loaded {
            Ok(saved) => {
                let LoadedSource { index, read_at } = &saved.loaded;
                tracing::info!(entries = index.len(), %read_at, "read the saved {kind} {path}");
                (Some(copy), Some(saved))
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

    /// Atomic: after a crash, the file is the old copy or the new one.
    pub(super) fn save(
        &self,
        loaded: &LoadedSource,
        references: References<'_>,
    ) -> anyhow::Result<()> {
        self.write(loaded, references).with_context(|| self.dir.display().to_string())
    }

    fn write(&self, loaded: &LoadedSource, references: References<'_>) -> io::Result<()> {
        fs::create_dir_all(&self.dir)?;
        let unfinished = format!("{}.part", self.name);
        for leftover in fs::read_dir(&self.dir)?.flatten() {
            if leftover.file_name().to_string_lossy().starts_with(&unfinished) {
                fs::remove_file(leftover.path())?;
            }
        }
        let mut file =
            BufWriter::new(tempfile::NamedTempFile::with_prefix_in(unfinished, &self.dir)?);
        saved_format::write(&mut file, loaded, references)?;
        let file = file.into_inner()?;
        file.as_file().sync_all()?;
        file.persist(self.dir.join(&self.name))?;
        #[cfg(unix)]
        fs::File::open(&self.dir)?.sync_all()?;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::transaction::fixtures::g;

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
        let (copy, loaded) = SavedCopy::open(dir.path(), "mirror", source, "".into());
        (dir, copy, loaded)
    }

    #[test]
    fn version_1_opens_whole_and_is_written_back_alike() {
        let with_domains = VERSION_1.replace("}]}", r#"}],"blocked_domains":["evil.example"]}"#);
        let of_a_list = VERSION_1.replace(
            "}]}",
            r#"},{"address":"0x00112233445566778899aabbccddeeff00112233","name":"A","domain":"","tags":["x"]}]}"#,
        );
        let dated = VERSION_1
            .replace(r#""entries""#, r#""first_read_at":"2026-11-01T10:00:00Z","entries""#)
            .replace(r#""name""#, r#""memo":"7001","name""#)
            .replace("]}]}", r#"],"since":"2026-11-02T10:00:00Z"}]}"#);
        let with_assets = VERSION_1.replace("}]}", &format!(r#"}}],"assets":["TEA:{}"]}}"#, g(2)));
        let unclear = dated.replace("7001", "");
        for content in [VERSION_1, &with_domains, &of_a_list, &dated, &unclear, &with_assets] {
            let (dir, copy, saved) = open(content);
            fs::write(dir.path().join(NAME), "").unwrap();
            fs::write(dir.path().join(format!("{NAME}.part123")), "left by a crash").unwrap();
            let Saved { loaded, domains, assets } = saved.unwrap();
            copy.unwrap()
                .save(&loaded, References { domains: Some(&domains), assets: &assets })
                .unwrap();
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
