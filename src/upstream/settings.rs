//! What an operator may say about an upstream: its URL, and headers for it.

use std::str::FromStr;

use anyhow::{Context, bail, ensure};
use http::{HeaderMap, HeaderName, HeaderValue, header::HOST};

use crate::support::net::SecretUrl;

pub(crate) const HOP_BY_HOP: [&str; 9] = [
    "connection",
    "keep-alive",
    "proxy-authenticate",
    "proxy-authorization",
    "proxy-connection",
    "te",
    "trailer",
    "transfer-encoding",
    "upgrade",
];

/// The guard writes the request, and must be able to read the whole answer.
const OURS_TO_SET: [&str; 4] = ["host", "accept-encoding", "expect", "range"];

/// A header for every request to an upstream, such as a provider's key.
#[derive(Debug, Clone)]
pub(crate) struct UpstreamHeader {
    /// Which of several upstreams it is for, from 1. `None` is all of them.
    only_for: Option<usize>,
    name: HeaderName,
    value: HeaderValue,
}

impl FromStr for UpstreamHeader {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> anyhow::Result<Self> {
        let (name, value) = text.split_once(':').context("write 'Name: value'")?;
        let (only_for, name) = match name.split_once('=') {
            Some((number, name)) => {
                (Some(number.trim().parse().context("write '2=Name: value'")?), name)
            }
            None => (None, name),
        };
        let name: HeaderName = name.trim().parse()?;
        ensure!(!is_reserved(name.as_str()) || name == HOST, "the guard sets {name} itself");
        ensure!(!value.trim().is_empty(), "the value is empty; was a shell variable unset?");
        let mut value: HeaderValue = value.trim().parse()?;
        value.set_sensitive(true);
        Ok(Self { only_for, name, value })
    }
}

/// The headers for upstream `number` of `count`.
pub(crate) fn headers_for(
    all: &[UpstreamHeader],
    number: usize,
    count: usize,
) -> anyhow::Result<HeaderMap> {
    if let Some(stray) = all.iter().filter_map(|h| h.only_for).find(|n| !(1..=count).contains(n)) {
        bail!("a header is meant for upstream {stray}, and they are numbered 1 to {count}");
    }
    let own = all.iter().filter(|header| header.only_for.is_none_or(|only| only == number));
    Ok(own.map(|header| (header.name.clone(), header.value.clone())).collect())
}

/// Whether a request header is the guard's to write.
pub(crate) fn is_reserved(name: &str) -> bool {
    HOP_BY_HOP.contains(&name) || OURS_TO_SET.contains(&name) || name.starts_with("content-")
}

/// A URL that paths are added to: a path prefix is allowed, a query is not.
pub(crate) fn base_url(text: &str) -> anyhow::Result<SecretUrl> {
    let url: SecretUrl = text.parse()?;
    ensure!(
        url.expose().query().is_none() && url.expose().fragment().is_none(),
        "Horizon's URL cannot have a query; pass a key in its path, or with --upstream-header"
    );
    Ok(url)
}
