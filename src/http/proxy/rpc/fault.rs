//! The guard's own JSON-RPC errors.

use std::fmt::Display;

use http::StatusCode;
use serde::Serialize;
use serde_json::json;

use crate::http::web::Problem;

const REJECTED: i32 = -32050;

#[derive(Debug, Clone, Serialize)]
pub(super) struct Fault {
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

impl Fault {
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

    fn of_protocol(code: i32, title: &str, cause: impl Display) -> Self {
        let message = format!("{title}, so nothing was sent: {cause}");
        Self { code, message, data: None, status: StatusCode::OK, retry_after: None }
    }
}

impl From<Problem> for Fault {
    fn from(problem: Problem) -> Self {
        let about = |hash| Some(json!({"hash": hash}).to_string());
        let (code, data) = match &problem {
            Problem::Blocked(rejection) => {
                (REJECTED, serde_json::to_string(&rejection.verdict).ok())
            }
            Problem::CannotScreen { hash, .. } => (-32051, hash.and_then(about)),
            Problem::CannotRecord { hash, .. } => (-32051, about(*hash)),
            Problem::NotSent(_, hash) | Problem::Refused(_, hash, _) => (-32052, about(*hash)),
            Problem::OutcomeUnknown(_, hash) => (-32053, hash.and_then(about)),
            _ => (-32603, None),
        };
        let is_final = matches!(problem, Problem::Blocked(_));
        Self {
            code,
            message: format!("{}. {}", problem.title(), problem.detail()),
            data,
            status: if is_final { StatusCode::OK } else { problem.status() },
            retry_after: problem.retry_after(),
        }
    }
}
