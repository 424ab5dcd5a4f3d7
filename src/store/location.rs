//! Where a store is, and how to connect to it.

use std::{
    fmt,
    fs::{self, File},
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::{Context, ensure};

use super::{
    Allowed,
    file::{self, Purpose},
    pool::Connector,
    postgres::{PostgresSettings, PostgresUrl},
};

const FILE_NAME: &str = "horizon-guard.sqlite";

/// A SQLite file, or a PostgreSQL database.
#[derive(Debug, Clone)]
pub(crate) enum Location {
    Sqlite(PathBuf),
    Postgres(PostgresUrl),
}

impl Location {
    pub(crate) fn in_dir(data_dir: &Path) -> Self {
        Self::Sqlite(data_dir.join(FILE_NAME))
    }

    /// A server's database is taken to exist, and so is a file that this user may not look for.
    pub(crate) fn exists(&self) -> bool {
        !matches!(self, Self::Sqlite(path) if path.try_exists().is_ok_and(|exists| !exists))
    }

    pub(crate) fn ensure_exists(&self) -> anyhow::Result<()> {
        ensure!(self.exists(), "{self} does not exist; give --data-dir or --database-url");
        Ok(())
    }

    /// Keeps the store from being replaced while it is held.
    pub(super) fn hold(&self) -> anyhow::Result<Option<File>> {
        let Self::Sqlite(path) = self else { return Ok(None) };
        fs::create_dir_all(file::folder(path)).context("cannot write to --data-dir")?;
        let path = fs::canonicalize(path).unwrap_or_else(|_| path.clone());
        file::lock_folder(&path, File::try_lock_shared).ok().context("it is being restored")
    }

    /// Creates the file if there is none.
    pub(super) fn prepare(&self, may: Allowed) -> anyhow::Result<Connector> {
        match self {
            Self::Postgres(url) => Ok(Connector::Postgres(Arc::new(PostgresSettings::new(url)?))),
            Self::Sqlite(path) => {
                file::create_if_absent(path)?;
                let purpose = Purpose::of(&file::open(path)?)?;
                if !(may == Allowed::Restore && purpose == Purpose::Backup) {
                    purpose.ensure_live()?;
                }
                Ok(Connector::Sqlite(fs::canonicalize(path)?))
            }
        }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Sqlite(path) => write!(f, "the store {}", path.display()),
            Self::Postgres(url) => write!(f, "the store in PostgreSQL at {url:?}"),
        }
    }
}
