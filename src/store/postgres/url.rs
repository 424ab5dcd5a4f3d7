//! The value of `--database-url`.

use std::{fmt, path::Path, str::FromStr};

use anyhow::{Context, ensure};
use url::Url;

use super::tls::is_pem;

/// In each of their spellings.
const FILE_SETTINGS: [&str; 7] =
    ["sslrootcert", "ssl-root-cert", "ssl-ca", "sslcert", "ssl-cert", "sslkey", "ssl-key"];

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

impl PostgresUrl {
    /// `text`, with the files that its settings name taken as relative to `dir`.
    pub(crate) fn with_files_in(dir: &Path, text: &str) -> String {
        let Some((base, query)) = text.split_once('?') else { return text.to_owned() };
        let moved = |pair: &str| {
            let (name, value) = form_urlencoded::parse(pair.as_bytes()).next()?;
            let is_file = FILE_SETTINGS.contains(&&*name) && !value.is_empty() && !is_pem(&value);
            let path = dir.join(&*value);
            let path = path.to_str().filter(|_| is_file)?;
            Some(form_urlencoded::Serializer::new(String::new()).append_pair(&name, path).finish())
        };
        let pairs = query.split('&').map(|pair| moved(pair).unwrap_or_else(|| pair.to_owned()));
        format!("{base}?{}", Vec::from_iter(pairs).join("&"))
    }
}

impl fmt::Debug for PostgresUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (host, port) = (self.0.host_str().unwrap_or_default(), self.0.port().unwrap_or(5432));
        write!(f, "{host}:{port}{}", self.0.path())
    }
}
