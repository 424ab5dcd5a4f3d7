//! Where a store is, and how to connect to it.

use std::{
    fmt, fs, io,
    path::{Path, PathBuf},
    str::FromStr,
};

use anyhow::{Context, ensure};
use url::Url;

const FILE_NAME: &str = "horizon-guard.sqlite";

/// A SQLite file, or a PostgreSQL database.
#[derive(Debug, Clone)]
pub(crate) enum Location {
    Sqlite(PathBuf),
    Postgres(PostgresUrl),
}

/// Shows no user and no password.
#[derive(Clone)]
pub(crate) struct PostgresUrl(Url);

impl Location {
    pub(crate) fn in_dir(data_dir: &Path) -> Self {
        Self::Sqlite(data_dir.join(FILE_NAME))
    }

    /// A server's database is taken to exist.
    pub(crate) fn exists(&self) -> bool {
        !matches!(self, Self::Sqlite(path) if !path.exists())
    }

    /// Creates the file if there is none.
    pub(super) fn prepare(&self) -> anyhow::Result<String> {
        match self {
            Self::Postgres(url) => Ok(url.0.to_string()),
            Self::Sqlite(path) => {
                create_private(path).context("cannot write to --data-dir")?;
                let url = Url::from_file_path(fs::canonicalize(path)?).ok();
                Ok(format!("sqlite://{}", url.context("its path is not usable")?.path()))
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

impl FromStr for PostgresUrl {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> anyhow::Result<Self> {
        ensure!(
            text.starts_with("postgres://") || text.starts_with("postgresql://"),
            "write postgres://USER:PASSWORD@HOST/DATABASE; for SQLite, use --data-dir"
        );
        // Unescaped, such a character moves the rest of the password into what gets printed.
        let is_whole = |url: &Url| !url.path().contains('@') && url.fragment().is_none();
        let url = text.parse().ok().filter(is_whole);
        Ok(Self(url.context("it is not a valid URL; percent-encode / ? # @ in a password")?))
    }
}

impl fmt::Debug for PostgresUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (host, port) = (self.0.host_str().unwrap_or_default(), self.0.port().unwrap_or(5432));
        write!(f, "{host}:{port}{}", self.0.path())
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
