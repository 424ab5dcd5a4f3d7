//! Who a request is from, and at which URL they reach the guard.

use std::{
    net::{IpAddr, SocketAddr},
    str::FromStr,
};

use anyhow::ensure;
use http::{HeaderMap, HeaderName, header::HOST};
use ipnet::IpNet;

use crate::{
    http::{
        proxy::Caller,
        web::{ClientAddress, Problem, X_FORWARDED_FOR},
    },
    support::net::SecretUrl,
};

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

/// Works out the `Caller` of each request.
pub(super) struct Callers {
    public_url: Option<PublicUrl>,
    trusted_proxies: Vec<IpNet>,
    listening_on: SocketAddr,
}

impl Callers {
    pub(super) fn new(
        public_url: Option<PublicUrl>,
        trusted_proxies: Vec<IpNet>,
        listening_on: SocketAddr,
    ) -> Self {
        Self { public_url, trusted_proxies, listening_on }
    }

    pub(super) fn identify(
        &self,
        headers: &HeaderMap,
        peer: ClientAddress,
    ) -> Result<Caller, Problem> {
        Ok(Caller { address: self.address(headers, peer), base_url: self.base_url(headers)? })
    }

    /// The path under which clients reach the guard; usually empty.
    pub(super) fn mount(&self) -> &str {
        self.public_url.as_ref().map_or("", |url| &url.path)
    }

    /// Each trusted proxy appends the peer that it saw, so the client is the last entry that is
    /// not one of them. All before that is the client's own invention.
    fn address(&self, headers: &HeaderMap, mut address: ClientAddress) -> ClientAddress {
        let lines = headers.get_all(X_FORWARDED_FOR).into_iter().rev();
        let mut hops = lines.flat_map(|line| line.as_bytes().rsplit(|byte| *byte == b','));

        while self.trusted_proxies.iter().any(|proxies| proxies.contains(&address.ip))
            && let Some(earlier) = hops.next().and_then(parse_hop)
        {
            address = earlier.into();
        }
        address
    }

    /// As Horizon does, from `Host` and `X-Forwarded-Proto`. A client that lies about them misleads
    /// only itself.
    fn base_url(&self, headers: &HeaderMap) -> Result<String, Problem> {
        if let Some(PublicUrl { origin, path }) = &self.public_url {
            return Ok([origin.as_str(), path].concat());
        }
        let secure =
            headers.get(X_FORWARDED_PROTO).is_some_and(|p| p.as_bytes().starts_with(b"https"));
        let scheme = if secure { "https" } else { "http" };
        match headers.get(HOST).map(|host| host.to_str()) {
            None => Ok(format!("{scheme}://{}", self.listening_on)),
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

fn parse_hop(hop: &[u8]) -> Option<IpAddr> {
    let hop = str::from_utf8(hop).ok()?.trim();
    hop.parse().or_else(|_| hop.parse().map(|with_port: SocketAddr| with_port.ip())).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn check(peer: &str, forwarded: &[&str], expected: &str) {
        let callers = Callers::new(None, vec!["10.0.0.0/8".parse().unwrap()], ([0; 4], 0).into());
        let line = |line: &&str| ("x-forwarded-for".parse().unwrap(), line.parse().unwrap());
        let headers = forwarded.iter().map(line).collect();
        assert_eq!(
            callers.address(&headers, peer.parse::<IpAddr>().unwrap().into()).ip.to_string(),
            expected
        );
    }

    #[test]
    fn only_trusted_proxies_name_the_client() {
        check("192.0.2.1", &["198.51.100.9"], "192.0.2.1");
        check("10.0.0.1", &[], "10.0.0.1");
        check("10.0.0.1", &["198.51.100.9, 192.0.2.1"], "192.0.2.1");
        check("::ffff:10.0.0.1", &["198.51.100.9", "192.0.2.1:443, 10.0.0.2"], "192.0.2.1");
        check("10.0.0.1", &["198.51.100.9, junk"], "10.0.0.1");
    }
}
