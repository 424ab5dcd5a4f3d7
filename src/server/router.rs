//! Decides what a public request is. Whatever is not known to be harmless is refused.

use std::{net::SocketAddr, sync::Arc};

use http::Method;
use tokio_util::task::TaskTracker;

use super::caller::Callers;
use crate::{
    api::{App, check, coral, listing_requests, openapi, sep37},
    proxy::{Caller, Endpoint},
    upstream::Service,
    web::{Problem, RateLimit, Request, Response, cors},
};

/// Each may wait a minute for Horizon, even after its client has left.
const MAX_SUBMISSIONS: usize = 10_000;

pub(super) struct Router {
    pub(super) app: App,
    pub(super) submissions: TaskTracker,
    callers: Callers,
    rate_limit: Option<RateLimit>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Route {
    Submit(Endpoint),
    Check,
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
    fn of(method: &Method, path: &str) -> Self {
        // Horizon ignores one trailing slash.
        let path = path.strip_suffix('/').unwrap_or(path);
        let is_directory = sep37::split_path(path).is_some();
        match (method, path) {
            (&Method::POST, "/transactions") => Self::Submit(Endpoint::Sync),
            (&Method::POST, "/transactions_async") => Self::Submit(Endpoint::Async),
            (&Method::POST, "/rpc") => Self::Submit(Endpoint::Rpc),
            (&Method::POST, "/guard/check") => Self::Check,
            (&Method::POST, "/directory/requests") => Self::ListingRequest,
            (&Method::POST, "/friendbot") => Self::Friendbot,
            (
                &Method::OPTIONS,
                "/transactions" | "/transactions_async" | "/guard/check" | "/rpc",
            ) => Self::Preflight,
            (&Method::OPTIONS, _) if is_directory || coral::serves(path) => Self::Preflight,
            _ if coral::serves(path) => Self::Coral,
            (_, "/guard/check" | "/rpc" | "/directory/requests") => {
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
            Self::Submit(Endpoint::Rpc) => "rpc",
            Self::Check => "check",
            Self::Coral => "trust",
            Self::Directory | Self::ListingRequest => "directory",
            Self::Horizon | Self::Friendbot => "horizon",
            Self::OpenApi | Self::Preflight | Self::Refused { .. } => "other",
        }
    }
}

impl Router {
    pub(super) fn new(app: App, callers: Callers, rate_limit: Option<RateLimit>) -> Self {
        // The series that alerts are written on exist before their first event.
        for (route, statuses) in [
            (Route::Submit(Endpoint::Sync), ["200", "400", "502", "503", "504"].as_slice()),
            (Route::Submit(Endpoint::Async), &["201", "400", "502", "503", "504"]),
            (Route::Submit(Endpoint::Rpc), &["200", "502", "503", "504"]),
            (Route::Check, &["200", "400", "429", "503"]),
            (Route::Directory, &["200", "400", "429", "503"]),
            (Route::Coral, &["200", "400", "401", "429", "503"]),
            (Route::Horizon, &["200", "429", "502", "504"]),
        ] {
            for status in statuses {
                app.proxy.metrics.requests.with_label_values(&[route.label(), status]);
            }
        }
        Self { app, submissions: TaskTracker::new(), callers, rate_limit }
    }

    pub(super) async fn answer(self: Arc<Self>, request: Request, peer: SocketAddr) -> Response {
        let route = Route::of(request.method(), request.uri().path());
        let outcome = match (self.callers.identify(request.headers(), peer), route) {
            (Err(problem), _) => Err(problem),
            (_, Route::Submit(_)) if self.submissions.len() >= MAX_SUBMISSIONS => {
                Err(Problem::Overloaded("submissions"))
            }
            (Ok(caller), Route::Submit(endpoint)) => {
                return self.submit(endpoint, request, caller).await;
            }
            (Ok(caller), _) => Box::pin(self.dispatch(route, request, caller)).await,
        };
        self.finish(route, outcome)
    }

    /// In a task of its own, so that a client that leaves does not cut a submission off.
    async fn submit(
        self: &Arc<Self>,
        endpoint: Endpoint,
        request: Request,
        caller: Caller,
    ) -> Response {
        let (router, route) = (Arc::clone(self), Route::Submit(endpoint));
        let task = self.submissions.spawn(Box::pin(async move {
            let outcome = router.dispatch(route, request, caller).await;
            router.finish(route, outcome)
        }));
        let service = if endpoint == Endpoint::Rpc { Service::Rpc } else { Service::Horizon };
        task.await
            .unwrap_or_else(|_| self.finish(route, Err(Problem::OutcomeUnknown(service, None))))
    }

    fn finish(&self, route: Route, outcome: Result<Response, Problem>) -> Response {
        let refuse = if route == Route::Coral { coral::refuse } else { Problem::into_response };
        let mut response = outcome.unwrap_or_else(refuse);
        cors::allow(response.headers_mut());
        let status = response.status();
        self.app.proxy.metrics.requests.with_label_values(&[route.label(), status.as_str()]).inc();
        response
    }

    async fn dispatch(
        &self,
        route: Route,
        request: Request,
        caller: Caller,
    ) -> Result<Response, Problem> {
        let (app, proxy) = (&self.app, &self.app.proxy);
        if matches!(route, Route::Check | Route::Directory | Route::ListingRequest | Route::Coral) {
            Box::pin(self.admit(&caller)).await?;
        }
        // All but a submission is boxed, so that a submission's future is no larger than it needs.
        match route {
            Route::Submit(Endpoint::Rpc) => Box::pin(proxy.rpc(request, &caller)).await,
            Route::Submit(endpoint) => proxy.submit(endpoint, request, &caller).await,
            Route::Horizon => Box::pin(proxy.pass(request, &caller)).await,
            Route::Friendbot => Box::pin(proxy.friendbot(request, &caller)).await,
            Route::Check => Box::pin(check::answer(proxy, request)).await,
            Route::Directory => {
                Box::pin(sep37::answer(
                    &proxy.screener.directory,
                    request.uri(),
                    self.callers.mount(),
                ))
                .await
            }
            Route::ListingRequest => {
                Box::pin(listing_requests::propose(app, request, caller.address)).await
            }
            Route::Coral => Box::pin(coral::answer(app, request)).await,
            Route::OpenApi => Ok(openapi::answer(openapi::PUBLIC)),
            Route::Preflight => Ok(cors::preflight(request.headers())),
            Route::Refused { allow } => {
                let detail = if request.uri().path().contains("//") {
                    "The path has a double slash; does your base URL end in one? Nothing was sent."
                } else {
                    "Transactions go by POST to /transactions, /transactions_async, /rpc or \
                     /guard/check. Nothing was sent."
                };
                Err(Problem::WrongMethod { allow, detail })
            }
        }
    }

    async fn admit(&self, caller: &Caller) -> Result<(), Problem> {
        match &self.rate_limit {
            Some(limit) => limit.admit(caller.address).await,
            None => Ok(()),
        }
    }
}
