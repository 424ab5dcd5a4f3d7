//! A Horizon that accepts every submission, and whose ledger is empty.

use http::Method;
use serde_json::json;
use sha2::{Digest, Sha256};
use stellar_xdr::{Limits, ReadXdr, TransactionEnvelope};

use super::{Mock, Reply, Response, Seen, json_response};

pub(crate) const PASSPHRASE: &str = "A test network";

pub(crate) async fn horizon() -> Mock {
    Mock::start(None, answer_as_horizon).await
}

pub(crate) fn answer_as_horizon(seen: &Seen) -> Reply {
    if seen.is_about_the_ledger() {
        return horizon_error(404, "not_found").into();
    }
    let href = format!("http://{}/ledgers?cursor=2", seen.headers["host"].to_str().unwrap());
    let mut document = json!({"network_passphrase": PASSPHRASE, "successful": true, "_links": {"next": {"href": href}}});
    if seen.is_the_guards_own() {
        document["history_latest_ledger_closed_at"] = json!(jiff::Timestamp::now());
    }
    json_response(200, &document).into()
}

pub(crate) fn horizon_error(status: u16, name: &str) -> Response {
    let kind = format!("https://stellar.org/horizon-errors/{name}");
    json_response(status, &json!({"type": kind, "status": status}))
}

/// Each `tx` in any request, by body or query.
pub(crate) fn submitted(horizon: &Mock) -> Vec<String> {
    let envelopes = |seen: Seen| {
        let fields = form_urlencoded::parse(&seen.body).filter(|(name, _)| name == "tx");
        fields.map(|(_, value)| value.into_owned()).chain(seen.query("tx")).collect::<Vec<_>>()
    };
    horizon.seen().into_iter().flat_map(envelopes).collect()
}

/// The path of each request that the guard made about the ledger.
pub(crate) fn questions(horizon: &Mock) -> Vec<String> {
    let asked = horizon.seen().into_iter().filter(Seen::is_about_the_ledger);
    asked.map(|seen| seen.uri.path().to_owned()).collect()
}

pub(crate) fn answer_questions(
    horizon: &Mock,
    answer: impl Fn(&str) -> Option<Reply> + Send + 'static,
) {
    horizon.script(move |seen| seen.is_about_the_ledger().then(|| answer(seen.uri.path()))?);
}

pub(crate) fn posts(horizon: &Mock) -> Vec<Seen> {
    horizon.seen().into_iter().filter(|seen| seen.method == Method::POST).collect()
}

pub(crate) fn hash_of(envelope: &str) -> String {
    let bytes = base64_simd::STANDARD.decode_to_vec(envelope).unwrap();
    let envelope = TransactionEnvelope::from_xdr(bytes, Limits::none()).unwrap();
    hex::encode(envelope.hash(Sha256::digest(PASSPHRASE).into()).unwrap())
}
