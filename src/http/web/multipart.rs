//! Multipart forms, read as leniently as Go, and so Horizon, reads them.

use std::{convert::Infallible, future::ready};

use anyhow::Context;
use bytes::Bytes;
use http::{
    HeaderMap, HeaderValue,
    header::{CONTENT_DISPOSITION, CONTENT_TYPE},
};
use memchr::memmem;
use mime::Mime;
use quoted_printable::ParseMode;

pub(super) async fn fields(
    headers: &HeaderMap,
    mut body: Bytes,
) -> anyhow::Result<Vec<(String, String)>> {
    let mut fields = Vec::new();
    if body.is_empty() {
        return Ok(fields);
    }
    if memmem::find(&body, b"\r\n").is_none() {
        body =
            body.split(|byte| *byte == b'\n').collect::<Vec<_>>().join(b"\r\n".as_slice()).into();
    }
    let boundary =
        parameter(headers.get(CONTENT_TYPE), "boundary").context("it has no boundary")?;
    let stream = futures_util::stream::once(ready(Ok::<_, Infallible>(body)));
    let mut parts = multer::Multipart::new(stream, boundary);
    while let Some(part) = parts.next_field().await? {
        let name = part.name().map(str::to_owned);
        let name = name.or_else(|| parameter(part.headers().get(CONTENT_DISPOSITION), "name"));
        let coding = part.headers().get("content-transfer-encoding").map(HeaderValue::as_bytes);
        let is_quoted = coding.is_some_and(|name| name.eq_ignore_ascii_case(b"quoted-printable"));
        let mut value = part.bytes().await?;
        if is_quoted {
            value = quoted_printable::decode(value, ParseMode::Robust)?.into();
        }
        fields.push((name.unwrap_or_default(), String::from_utf8_lossy(&value).into_owned()));
    }
    Ok(fields)
}

/// One of a header's `; key=value` parameters, with its key in any letter case.
fn parameter(header: Option<&HeaderValue>, key: &str) -> Option<String> {
    let parameters = header?.to_str().ok()?.split(';').skip(1).map(str::trim);
    let as_type: Mime =
        ["any/type"].into_iter().chain(parameters).collect::<Vec<_>>().join("; ").parse().ok()?;
    as_type.get_param(key).map(|value| value.as_str().to_owned())
}
