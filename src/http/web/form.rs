//! Finds the envelope in a request, in every place where Horizon looks for one.

use bytes::Bytes;
use http::{HeaderMap, Uri, request::Parts};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde::Deserialize;

use super::{Problem, media_type, multipart};
use crate::transaction::{Envelope, Malformed};

/// A form's names and values, in order and with repeats.
pub(crate) type Fields = Vec<(String, String)>;

/// Horizon takes forms alone; `/guard/sign` takes JSON too.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Accept {
    Forms,
    FormsAndJson,
}

pub(crate) async fn envelope(
    head: &Parts,
    body: Bytes,
    accept: Accept,
) -> Result<Envelope, Problem> {
    let is_json = || is_json(&head.headers, &body);
    let mut fields = match accept {
        Accept::FormsAndJson if is_json() => json_fields(&body)?,
        Accept::Forms | Accept::FormsAndJson => fields(&head.headers, body.clone()).await?,
    };
    fields.extend(query(&head.uri).into_owned());
    envelope_in(&fields, is_json)
}

pub(super) fn envelope_in(
    fields: &Fields,
    is_json: impl FnOnce() -> bool,
) -> Result<Envelope, Problem> {
    let mut values = fields.iter().filter(|(name, value)| name == "tx" && !value.is_empty());
    let Some((_, text)) = values.next() else { return Err(absent(fields, is_json())) };
    if values.any(|(_, other)| other != text) {
        return Err(Problem::no_envelope("the request has two different `tx` values; send one"));
    }
    text.parse().map_err(|cause| Problem::Malformed {
        cause: format!("`tx` is not a transaction envelope: {cause}"),
        // Only what starts as an envelope is echoed. The rest might be a secret key.
        received: text.trim_start().starts_with("AAAA").then(|| text.clone()),
    })
}

pub(crate) fn query(uri: &Uri) -> form_urlencoded::Parse<'_> {
    form_urlencoded::parse(uri.query().unwrap_or_default().as_bytes())
}

/// The form that Horizon gets. `form_urlencoded` would take a twentieth of a submission's CPU.
pub(crate) fn submission(envelope_base64: &str) -> String {
    let mut form = String::with_capacity(2 * envelope_base64.len()) + "tx=";
    form.extend(utf8_percent_encode(envelope_base64, NON_ALPHANUMERIC));
    form
}

/// curl labels JSON as a form unless told otherwise, so the content counts as well.
pub(crate) fn is_json(headers: &HeaderMap, body: &[u8]) -> bool {
    body.trim_ascii_start().starts_with(b"{") || media_type(headers) == "application/json"
}

/// The fields of a urlencoded or multipart body. Horizon allows a missing `Content-Type`.
pub(crate) async fn fields(headers: &HeaderMap, body: Bytes) -> Result<Fields, Problem> {
    match &*media_type(headers) {
        "" | "application/x-www-form-urlencoded" => {
            Ok(form_urlencoded::parse(body.trim_ascii_start()).into_owned().collect())
        }
        "multipart/form-data" => {
            Box::pin(multipart::fields(headers, body)).await.map_err(|error| {
                Problem::no_envelope(format!("the multipart body is broken: {error}"))
            })
        }
        other => Err(Problem::UnsupportedType(other.to_owned())),
    }
}

fn json_fields(body: &[u8]) -> Result<Fields, Problem> {
    /// The JSON that `/guard/sign` takes.
    #[derive(Deserialize)]
    struct Document {
        tx: String,
    }
    match serde_json::from_slice(body) {
        Ok(Document { tx }) => Ok(vec![("tx".to_owned(), tx)]),
        Err(error) => Err(Problem::no_envelope(format!(
            r#"the JSON body must be {{"tx": "<base64>"}}: {error}"#
        ))),
    }
}

/// Names the likely slip.
fn absent(fields: &Fields, is_json: bool) -> Problem {
    let any_name = |test: fn(&str) -> bool| fields.iter().any(|(name, _)| test(name));
    Problem::no_envelope(if any_name(|name| name == "tx") {
        format!("`tx` is not a transaction envelope: {}", Malformed::Empty)
    } else if is_json {
        "the body is JSON, and must be a form with the field `tx`".to_owned()
    } else if any_name(|name| name.starts_with("AAAA")) {
        "the envelope has no field name; send it as tx=ENVELOPE".to_owned()
    } else if any_name(|name| {
        name.trim_matches(['\'', '"', ' ', '\u{feff}']).eq_ignore_ascii_case("tx")
    }) {
        "the field must be named exactly `tx`: in lower case, with no quotes or spaces".to_owned()
    } else {
        "the request has no `tx` field; with curl, add --data-urlencode tx=ENVELOPE".to_owned()
    })
}
