//! Finds a client's address behind the operator's own proxies.

use std::{
    net::{IpAddr, SocketAddr},
    sync::Arc,
};

use http::HeaderMap;
use ipnet::IpNet;

use crate::http::web::{ClientAddress, X_FORWARDED_FOR};

/// The ranges of `--trusted-proxy`.
#[derive(Clone, Default)]
pub(super) struct TrustedProxies(pub(super) Arc<[IpNet]>);

impl TrustedProxies {
    pub(super) fn contain(&self, ip: IpAddr) -> bool {
        self.0.iter().any(|range| range.contains(&ip))
    }

    /// Each trusted proxy appends the peer that it saw, so the client is the last entry that is
    /// not one of them. All before that is the client's own invention.
    pub(super) fn client(&self, headers: &HeaderMap, mut address: ClientAddress) -> ClientAddress {
        let lines = headers.get_all(X_FORWARDED_FOR).into_iter().rev();
        let mut hops = lines.flat_map(|line| line.as_bytes().rsplit(|byte| *byte == b','));

        while self.contain(address.ip)
            && let Some(earlier) = hops.next().and_then(parse_hop)
        {
            address = earlier.into();
        }
        address
    }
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
        let proxies = TrustedProxies(["10.0.0.0/8".parse().unwrap()].into());
        let line = |line: &&str| ("x-forwarded-for".parse().unwrap(), line.parse().unwrap());
        let headers = forwarded.iter().map(line).collect();
        assert_eq!(
            proxies.client(&headers, peer.parse::<IpAddr>().unwrap().into()).ip.to_string(),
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
