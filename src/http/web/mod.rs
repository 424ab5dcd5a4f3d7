//! The HTTP vocabulary that the proxy and the guard's own routes share.

pub(crate) mod body;
mod client_address;
pub(crate) mod cors;
pub(crate) mod credentials;
pub(crate) mod form;
mod multipart;
mod problem;
mod proposal;
mod rate_limit;
mod rejection;
mod request_body;
pub(crate) mod request_id;

use std::io;

use bytes::Bytes;
use futures_util::{Stream, TryStreamExt};
use http::{HeaderMap, HeaderName, HeaderValue, StatusCode, header::CONTENT_TYPE};
use http_body_util::{BodyExt, Full, StreamBody, combinators::UnsyncBoxBody};
use hyper::body::Frame;
use serde::Serialize;

pub(crate) use self::{
    client_address::{ClientAddress, X_FORWARDED_FOR},
    problem::Problem,
    proposal::CheckRequest,
    rate_limit::RateLimit,
    request_body::{RequestBody, Sender},
};

/// The body of any response, whole or streamed.
pub(crate) type Body = UnsyncBoxBody<Bytes, io::Error>;
/// A client's request, whose body has not been read.
pub(crate) type Request = http::Request<RequestBody>;
/// An answer to a client.
pub(crate) type Response = http::Response<Body>;
/// What a handler gives back.
pub(crate) type Handled = Result<Response, Problem>;

pub(crate) const GUARD_DECISION: HeaderName = HeaderName::from_static("guard-decision");

/// The `Content-Type` in lower case, without its parameters; empty if there is none.
/// `mime` would refuse the whole header for a space before its `;`, which Horizon accepts.
pub(crate) fn media_type(headers: &HeaderMap) -> String {
    let declared = headers.get(CONTENT_TYPE).map_or(b"".as_slice(), HeaderValue::as_bytes);
    let essence = declared.split(|byte| *byte == b';').next().unwrap_or_default();
    String::from_utf8_lossy(essence.trim_ascii()).to_ascii_lowercase()
}

pub(crate) fn full(bytes: impl Into<Bytes>) -> Body {
    Full::new(bytes.into()).map_err(|never| match never {}).boxed_unsync()
}

pub(crate) fn streamed(pieces: impl Stream<Item = io::Result<Bytes>> + Send + 'static) -> Body {
    StreamBody::new(pieces.map_ok(Frame::data)).boxed_unsync()
}

pub(crate) fn empty(status: StatusCode) -> Response {
    let mut response = Response::new(Body::default());
    *response.status_mut() = status;
    response
}

pub(crate) fn respond(status: StatusCode, kind: &'static str, body: impl Into<Bytes>) -> Response {
    let mut response = Response::new(full(body));
    *response.status_mut() = status;
    response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static(kind));
    response
}

pub(crate) fn text(status: StatusCode, body: impl Into<Bytes>) -> Response {
    respond(status, "text/plain; charset=utf-8", body)
}

pub(crate) fn json(status: StatusCode, document: &impl Serialize) -> Response {
    json_as(status, "application/json", document)
}

/// Indented, as Horizon's answers are: people read these with curl.
fn json_as(status: StatusCode, kind: &'static str, document: &impl Serialize) -> Response {
    match serde_json::to_string_pretty(document) {
        Ok(body) => respond(status, kind, body + "\n"),
        Err(error) => text(StatusCode::INTERNAL_SERVER_ERROR, error.to_string()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_content_type_is_read_more_leniently_than_by_mime() {
        let declared = "Multipart/Form-Data ; boundary=b";
        let headers = HeaderMap::from_iter([(CONTENT_TYPE, HeaderValue::from_static(declared))]);
        assert_eq!(media_type(&headers), "multipart/form-data");
        assert!(declared.parse::<mime::Mime>().is_err());
    }
}
