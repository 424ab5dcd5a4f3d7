//! The other end of a connection, and whose share of the connections it counts toward.

use std::{net::IpAddr, sync::Mutex};

use http::HeaderMap;

use super::proxies::TrustedProxies;
use crate::{
    access::{Capacity, Client, NoRoom, Slot},
    http::web::ClientAddress,
    support::sync::lock,
};

/// A connection counts for its address, and from its first request on for whoever used it last.
/// That tells apart the clients of one proxy, and the keys of one address.
pub(crate) struct Peer {
    address: ClientAddress,
    /// `None` unless the peer is one of them.
    proxies: Option<TrustedProxies>,
    place: Mutex<Slot>,
}

impl Peer {
    pub(super) fn admit(
        ip: IpAddr,
        proxies: &TrustedProxies,
        room: &Capacity,
    ) -> Result<Self, NoRoom> {
        let address = ClientAddress::from(ip);
        let proxies = proxies.contain(address.ip).then(|| proxies.clone());
        let place = room.take(proxies.is_none().then(|| address.ip.into()))?;
        Ok(Self { address, proxies, place: Mutex::new(place) })
    }

    /// The address that a request is from. A proxy's connection counts for it from now on, and so
    /// also while a sign-in waits or is being slowed.
    pub(super) fn client(&self, headers: &HeaderMap) -> Result<ClientAddress, NoRoom> {
        let Some(proxies) = &self.proxies else { return Ok(self.address.clone()) };
        let address = proxies.client(headers, self.address.clone());
        self.attribute_to(&address.ip.into()).map(|()| address)
    }

    pub(super) fn attribute_to(&self, client: &Client) -> Result<(), NoRoom> {
        lock(&self.place).pass_to(client)
    }
}
