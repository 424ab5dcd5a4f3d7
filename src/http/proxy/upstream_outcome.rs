//! What an upstream's answer says became of a transaction.
//!
//! A failure frees amounts and approvals, so only Horizon's or RPC's own refusal counts as one. A
//! status proves nothing: a gateway's 408, and even Horizon's 499, can come after the sending.

use http::StatusCode;
use serde::Deserialize;

use crate::{decision_log::UpstreamOutcome, transaction::Outcome, upstream::Refusal};

const LONGEST_RESULT: usize = 64;
const MAX_OPERATIONS: usize = 100;

/// What the `type` of each of Horizon's own problems starts with.
const HORIZON_ERRORS: &str = "https://stellar.org/horizon-errors/";

/// The telling fields of an answer from either of Horizon's routes.
#[derive(Default, Deserialize)]
#[serde(default)]
struct HorizonAnswer {
    successful: Option<bool>,
    tx_status: Option<String>,
    #[serde(rename = "type")]
    problem: String,
    extras: Option<Extras>,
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
    operations: Option<Vec<String>>,
}

/// RPC's answer to `sendTransaction`.
#[derive(Default, Deserialize)]
struct RpcAnswer {
    result: Option<RpcResult>,
    error: Option<RpcError>,
}

/// Its `result`.
#[derive(Deserialize)]
struct RpcResult {
    status: String,
}

/// Its `error`.
#[derive(Deserialize)]
struct RpcError {
    code: i64,
}

pub(super) fn of_horizon(status: StatusCode, body: &[u8]) -> UpstreamOutcome {
    let HorizonAnswer { successful, tx_status, problem, extras } =
        serde_json::from_slice(body).unwrap_or_default();
    let problem = problem.strip_prefix(HORIZON_ERRORS).filter(|_| status.is_client_error());
    let is_refused = problem.is_some_and(|name| {
        name == "transaction_failed" || UpstreamOutcome::EARLY_PROBLEMS.contains(&name)
    });
    let outcome = match (tx_status.as_deref(), successful) {
        (Some(word), _) => of_status(word),
        (None, Some(true)) if status.is_success() => Outcome::Succeeded,
        (None, Some(false)) if status.is_success() => Outcome::Failed,
        _ if is_refused => Outcome::Failed,
        _ => Outcome::Unknown,
    };
    let codes = extras.and_then(|extras| extras.result_codes);
    let (code, operations) = codes.map(|codes| (codes.transaction, codes.operations)).unzip();
    let is_word = |code: &String| {
        (1..=LONGEST_RESULT).contains(&code.len()) && code.bytes().all(|b| b.is_ascii_graphic())
    };
    let are_words = |all: &Vec<String>| all.len() <= MAX_OPERATIONS && all.iter().all(is_word);
    UpstreamOutcome {
        operation_codes: operations.flatten().filter(are_words).unwrap_or_default(),
        ..answered(status, outcome, tx_status.or(code).or(problem.map(str::to_owned)))
    }
}

/// `reply` is the answer to one call.
pub(super) fn of_rpc(reply: &[u8]) -> UpstreamOutcome {
    let RpcAnswer { result, error } = serde_json::from_slice(reply).unwrap_or_default();
    let word = result.map(|result| result.status).or(error.map(|error| error.code.to_string()));
    answered(StatusCode::OK, word.as_deref().map_or(Outcome::Unknown, of_status), word)
}

pub(super) fn unknown(status: StatusCode) -> UpstreamOutcome {
    answered(status, Outcome::Unknown, None)
}

/// By the word of stellar-core, which both pass on, or by RPC's code for bad parameters.
fn of_status(word: &str) -> Outcome {
    match word {
        _ if UpstreamOutcome::QUEUED_STATUSES.contains(&word) => Outcome::Pending,
        _ if UpstreamOutcome::EARLY_STATUSES.contains(&word) => Outcome::Failed,
        _ => Outcome::Unknown,
    }
}

fn answered(status: StatusCode, outcome: Outcome, word: Option<String>) -> UpstreamOutcome {
    let is_plain = |word: &String| word.len() <= LONGEST_RESULT && !word.contains(char::is_control);
    let upstream_result = word.filter(is_plain);
    UpstreamOutcome { upstream_status: Some(status.as_u16()), upstream_result, ..outcome.into() }
}

pub(super) fn refused(status: StatusCode, refusal: Refusal) -> UpstreamOutcome {
    answered(status, Outcome::NotSent, Some(<&str>::from(refusal).to_owned()))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::{Outcome::*, *};

    fn brief(upstream: UpstreamOutcome) -> (Outcome, String) {
        (upstream.outcome, upstream.upstream_result.unwrap_or_default())
    }

    #[test]
    fn only_horizons_own_refusal_is_a_failure() {
        let problem = |name| json!({"type": format!("{HORIZON_ERRORS}{name}")});
        let codes = json!({"result_codes": {"transaction": "tx_bad_seq"}});
        let mut failed = problem("transaction_failed");
        failed["extras"] = codes.clone();
        for (status, body, outcome, result) in [
            (200, json!({"successful": true}), Succeeded, ""),
            (200, json!("<html>"), Unknown, ""),
            (400, failed, Failed, "tx_bad_seq"),
            (400, json!({"extras": codes}), Unknown, "tx_bad_seq"),
            (400, problem("transaction_malformed"), Failed, "transaction_malformed"),
            (429, problem("rate_limit_exceeded"), Failed, "rate_limit_exceeded"),
            (499, problem("client_disconnected"), Unknown, "client_disconnected"),
            (504, problem("timeout"), Unknown, ""),
            (408, json!({"message": "Request Timeout"}), Unknown, ""),
            (408, json!({"successful": false}), Unknown, ""),
            (400, json!({"type": "https://gateway.example/bad_request"}), Unknown, ""),
            (429, json!({"error": {"code": -32602}}), Unknown, ""),
            (409, json!({"tx_status": "DUPLICATE"}), Pending, "DUPLICATE"),
            (503, json!({"tx_status": "TRY_AGAIN_LATER"}), Failed, "TRY_AGAIN_LATER"),
            (201, json!({"tx_status": "\0"}), Unknown, ""),
        ] {
            let upstream = of_horizon(status.try_into().unwrap(), body.to_string().as_bytes());
            assert_eq!(brief(upstream), (outcome, result.to_owned()), "{body}");
        }
    }

    #[test]
    fn only_rpcs_own_refusal_is_a_failure() {
        for (body, outcome, result) in [
            (r#"{"result": {"status": "PENDING"}}"#, Pending, "PENDING"),
            (r#"{"result": {"status": "ERROR"}}"#, Failed, "ERROR"),
            (r#"{"error": {"code": -32602}}"#, Failed, "-32602"),
            (r#"{"error": {"code": -32603}}"#, Unknown, "-32603"),
        ] {
            assert_eq!(brief(of_rpc(body.as_bytes())), (outcome, result.to_owned()), "{body}");
        }
    }
}
