//! The name that a client gives its request, by which it can later find the decision.

use http::{HeaderMap, HeaderName};

use crate::{store::Secret, support::text::printable};

const X_REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");

/// In characters. A longer one is cut, since a label must not stop a payment.
const LONGEST: usize = 200;

pub(crate) fn of(headers: &HeaderMap) -> Option<String> {
    as_kept(&String::from_utf8_lossy(headers.get(X_REQUEST_ID)?.as_bytes()))
}

/// `None` if it is blank.
pub(crate) fn as_kept(id: &str) -> Option<String> {
    let kept = String::from_iter(printable(&Secret::redact(id.trim())).chars().take(LONGEST));
    (!kept.is_empty()).then_some(kept)
}
