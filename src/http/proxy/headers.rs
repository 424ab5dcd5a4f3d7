//! Which headers cross the guard, in each direction.

use http::{
    HeaderMap, HeaderName, HeaderValue,
    header::{ACCEPT_ENCODING, CONNECTION, CONTENT_LOCATION, CONTENT_TYPE, LOCATION},
};

use super::Caller;
use crate::{
    http::web::X_FORWARDED_FOR,
    upstream::{HOP_BY_HOP, Links, is_reserved},
};

pub(super) const FORM: &str = "application/x-www-form-urlencoded";

/// A gateway in front of Horizon may take these for another method, path or origin.
const OVERRIDES: [&str; 7] = [
    "x-http-method",
    "x-http-method-override",
    "x-method-override",
    "x-original-url",
    "x-rewrite-url",
    "x-real-ip",
    "forwarded",
];

/// These speak of Horizon's own host, and `alt-svc` would lead clients around the guard.
const NOT_FOR_CLIENTS: [&str; 3] = ["alt-svc", "strict-transport-security", "accept-ranges"];

/// The client's headers, as Horizon may see them.
pub(super) fn for_upstream(mut headers: HeaderMap, caller: &Caller) -> HeaderMap {
    remove(&mut headers, |name| {
        is_reserved(name) || OVERRIDES.contains(&name) || name.starts_with("x-forwarded-")
    });
    // Horizon limits each client by this, so it is never the client's own word. Every sidecar's
    // client is on loopback, and a whole fleet would share one limit.
    if !caller.address.ip.is_loopback() {
        headers.insert(X_FORWARDED_FOR, caller.address.to_header());
    }
    headers
}

pub(super) fn label(headers: &mut HeaderMap, media_type: &'static str) {
    headers.insert(CONTENT_TYPE, HeaderValue::from_static(media_type));
}

/// Horizon's headers, as the client may see them.
pub(super) fn for_client(headers: &mut HeaderMap, links: &Links, caller: &Caller) {
    remove(headers, |name| HOP_BY_HOP.contains(&name) || NOT_FOR_CLIENTS.contains(&name));
    for name in [LOCATION, CONTENT_LOCATION] {
        let moved = headers.get(&name).map(|url| links.relocate(url.as_bytes(), &caller.base_url));
        if let Some(Ok(url)) = moved.map(HeaderValue::try_from) {
            headers.insert(name, url);
        }
    }
}

pub(super) fn accepts_gzip(headers: &HeaderMap) -> bool {
    list(headers, ACCEPT_ENCODING).any(|item| {
        let (coding, weight) = item.split_once(';').unwrap_or((item, ""));
        let weight = weight.trim().strip_prefix("q=").and_then(|q| q.parse::<f32>().ok());
        coding.trim().eq_ignore_ascii_case("gzip") && weight != Some(0.0)
    })
}

/// Removes the `unwanted`, and those that `Connection` names as hop-by-hop.
fn remove(headers: &mut HeaderMap, unwanted: impl Fn(&str) -> bool) {
    let hop_by_hop: Vec<_> = list(headers, CONNECTION).collect();
    let named = |name: &str| hop_by_hop.iter().any(|item| item.eq_ignore_ascii_case(name));
    let names = headers.keys().filter(|name| unwanted(name.as_str()) || named(name.as_str()));
    for name in names.cloned().collect::<Vec<_>>() {
        headers.remove(name);
    }
}

fn list(headers: &HeaderMap, name: HeaderName) -> impl Iterator<Item = &str> {
    let lines = headers.get_all(name).into_iter().filter_map(|value| value.to_str().ok());
    lines.flat_map(|line| line.split(',')).map(str::trim)
}
