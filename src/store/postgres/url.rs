//! The value of `--database-url`.

use std::{fmt, str::FromStr};

use anyhow::{Context, ensure};
use url::Url;

/// Shows no user and no password.
#[derive(Clone)]
pub(crate) struct PostgresUrl(pub(super) Url);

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
