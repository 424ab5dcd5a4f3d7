//! Answers by which Horizon or RPC says that a submission never reached the network.

use http::{Response, StatusCode, header::CONTENT_TYPE};
use serde::Deserialize;

use super::Service;

/// RPC stops reading a request at this size.
const RPC_MAX_REQUEST: usize = 512 << 10;

/// Why an upstream turned a submission away before the network saw it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::IntoStaticStr, thiserror::Error)]
#[strum(serialize_all = "snake_case")]
pub(crate) enum Refusal {
    #[error("its history is stale")]
    StaleHistory,
    #[error("it takes no submissions")]
    TransactionSubmissionDisabled,
    #[error("the request is too large for it")]
    RequestTooLarge,
    #[error("its backlog is full")]
    BacklogFull,
}

/// The fields by which Horizon's own errors are told from a gateway's.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct HorizonError {
    #[serde(rename = "type")]
    kind: String,
    tx_status: String,
}

/// RPC's answer to a call that came in no batch, if it is an error.
#[derive(Deserialize)]
struct LoneError {
    error: CallError,
}

/// Its `error` member.
#[derive(Deserialize)]
struct CallError {
    message: String,
}

impl HorizonError {
    pub(super) fn of(body: &[u8]) -> Self {
        serde_json::from_slice(body).unwrap_or_default()
    }

    pub(super) fn is(&self, name: &str) -> bool {
        self.kind.rsplit_once('/').is_some_and(|(_, own)| own == name)
    }

    pub(super) fn is_try_again_later(&self) -> bool {
        self.tx_status == "TRY_AGAIN_LATER"
    }
}

impl Refusal {
    /// Takes only the exact answers. A gateway's error may come after it has passed a request on.
    pub(super) fn of(
        service: Service,
        answer: &Response<impl AsRef<[u8]>>,
        request_size: usize,
    ) -> Option<Self> {
        let body = answer.body().as_ref();
        let named = |refusal: Self| HorizonError::of(body).is(refusal.into()).then_some(refusal);
        match (service, answer.status()) {
            (Service::Horizon, StatusCode::SERVICE_UNAVAILABLE) => named(Self::StaleHistory),
            (Service::Horizon, StatusCode::FORBIDDEN) => named(Self::TransactionSubmissionDisabled),
            (Service::Rpc, StatusCode::SERVICE_UNAVAILABLE) => {
                body.is_empty().then_some(Self::BacklogFull)
            }
            (Service::Rpc, StatusCode::INTERNAL_SERVER_ERROR) => {
                let kind = answer.headers().get(CONTENT_TYPE);
                let is_plain = kind.is_some_and(|kind| kind.as_bytes().starts_with(b"text/plain"));
                let says_so = body.trim_ascii() == b"http: request body too large";
                (says_so || is_plain && request_size > RPC_MAX_REQUEST)
                    .then_some(Self::RequestTooLarge)
            }
            (Service::Rpc, StatusCode::OK) => {
                // serde would also take an array, which is a batch, for the fields in order.
                body.trim_ascii_start().starts_with(b"{").then_some(())?;
                let LoneError { error } = serde_json::from_slice(body).ok()?;
                Self::of_call(&error.message)
            }
            _ => None,
        }
    }

    /// Each of RPC's methods also has a backlog of its own, which refuses call by call.
    pub(crate) fn of_call(error_message: &str) -> Option<Self> {
        error_message
            .starts_with("rpc queue for sendTransaction surpassed queue limit")
            .then_some(Self::BacklogFull)
    }
}
