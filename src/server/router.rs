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
        let Route::Submit(endpoint) = route else {
            return self.respond(route, request, peer).await;
        };
        let service = if endpoint == Endpoint::Rpc { Service::Rpc } else { Service::Horizon };
        // In a task of its own, so that a client that leaves does not cut a submission off.
        let submission =
            self.submissions.clone().spawn(async move { self.respond(route, request, peer).await });
        submission.await.unwrap_or_else(|_| Problem::OutcomeUnknown(service, None).into_response())
    }

    async fn respond(&self, route: Route, request: Request, peer: SocketAddr) -> Response {
        let outcome = self.dispatch(route, request, peer).await;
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
        peer: SocketAddr,
    ) -> Result<Response, Problem> {
        let caller = self.callers.identify(request.headers(), peer)?;
        match route {
            Route::Submit(Endpoint::Rpc) => self.app.proxy.rpc(request, &caller).await,
            Route::Submit(endpoint) => self.app.proxy.submit(endpoint, request, &caller).await,
            Route::Horizon => self.app.proxy.pass(request, &caller).await,
            Route::Friendbot => self.app.proxy.friendbot(request, &caller).await,
            Route::Check => {
                self.admit(&caller).await?;
                check::answer(&self.app.proxy, request).await
            }
            Route::Directory => {
                self.admit(&caller).await?;
                sep37::answer(
                    &self.app.proxy.screener.directory,
                    request.uri(),
                    self.callers.mount(),
                )
                .await
            }
            Route::ListingRequest => {
                self.admit(&caller).await?;
                listing_requests::propose(&self.app, request, caller.address).await
            }
            Route::Coral => {
                self.admit(&caller).await?;
                coral::answer(&self.app, request).await
            }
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
