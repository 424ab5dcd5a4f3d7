//! A client's IP address, spelt once for all the requests of its connection.

use std::net::IpAddr;

use http::{HeaderName, HeaderValue};

pub(crate) const X_FORWARDED_FOR: HeaderName = HeaderName::from_static("x-forwarded-for");

/// An IP address, with its text ready for `X-Forwarded-For`.
#[derive(Clone)]
pub(crate) struct ClientAddress {
    pub(crate) ip: IpAddr,
    text: HeaderValue,
}

impl ClientAddress {
    pub(crate) fn to_header(&self) -> HeaderValue {
        self.text.clone()
    }
}

impl From<IpAddr> for ClientAddress {
    fn from(ip: IpAddr) -> Self {
        let ip = ip.to_canonical();
        Self { ip, text: ip.to_string().try_into().unwrap_or(HeaderValue::from_static("unknown")) }
    }
}
