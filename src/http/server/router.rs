//! Takes a public request to whatever answers it.

use std::{future::ready, panic::AssertUnwindSafe, sync::Arc};

use futures_util::FutureExt;
use tokio_util::task::TaskTracker;

use super::{
    caller::Callers,
    route::{Route, Tally},
    unstoppable::Unstoppable,
};
use crate::{
    http::{
        api::{App, check, coral, listing_requests, openapi, sep37},
        proxy::{Caller, Endpoint},
        web::{ClientAddress, Problem, RateLimit, Request, Response, cors},
    },
    upstream::Service,
};

type Outcome = Result<Response, Problem>;

pub(super) struct Router {
    pub(super) app: App,
    pub(super) submissions: TaskTracker,
    /// Each may wait a minute for Horizon, even after its client has left.
    max_submissions: usize,
    callers: Callers,
    rate_limit: Option<RateLimit>,
    tally: Tally,
}

impl Router {
    pub(super) fn new(
        app: App,
        callers: Callers,
        rate_limit: Option<RateLimit>,
        max_submissions: usize,
    ) -> Self {
        let tally = Tally::new(app.proxy.metrics.requests.clone());
        Self { app, submissions: TaskTracker::new(), max_submissions, callers, rate_limit, tally }
    }

    pub(super) async fn answer(self: Arc<Self>, request: Request, peer: ClientAddress) -> Response {
        let route = Route::of(request.method(), request.uri().path());
        let caller = match self.callers.identify(request.headers(), peer) {
            Ok(caller) => caller,
            Err(problem) => return self.finish(route, Err(problem)),
        };
        let (app, proxy) = (&self.app, &self.app.proxy);
        // Each is boxed, so that no request carries the size of another's future.
        let work = match route {
            Route::Submit(_) if self.submissions.len() >= self.max_submissions => {
                ready(Err(Problem::Overloaded("submissions"))).boxed()
            }
            // A client that leaves must not cut a submission off.
            Route::Submit(endpoint) => {
                let submission = Arc::clone(&self).submit(endpoint, request, caller);
                return Unstoppable::new(Box::pin(submission)).await;
            }
            Route::Horizon => proxy.pass(request, &caller).boxed(),
            Route::Friendbot => proxy.friendbot(request, &caller).boxed(),
            Route::Check => self.limited(&caller, check::answer(proxy, request)).boxed(),
            Route::Coral => self.limited(&caller, coral::answer(app, request)).boxed(),
            Route::Directory => {
                let (directory, mount) = (&proxy.screener.directory, self.callers.mount());
                self.limited(&caller, sep37::answer(directory, request.uri(), mount)).boxed()
            }
            Route::ListingRequest => {
                let proposal = listing_requests::propose(app, request, caller.address.ip);
                self.limited(&caller, proposal).boxed()
            }
            Route::OpenApi => ready(Ok(openapi::answer(openapi::PUBLIC))).boxed(),
            Route::Preflight => ready(Ok(cors::preflight(request.headers()))).boxed(),
            Route::Refused { allow } => ready(Err(refuse(&request, allow))).boxed(),
        };
        self.finish(route, work.await)
    }

    async fn submit(
        self: Arc<Self>,
        endpoint: Endpoint,
        request: Request,
        caller: Caller,
    ) -> Response {
        let (proxy, _in_flight) = (&self.app.proxy, self.submissions.token());
        let outcome =
            AssertUnwindSafe(proxy.submit(endpoint, request, &caller)).catch_unwind().await;
        // A panic may come after the sending, and a reset would invite the client to pay again.
        let service = if endpoint == Endpoint::Rpc { Service::Rpc } else { Service::Horizon };
        let outcome = outcome.unwrap_or(Err(Problem::OutcomeUnknown(service, None)));
        self.finish(Route::Submit(endpoint), outcome)
    }

    fn finish(&self, route: Route, outcome: Outcome) -> Response {
        let refuse = if route == Route::Coral { coral::refuse } else { Problem::into_response };
        let mut response = outcome.unwrap_or_else(refuse);
        cors::allow(response.headers_mut());
        self.tally.count(route, response.status());
        response
    }

    /// For the routes that the guard answers itself.
    async fn limited(&self, caller: &Caller, work: impl Future<Output = Outcome>) -> Outcome {
        if let Some(limit) = &self.rate_limit {
            limit.admit(caller.address.ip).await?;
        }
        work.await
    }
}

fn refuse(request: &Request, allow: &'static str) -> Problem {
    let detail = if request.uri().path().contains("//") {
        "The path has a double slash; does your base URL end in one? Nothing was sent."
    } else {
        "Transactions go by POST to /transactions, /transactions_async, /rpc or /guard/check. \
         Nothing was sent."
    };
    Problem::WrongMethod { allow, detail }
}
