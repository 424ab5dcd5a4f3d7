//! Decides what a public request is. Whatever is not known to be harmless is refused.

use http::{Method, StatusCode};
use prometheus::{IntCounter, IntCounterVec};

use crate::http::{
    api::{approval_status, coral, sep37},
    proxy::Endpoint,
};

/// What a request on the public listener asks for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Route {
    Submit(Endpoint),
    Rpc,
    Check,
    Sign,
    Approval,
    Withdrawal,
    Directory,
    ListingRequest,
    Coral,
    OpenApi,
    Preflight,
    Horizon,
    Friendbot,
    Refused { allow: &'static str },
}

impl Route {
    pub(super) fn of(method: &Method, path: &str) -> Self {
        // Horizon ignores one trailing slash.
        let path = path.strip_suffix('/').unwrap_or(path);
        let is_directory = sep37::split_path(path).is_some();
        let is_approval = approval_status::id_in(path).is_some();
        match (method, path) {
            (&Method::POST, "/transactions") => Self::Submit(Endpoint::Sync),
            (&Method::POST, "/transactions_async") => Self::Submit(Endpoint::Async),
            (&Method::POST, "/rpc") => Self::Rpc,
            (&Method::POST, "/guard/check") => Self::Check,
            (&Method::POST, "/guard/sign") => Self::Sign,
            (&Method::POST, "/directory/requests") => Self::ListingRequest,
            (&Method::POST, "/friendbot") => Self::Friendbot,
            (
                &Method::OPTIONS,
                "/transactions" | "/transactions_async" | "/guard/check" | "/guard/sign" | "/rpc",
            ) => Self::Preflight,
            (&Method::OPTIONS, _) if is_directory || is_approval || coral::serves(path) => {
                Self::Preflight
            }
            (&Method::GET | &Method::HEAD, _) if is_approval => Self::Approval,
            (&Method::DELETE, _) if is_approval => Self::Withdrawal,
            _ if is_approval => Self::Refused { allow: "GET, HEAD, DELETE, OPTIONS" },
            _ if coral::serves(path) => Self::Coral,
            (_, "/guard/check" | "/guard/sign" | "/rpc" | "/directory/requests") => {
                Self::Refused { allow: "POST, OPTIONS" }
            }
            (&Method::GET | &Method::HEAD, "/openapi.json") => Self::OpenApi,
            (&Method::GET | &Method::HEAD, _) if is_directory => Self::Directory,
            (&Method::GET | &Method::HEAD | &Method::OPTIONS, _) => Self::Horizon,
            (_, "/transactions" | "/transactions_async" | "/friendbot") => {
                Self::Refused { allow: "GET, HEAD, POST, OPTIONS" }
            }
            _ => Self::Refused { allow: "GET, HEAD, OPTIONS" },
        }
    }

    fn label(self) -> &'static str {
        match self {
            Self::Submit(Endpoint::Sync) => "transactions",
            Self::Submit(Endpoint::Async) => "transactions_async",
            Self::Rpc => "rpc",
            Self::Check => "check",
            Self::Sign => "sign",
            Self::Approval | Self::Withdrawal => "approvals",
            Self::Coral => "trust",
            Self::Directory | Self::ListingRequest => "directory",
            Self::Horizon | Self::Friendbot => "horizon",
            Self::OpenApi | Self::Preflight | Self::Refused { .. } => "other",
        }
    }
}

/// Counts requests by route and status.
pub(super) struct Tally {
    all: IntCounterVec,
    /// The series that alerts are written on. They exist before their first event, and are found
    /// without hashing their labels.
    usual: Vec<(Route, u16, IntCounter)>,
}

impl Tally {
    pub(super) fn new(all: IntCounterVec) -> Self {
        let mut usual = Vec::new();
        for (route, statuses) in [
            (Route::Submit(Endpoint::Sync), [200, 400, 502, 503, 504].as_slice()),
            (Route::Submit(Endpoint::Async), &[201, 400, 502, 503, 504]),
            (Route::Rpc, &[200, 502, 503, 504]),
            (Route::Check, &[200, 400, 429, 503]),
            (Route::Directory, &[200, 400, 429, 503]),
            (Route::Coral, &[200, 400, 401, 429, 503]),
            (Route::Horizon, &[200, 429, 502, 504]),
        ] {
            for &status in statuses {
                let counter = all.with_label_values(&[route.label(), &status.to_string()]);
                usual.push((route, status, counter));
            }
        }
        Self { all, usual }
    }

    pub(super) fn count(&self, route: Route, status: StatusCode) {
        match self.usual.iter().find(|usual| usual.0 == route && usual.1 == status) {
            Some((_, _, counter)) => counter.inc(),
            None => self.all.with_label_values(&[route.label(), status.as_str()]).inc(),
        }
    }
}
