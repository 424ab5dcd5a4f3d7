//! Every way in which the guard itself refuses or fails, and the response for each.
//!
//! The shapes are chosen for the SDKs that read them; docs/responses.md gives the reasons.

use std::{borrow::Cow, time::Duration};

use http::{
    HeaderName, HeaderValue, StatusCode,
    header::{ALLOW, RETRY_AFTER, WWW_AUTHENTICATE},
};
use serde::Serialize;

use super::{
    GUARD_DECISION, Response,
    rejection::{NOT_SENT, ResultCodes},
};
use crate::{
    access::{Denial, NoRoom, Outdated},
    export::ExportError,
    gate::{Stopped, Unscreened},
    policy::{Decision, Verdict},
    store::StoreError,
    transaction::TransactionHash,
    upstream::{Refusal, Service},
};

const MALFORMED_TYPE: &str = "https://stellar.org/horizon-errors/transaction_malformed";
const RETRY_SECONDS: u64 = 5;

/// Why the guard answers a request with an error of its own.
#[derive(Debug)]
pub(crate) enum Problem {
    /// The gate has not cleared the transaction.
    Stopped(Stopped),
    /// The request holds no envelope, or no single one.
    Malformed {
        cause: String,
        received: Option<String>,
    },
    /// The upstream certainly did not get the submission.
    NotSent(Service, TransactionHash),
    /// The upstream got the submission, and certainly did not pass it to the network.
    Refused(Service, TransactionHash, Refusal),
    /// The upstream may have got the submission, and gave no whole answer.
    OutcomeUnknown(Service, Option<TransactionHash>),
    /// A request other than a submission got no usable answer.
    UpstreamFailed(Service),
    /// A request other than a submission got no answer in time.
    UpstreamTimedOut(Service),
    /// A SEP-37 query needs a directory service that does not answer.
    DirectoryUnavailable,
    /// A request other than a submission needs the store, which fails.
    StoreUnavailable,
    /// Such a request needs something in the store that cannot be read.
    StoreDamaged,
    /// An export cannot be written, for this reason.
    ExportFailed(String),
    /// The request's API key does not let it in.
    Denied(Denial),
    /// The same for a submission, whose client may have sent it before with a key that was live.
    SubmissionDenied(Denial),
    /// The store does not tell whether the request's key is still live.
    KeyUnchecked,
    Conflict(&'static str),
    /// Too many listing requests wait for a moderator.
    QueueFull,
    /// The guard, or this client, has too many of something, such as submissions.
    Overloaded(NoRoom),
    /// One part of the request is wrong.
    Invalid {
        field: &'static str,
        reason: String,
    },
    /// The limit, in bytes.
    BodyTooLarge(usize),
    /// The limit.
    BodyTooSlow(Duration),
    CompressedBody,
    /// The body's media type, which is no form.
    UnsupportedType(String),
    NotFound(&'static str),
    WrongMethod {
        allow: Cow<'static, str>,
        detail: &'static str,
    },
    /// How long the client should wait.
    RateLimited(Duration),
}

/// The body of such an answer, in the shape of Horizon's errors.
#[derive(Serialize)]
struct Document<'a, M> {
    #[serde(rename = "type")]
    kind: String,
    title: String,
    status: u16,
    detail: String,
    /// Never null, which breaks the Python SDK's exception.
    extras: Extras<'a>,
    #[serde(flatten)]
    more: M,
}

/// The hash stays in here: Go's SDK takes any body with a top-level `hash` for a success.
#[derive(Default, Serialize)]
struct Extras<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    hash: Option<TransactionHash>,
    #[serde(skip_serializing_if = "Option::is_none")]
    envelope_xdr: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    result_codes: Option<ResultCodes>,
    #[serde(skip_serializing_if = "Option::is_none")]
    guard: Option<&'a Verdict>,
    #[serde(skip_serializing_if = "Option::is_none")]
    invalid_field: Option<&'static str>,
}

impl Problem {
    pub(crate) fn invalid(field: &'static str, reason: impl ToString) -> Self {
        Self::Invalid { field, reason: reason.to_string() }
    }

    pub(crate) fn wrong_method(allow: impl Into<Cow<'static, str>>) -> Self {
        Self::WrongMethod {
            allow: allow.into(),
            detail: "The Allow header has this route's methods.",
        }
    }

    pub(super) fn no_envelope(cause: impl Into<String>) -> Self {
        Self::Malformed { cause: cause.into(), received: None }
    }

    pub(crate) fn into_response(self) -> Response {
        self.into_response_with(())
    }

    /// `more` has further fields for the body.
    pub(crate) fn into_response_with(self, more: impl Serialize) -> Response {
        let (status, name, _) = self.identity();
        let document = Document {
            kind: match self {
                Self::Malformed { .. } => MALFORMED_TYPE.to_owned(),
                _ => format!("urn:horizon-guard:{name}"),
            },
            title: self.title(),
            status: status.as_u16(),
            detail: self.detail(),
            extras: self.extras(),
            more,
        };
        let mut response = super::json_as(status, "application/problem+json", &document);
        response.headers_mut().extend(self.header());
        response
    }

    pub(crate) fn status(&self) -> StatusCode {
        self.identity().0
    }

    /// In seconds.
    pub(crate) fn retry_after(&self) -> Option<u64> {
        match self {
            Self::Stopped(
                Stopped::Unscreened(_)
                | Stopped::Unrecorded(..)
                | Stopped::Frozen(_)
                | Stopped::Unsigned(_),
            )
            | Self::StoreUnavailable
            | Self::KeyUnchecked
            | Self::Overloaded(_)
            | Self::DirectoryUnavailable => Some(RETRY_SECONDS),
            Self::QueueFull => Some(3600),
            Self::RateLimited(wait) => Some(wait.as_secs() + 1),
            _ => None,
        }
    }

    pub(crate) fn header(&self) -> Option<(HeaderName, HeaderValue)> {
        Some(match self {
            Self::Stopped(Stopped::Rejected(_)) => {
                (GUARD_DECISION, HeaderValue::from_static(Decision::Reject.into()))
            }
            Self::WrongMethod { allow, .. } => (ALLOW, allow.parse().ok()?),
            // Not `Basic`, for which a browser would ask for a password, and keep it.
            _ if self.status() == StatusCode::UNAUTHORIZED => {
                (WWW_AUTHENTICATE, HeaderValue::from_static("Bearer realm=\"horizon-guard\""))
            }
            _ => (RETRY_AFTER, self.retry_after()?.into()),
        })
    }

    fn identity(&self) -> (StatusCode, &'static str, &'static str) {
        use StatusCode as S;
        match self {
            Self::Stopped(Stopped::Rejected(_)) => {
                (S::BAD_REQUEST, "transaction_blocked", "Transaction blocked")
            }
            Self::Malformed { .. } => {
                (S::BAD_REQUEST, "transaction_malformed", "Transaction Malformed")
            }
            Self::Stopped(Stopped::Unscreened(_)) => {
                (S::SERVICE_UNAVAILABLE, "cannot_screen", "Cannot screen now")
            }
            Self::Stopped(Stopped::Unrecorded(..)) => {
                (S::SERVICE_UNAVAILABLE, "cannot_record", "Cannot record now")
            }
            Self::Stopped(Stopped::Unsigned(_)) => {
                (S::SERVICE_UNAVAILABLE, "cannot_sign", "Cannot sign now")
            }
            Self::Stopped(Stopped::Frozen(_)) => (S::SERVICE_UNAVAILABLE, "frozen", "Frozen"),
            Self::StoreUnavailable | Self::KeyUnchecked => {
                (S::SERVICE_UNAVAILABLE, "no_store", "Store unavailable")
            }
            Self::StoreDamaged => (S::SERVICE_UNAVAILABLE, "no_store", "Store damaged"),
            Self::ExportFailed(_) => (S::SERVICE_UNAVAILABLE, "cannot_export", "Cannot export"),
            Self::Denied(denial) | Self::SubmissionDenied(denial) => match denial {
                Denial::Missing | Denial::Unknown | Denial::Expired | Denial::Revoked => {
                    (S::UNAUTHORIZED, "unauthorized", "API key needed")
                }
                Denial::Role(_) => (S::FORBIDDEN, "forbidden", "Not allowed for this key"),
                Denial::Policy(_) => (S::FORBIDDEN, "unknown_policy", "Unknown policy"),
            },
            Self::Overloaded(_) => (S::SERVICE_UNAVAILABLE, "overloaded", "Overloaded"),
            Self::QueueFull => (S::SERVICE_UNAVAILABLE, "queue_full", "Queue full"),
            Self::Conflict(_) => (S::CONFLICT, "conflict", "Conflict"),
            Self::NotSent(..) => (S::BAD_GATEWAY, "not_sent", "Upstream unreachable: not sent"),
            Self::Refused(..) => (S::BAD_GATEWAY, "not_sent", "Upstream refused: not sent"),
            Self::OutcomeUnknown(..) => {
                (S::GATEWAY_TIMEOUT, "outcome_unknown", "Sent: outcome unknown")
            }
            Self::UpstreamFailed(_) => (S::BAD_GATEWAY, "horizon_failed", "Upstream failed"),
            Self::UpstreamTimedOut(_) => {
                (S::GATEWAY_TIMEOUT, "horizon_timeout", "Upstream timed out")
            }
            Self::DirectoryUnavailable => {
                (S::SERVICE_UNAVAILABLE, "no_directory", "Directory unavailable")
            }
            Self::Invalid { .. } => (S::BAD_REQUEST, "bad_request", "Bad request"),
            Self::BodyTooLarge(_) => (S::PAYLOAD_TOO_LARGE, "body_too_large", "Body too large"),
            Self::BodyTooSlow(_) => (S::REQUEST_TIMEOUT, "body_too_slow", "Body too slow"),
            Self::CompressedBody | Self::UnsupportedType(_) => {
                (S::UNSUPPORTED_MEDIA_TYPE, "unsupported_media_type", "Unsupported media type")
            }
            Self::NotFound(_) => (S::NOT_FOUND, "not_found", "Not found"),
            Self::WrongMethod { .. } => {
                (S::METHOD_NOT_ALLOWED, "method_not_allowed", "Method not allowed")
            }
            Self::RateLimited(_) => (S::TOO_MANY_REQUESTS, "rate_limited", "Too many requests"),
        }
    }

    pub(crate) fn title(&self) -> String {
        let (_, _, title) = self.identity();
        if let Self::Stopped(Stopped::Rejected(rejection)) = self {
            rejection.title(title)
        } else {
            title.to_owned()
        }
    }

    pub(crate) fn detail(&self) -> String {
        match self {
            Self::Stopped(Stopped::Rejected(rejection)) => rejection.detail(),
            Self::Stopped(Stopped::Unrecorded(_, cause)) => {
                format!(
                    "The guard did not forward it, because {cause}. Try again shortly. {NOT_SENT}"
                )
            }
            Self::StoreUnavailable => {
                "The guard's store does not answer, and its log says why. Try again shortly.".into()
            }
            Self::StoreDamaged => {
                "Data in the guard's store cannot be read, and its log says why. Trying again will \
                 not help until the operator repairs or restores the store."
                    .into()
            }
            Self::Denied(denial) => denial.to_string(),
            Self::SubmissionDenied(denial) => format!("{denial} {NOT_SENT}"),
            Self::KeyUnchecked => format!(
                "The guard cannot check the API key, because its store does not answer. Try again \
                 shortly. {NOT_SENT}"
            ),
            Self::ExportFailed(cause) => format!("There is no export, because {cause}."),
            Self::QueueFull => "Too many requests wait for a moderator. Try again later.".into(),
            Self::Overloaded(NoRoom::Full(what)) => {
                format!("The guard has too many {what} at once. Try again shortly. {NOT_SENT}")
            }
            Self::Overloaded(NoRoom::OverShare(what)) => {
                format!("This client has too many {what} at once. Try again shortly. {NOT_SENT}")
            }
            Self::Stopped(Stopped::Unsigned(_)) => format!(
                "The guard's key cannot sign, and its log says why. Try again shortly. {NOT_SENT}"
            ),
            Self::Stopped(Stopped::Frozen(_)) => format!(
                "The operator has frozen submissions. Keep the payment, and try again later. {NOT_SENT}"
            ),
            Self::Malformed { cause, .. } => {
                let stop = if cause.ends_with('?') { "" } else { "." };
                format!("Nothing was sent, because {cause}{stop}")
            }
            Self::Stopped(Stopped::Unscreened(cause)) => {
                format!("The guard cannot screen, because {cause}. Try again shortly. {NOT_SENT}")
            }
            Self::NotSent(service, _) => format!("The guard could not reach {service}. {NOT_SENT}"),
            Self::Refused(service, _, why) => {
                format!("{service} refused the request, because {why}. {NOT_SENT}")
            }
            Self::OutcomeUnknown(service, _) => format!(
                "The transaction was sent to {service}, but no answer came, so its outcome is \
                 unknown and it may still succeed. Look its hash up, or submit the same envelope \
                 again. Do not build a new transaction for the same payment."
            ),
            Self::UpstreamFailed(service) => {
                format!("{service} gave no usable answer; the guard's log says why.")
            }
            Self::UpstreamTimedOut(service) => format!("{service} did not answer in time."),
            Self::DirectoryUnavailable => "The directory service does not answer.".into(),
            Self::Invalid { field, reason } => format!("The {field} is not valid: {reason}."),
            Self::BodyTooLarge(limit) => {
                format!("The body is over {} MiB. Nothing was sent.", limit >> 20)
            }
            Self::BodyTooSlow(limit) => format!("The body took over {limit:?}. Nothing was sent."),
            Self::CompressedBody => "Send the body without a Content-Encoding.".into(),
            Self::UnsupportedType(kind) => format!(
                "The Content-Type is {kind:.100}. Send a form: \
                 application/x-www-form-urlencoded or multipart/form-data."
            ),
            Self::NotFound(detail) | Self::Conflict(detail) | Self::WrongMethod { detail, .. } => {
                (*detail).to_owned()
            }
            Self::RateLimited(_) => "Slow down, and try again after Retry-After seconds.".into(),
        }
    }

    fn extras(&self) -> Extras<'_> {
        let mut extras = Extras::default();
        match self {
            Self::Stopped(Stopped::Rejected(rejection)) => {
                extras.hash = Some(rejection.verdict.hash);
                extras.envelope_xdr = Some(&rejection.envelope_xdr);
                extras.result_codes = rejection.result_codes();
                extras.guard = Some(&rejection.verdict);
            }
            Self::Malformed { received, .. } => {
                extras.envelope_xdr = Some(received.as_deref().unwrap_or_default());
            }
            Self::Stopped(stopped) => extras.hash = stopped.hash(),
            Self::OutcomeUnknown(_, hash) => extras.hash = *hash,
            Self::NotSent(_, hash) | Self::Refused(_, hash, _) => extras.hash = Some(*hash),
            Self::Invalid { field, .. } => extras.invalid_field = Some(field),
            _ => {}
        }
        extras
    }
}

impl From<Unscreened> for Problem {
    fn from(cause: Unscreened) -> Self {
        Self::Stopped(Stopped::Unscreened(cause))
    }
}

impl From<Outdated> for Problem {
    fn from(Outdated: Outdated) -> Self {
        Self::KeyUnchecked
    }
}

impl From<NoRoom> for Problem {
    fn from(cause: NoRoom) -> Self {
        Self::Overloaded(cause)
    }
}

impl From<ExportError> for Problem {
    fn from(error: ExportError) -> Self {
        match error {
            ExportError::Store(error) => error.into(),
            ExportError::TooManyRows => Self::invalid("format", error),
            ExportError::Workbook(_) => Self::ExportFailed(error.to_string()),
        }
    }
}

impl From<StoreError> for Problem {
    fn from(error: StoreError) -> Self {
        tracing::warn!("a request needed the store, which failed: {error}");
        match error {
            StoreError::Unavailable(_) => Self::StoreUnavailable,
            StoreError::Damaged(_) => Self::StoreDamaged,
        }
    }
}
