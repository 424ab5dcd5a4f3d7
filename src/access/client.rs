//! Whom a limit applies to.

use std::{
    net::{IpAddr, Ipv6Addr},
    sync::Arc,
};

/// One client, as far as the guard can tell clients apart.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) enum Client {
    /// By its name, wherever it connects from.
    Key(Arc<str>),
    Address(IpAddr),
}

impl From<IpAddr> for Client {
    /// One IPv6 subscriber has a whole /64.
    fn from(ip: IpAddr) -> Self {
        Self::Address(match ip {
            IpAddr::V4(_) => ip,
            IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
        })
    }
}
