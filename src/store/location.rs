//! Where a store is, and how to connect to it.

use std::{
    fmt, fs, io,
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::Context;

use super::{
    pool::Connector,
    postgres::{PostgresUrl, Settings},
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

    /// Creates the file if there is none.
    pub(super) fn prepare(&self) -> anyhow::Result<Connector> {
        match self {
            Self::Postgres(url) => Ok(Connector::Postgres(Arc::new(Settings::new(url)?))),
            Self::Sqlite(path) => {
                create_private(path).context("cannot write to --data-dir")?;
                Ok(Connector::Sqlite(fs::canonicalize(path)?))
            }
        }
    }
}

/// It holds signed envelopes that were never sent, so other users must not read it.
fn create_private(path: &Path) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    let mut options = fs::File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    match options.write(true).create_new(true).open(path) {
        Err(error) if error.kind() != io::ErrorKind::AlreadyExists => Err(error),
        _ => Ok(()),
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
