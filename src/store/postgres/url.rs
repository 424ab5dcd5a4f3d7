//! The value of `--database-url`.

use std::{fmt, path::Path, str::FromStr};

use anyhow::Context;
use url::Url;

use super::tls::names_a_file;

const FILE_SETTINGS: [&str; 3] = ["sslrootcert", "sslcert", "sslkey"];

pub(super) const DEFAULT_PORT: u16 = 5432;

/// Shows no user and no password.
#[derive(Clone)]
pub(crate) struct PostgresUrl {
    /// With the first server alone.
    pub(super) url: Url,
    pub(super) servers: Vec<PostgresHost>,
}

/// One of the `HOST:PORT` that commas separate. Either part may be left out.
#[derive(Clone)]
pub(super) struct PostgresHost {
    pub(super) host: String,
    pub(super) port: Option<u16>,
}

impl FromStr for PostgresUrl {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> anyhow::Result<Self> {
        let rest = text.strip_prefix("postgres://").or(text.strip_prefix("postgresql://"));
        let rest = rest
            .context("write postgres://USER:PASSWORD@HOST/DATABASE; for SQLite, use --data-dir")?;
        Self::parse(rest).context("it is not a valid URL; percent-encode / ? # @ in a password")
    }
}

impl PostgresHost {
    fn parse(text: &str) -> Option<Self> {
        let url = Url::parse(&format!("postgres://{text}")).ok()?;
        Some(Self { host: url.host_str().unwrap_or_default().to_owned(), port: url.port() })
    }
}

impl PostgresUrl {
    /// `text` is what follows the scheme.
    fn parse(text: &str) -> Option<Self> {
        let end_of_servers = text.find(['/', '?', '#']).unwrap_or(text.len());
        let (authority, rest) = text.split_at_checked(end_of_servers)?;
        let end_of_user = authority.rfind('@').map_or(0, |at| at + 1);
        let (user, servers) = authority.split_at_checked(end_of_user)?;
        let first = servers.split(',').next()?;
        let url = Url::parse(&format!("postgres://{user}{first}{rest}")).ok()?;
        let servers = servers.split(',').map(PostgresHost::parse).collect::<Option<_>>()?;
        // An unescaped / ? or # moves the rest of the password into what gets printed.
        let is_cut = url.path().contains('@')
            || url.query_pairs().any(|(name, _)| name.contains('@'))
            || url.fragment().is_some();
        (!is_cut).then_some(Self { url, servers })
    }

    /// `text`, with the files that its settings name taken as relative to `dir`.
    pub(crate) fn with_files_in(dir: &Path, text: &str) -> String {
        let Some((base, query)) = text.split_once('?') else { return text.to_owned() };
        let moved = |pair: &str| {
            let (name, value) = form_urlencoded::parse(pair.as_bytes()).next()?;
            let is_file = FILE_SETTINGS.contains(&&*name) && names_a_file(&value);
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
        let show = |PostgresHost { host, port }: &PostgresHost| {
            format!("{host}:{}", port.unwrap_or(DEFAULT_PORT))
        };
        write!(f, "{}{}", Vec::from_iter(self.servers.iter().map(show)).join(","), self.url.path())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_server_is_shown_and_no_password() {
        let shown = |text: &str| text.parse::<PostgresUrl>().ok().map(|url| format!("{url:?}"));
        assert_eq!(shown("postgres://u:p,w@a:7,[::1],c/d").unwrap(), "a:7,[::1]:5432,c:5432/d");
        assert_eq!(shown("postgresql:///d?host=/run").unwrap(), ":5432/d");
        for password in ["p/w", "1/w", "p?w", "1?w", "1#w", "1,p/w"] {
            assert_eq!(shown(&format!("postgres://u:{password}@a/d")), None, "{password}");
        }
        assert_eq!(shown("postgres://a,b:port/d"), None);
    }

    #[test]
    fn the_systems_authorities_are_no_file() {
        let text = "postgres://a/d?sslrootcert=system";
        assert_eq!(PostgresUrl::with_files_in("/etc".as_ref(), text), text);
    }
}
