//! The URL at which clients reach the guard, which links must start with.

use std::{net::SocketAddr, str::FromStr};

use anyhow::ensure;
use http::{HeaderMap, HeaderName, header::HOST};

use crate::{http::web::Problem, support::net::SecretUrl};

const X_FORWARDED_PROTO: HeaderName = HeaderName::from_static("x-forwarded-proto");

/// The base of rewritten links.
#[derive(Debug, Clone)]
pub(crate) struct PublicUrl {
    origin: String,
    /// Without a trailing slash.
    path: String,
}

impl FromStr for PublicUrl {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> anyhow::Result<Self> {
        let url: SecretUrl = text.parse()?;
        let url = url.expose();
        ensure!(url.query().is_none() && url.fragment().is_none(), "it cannot have a query");
        ensure!(is_plain_host(url.authority()), "it must be a plain host, with no user name");
        let path = url.path().trim_end_matches('/').to_owned();
        Ok(Self { origin: url.origin().ascii_serialization(), path })
    }
}

/// Works out that URL for each request.
pub(super) struct BaseUrls {
    pub(super) fixed: Option<PublicUrl>,
    /// These two are the public listener's own.
    pub(super) scheme: &'static str,
    pub(super) address: SocketAddr,
}

impl BaseUrls {
    /// The path under which clients reach the guard; usually empty.
    pub(super) fn mount(&self) -> &str {
        self.fixed.as_ref().map_or("", |url| &url.path)
    }

    /// As Horizon does, from `Host` and `X-Forwarded-Proto`. A client that lies about them misleads
    /// only itself.
    pub(super) fn of(&self, headers: &HeaderMap) -> Result<String, Problem> {
        if let Some(PublicUrl { origin, path }) = &self.fixed {
            return Ok([origin.as_str(), path].concat());
        }
        let scheme = match headers.get(X_FORWARDED_PROTO) {
            Some(forwarded) if forwarded.as_bytes().starts_with(b"https") => "https",
            Some(_) => "http",
            None => self.scheme,
        };
        match headers.get(HOST).map(|host| host.to_str()) {
            None => Ok(format!("{scheme}://{}", self.address)),
            Some(Ok(host)) if is_plain_host(host) => Ok([scheme, "://", host].concat()),
            Some(_) => Err(Problem::invalid("Host header", "it must be a host name and a port")),
        }
    }
}

/// The host goes into JSON strings as it is.
fn is_plain_host(host: &str) -> bool {
    (1..=260).contains(&host.len())
        && host.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-_:[]".contains(&byte))
}
