//! The guard's own JSON-RPC errors.

use std::fmt::Display;

use http::StatusCode;
use serde::Serialize;
use serde_json::json;

use crate::{
    gate::Stopped,
    http::web::{Problem, Response},
    transaction::TransactionHash,
};

const REJECTED: i32 = -32050;
const TRY_AGAIN: i32 = -32051;
const NOT_SENT: i32 = -32052;
const OUTCOME_UNKNOWN: i32 = -32053;
const DENIED: i32 = -32054;
const INTERNAL_ERROR: i32 = -32603;

/// A JSON-RPC `error` member, with the HTTP status that suits it.
#[derive(Debug, Clone, Serialize)]
pub(super) struct RpcFault {
    code: i32,
    message: String,
    /// JSON in a string: the Python and Java SDKs fail on anything else.
    #[serde(skip_serializing_if = "Option::is_none")]
    data: Option<String>,
    /// 200, unless trying again may help.
    #[serde(skip)]
    pub(super) status: StatusCode,
    #[serde(skip)]
    pub(super) retry_after: Option<u64>,
}

impl RpcFault {
    pub(super) fn not_json(cause: impl Display) -> Self {
        Self::of_protocol(-32700, "The body is not JSON", cause)
    }

    pub(super) fn bad_request(cause: impl Display) -> Self {
        Self::of_protocol(-32600, "Invalid request", cause)
    }

    pub(super) fn no_method(cause: impl Display) -> Self {
        Self::of_protocol(-32601, "Method not found", cause)
    }

    pub(super) fn bad_params(cause: impl Display) -> Self {
        Self::of_protocol(-32602, "Invalid parameters", cause)
    }

    pub(super) fn is_rejection(&self) -> bool {
        self.code == REJECTED
    }

    /// Both doors tell a client the same.
    fn in_words_of(problem: &Problem, code: i32, data: Option<String>) -> Self {
        let message = format!("{}. {}", problem.title(), problem.detail());
        Self { code, message, data, status: problem.status(), retry_after: problem.retry_after() }
    }

    fn of_protocol(code: i32, title: &str, cause: impl Display) -> Self {
        let message = format!("{title}, so nothing was sent: {cause}");
        Self { code, message, data: None, status: StatusCode::OK, retry_after: None }
    }
}

/// The one place where the gate's word becomes a JSON-RPC error.
impl From<Stopped> for RpcFault {
    fn from(stopped: Stopped) -> Self {
        match &stopped {
            Stopped::Rejected(rejection) => {
                let data = serde_json::to_string(&rejection.verdict).ok();
                let fault = Self::in_words_of(&Problem::Stopped(stopped), REJECTED, data);
                Self { status: StatusCode::OK, ..fault }
            }
            Stopped::Unscreened(_)
            | Stopped::Unrecorded(..)
            | Stopped::Frozen(_)
            | Stopped::Unsigned(_) => {
                let data = stopped.hash().map(about);
                Self::in_words_of(&Problem::Stopped(stopped), TRY_AGAIN, data)
            }
        }
    }
}

impl From<Problem> for RpcFault {
    fn from(problem: Problem) -> Self {
        let (code, hash) = match problem {
            Problem::Stopped(stopped) => return stopped.into(),
            Problem::NotSent(_, hash) | Problem::Refused(_, hash, _) => (NOT_SENT, Some(hash)),
            Problem::OutcomeUnknown(_, hash) => (OUTCOME_UNKNOWN, hash),
            _ => (INTERNAL_ERROR, None),
        };
        Self::in_words_of(&problem, code, hash.map(about))
    }
}

/// A refusal for its key comes before the calls are read. It is a JSON-RPC error too, with some id,
/// since the Python SDK hides any other JSON behind a failure to parse it.
pub(crate) fn refuse(problem: Problem) -> Response {
    let (code, problem) = match problem {
        Problem::Denied(denial) => (DENIED, Problem::SubmissionDenied(denial)),
        Problem::KeyUnchecked => (TRY_AGAIN, problem),
        _ => return problem.into_response(),
    };
    let error = RpcFault::in_words_of(&problem, code, None);
    problem.into_response_with(json!({"jsonrpc": "2.0", "id": "", "error": error}))
}

fn about(hash: TransactionHash) -> String {
    json!({"hash": hash}).to_string()
}
