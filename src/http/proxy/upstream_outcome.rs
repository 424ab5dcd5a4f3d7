//! What an upstream's answer says became of a transaction.

use http::StatusCode;
use serde::Deserialize;

use crate::{decision_log::UpstreamOutcome, transaction::Outcome, upstream::Refusal};

const LONGEST_RESULT: usize = 64;

/// The telling fields of Horizon's two routes and of RPC.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Answer {
    successful: Option<bool>,
    tx_status: Option<String>,
    extras: Option<Extras>,
    result: Option<RpcResult>,
    error: Option<RpcError>,
}

/// The `extras` of Horizon's error.
#[derive(Deserialize)]
struct Extras {
    result_codes: Option<ResultCodes>,
}

/// Horizon's word for why a transaction failed.
#[derive(Deserialize)]
struct ResultCodes {
    transaction: String,
}

/// The `result` of `sendTransaction`.
#[derive(Deserialize)]
struct RpcResult {
    status: String,
}

/// The `error` of `sendTransaction`.
#[derive(Deserialize)]
struct RpcError {
    code: i64,
}

pub(super) fn of(status: StatusCode, body: &[u8]) -> UpstreamOutcome {
    let answer: Answer = serde_json::from_slice(body).unwrap_or_default();
    let result = (answer.tx_status.or(answer.result.map(|result| result.status)))
        .or_else(|| Some(answer.extras?.result_codes?.transaction))
        .or(answer.error.map(|error| error.code.to_string()))
        .filter(|word| word.len() <= LONGEST_RESULT && !word.contains(char::is_control));
    let outcome = match (result.as_deref(), answer.successful) {
        (Some("PENDING" | "DUPLICATE"), _) => Outcome::Pending,
        (Some("ERROR" | "TRY_AGAIN_LATER" | "-32602"), _) | (_, Some(false)) => Outcome::Failed,
        (_, Some(true)) if status.is_success() => Outcome::Succeeded,
        _ if status.is_client_error() => Outcome::Failed,
        _ => Outcome::Unknown,
    };
    UpstreamOutcome { outcome, upstream_status: Some(status.as_u16()), upstream_result: result }
}

pub(super) fn refused(status: StatusCode, refusal: Refusal) -> UpstreamOutcome {
    let upstream_result = Some(<&str>::from(refusal).to_owned());
    UpstreamOutcome {
        outcome: Outcome::NotSent,
        upstream_status: Some(status.as_u16()),
        upstream_result,
    }
}

#[cfg(test)]
mod tests {
    use super::{Outcome::*, *};

    #[test]
    fn only_a_clear_answer_is_an_outcome() {
        for (status, body, outcome, result) in [
            (200, r#"{"successful": true}"#, Succeeded, None),
            (200, "<html>", Unknown, None),
            (
                400,
                r#"{"extras": {"result_codes": {"transaction": "tx_bad_seq"}}}"#,
                Failed,
                Some("tx_bad_seq"),
            ),
            (409, r#"{"tx_status": "DUPLICATE"}"#, Pending, Some("DUPLICATE")),
            (503, r#"{"tx_status": "TRY_AGAIN_LATER"}"#, Failed, Some("TRY_AGAIN_LATER")),
            (504, r#"{"extras": {"hash": "00"}}"#, Unknown, None),
            (200, r#"{"result": {"status": "PENDING"}}"#, Pending, Some("PENDING")),
            (200, r#"{"error": {"code": -32603}}"#, Unknown, Some("-32603")),
            (201, r#"{"tx_status": "\u0000"}"#, Unknown, None),
        ] {
            let upstream = of(status.try_into().unwrap(), body.as_bytes());
            assert_eq!(
                (upstream.outcome, upstream.upstream_result.as_deref()),
                (outcome, result),
                "{body}"
            );
        }
    }
}
