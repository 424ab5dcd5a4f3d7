//! Takes a public request to whatever answers it.

use std::{future::ready, panic::AssertUnwindSafe, pin::pin, sync::Arc};

use bytes::Bytes;
use futures_util::FutureExt;
use http::request::Parts;
use tokio_util::task::TaskTracker;

use super::{
    caller::Callers,
    route::{Route, Tally},
    side_thread::SideThread,
    unstoppable::Unstoppable,
};
use crate::{
    directory::Directory,
    gate::Gate,
    http::{
        api::{
            approval_status, check, coral, coral::Coral, listing_requests::ListingRequests,
            openapi, sep37,
        },
        proxy::{Caller, Endpoint, HorizonDoor, Passthrough, RpcDoor},
        web::{ClientAddress, Problem, RateLimit, Request, Response, body, cors},
    },
    store::Store,
    upstream::Service,
};

/// What a handler gives back.
type Outcome = Result<Response, Problem>;

/// What answers each route of the public listener.
pub(crate) struct Handlers {
    pub(crate) horizon: HorizonDoor,
    pub(crate) rpc: RpcDoor,
    pub(crate) passthrough: Passthrough,
    /// For `/guard/check`.
    pub(crate) gate: Arc<Gate>,
    /// For `/guard/approvals`.
    pub(crate) store: Store,
    pub(crate) directory: Arc<Directory>,
    pub(crate) coral: Coral,
    pub(crate) listing_requests: ListingRequests,
}

/// Identifies, limits and counts public requests, and hands each to its handler.
pub(super) struct Router {
    handlers: Handlers,
    pub(super) submissions: TaskTracker,
    /// Each may wait a minute for Horizon, even after its client has left.
    max_submissions: usize,
    callers: Callers,
    rate_limit: Option<RateLimit>,
    tally: Tally,
    side_thread: SideThread,
}

impl Router {
    pub(super) fn new(
        handlers: Handlers,
        tally: Tally,
        callers: Callers,
        rate_limit: Option<RateLimit>,
        max_submissions: usize,
    ) -> Self {
        Self {
            handlers,
            submissions: TaskTracker::new(),
            max_submissions,
            callers,
            rate_limit,
            tally,
            side_thread: SideThread::start(),
        }
    }

    pub(super) async fn answer(self: Arc<Self>, request: Request, peer: ClientAddress) -> Response {
        let route = Route::of(request.method(), request.uri().path());
        let caller = match self.callers.identify(request.headers(), peer) {
            Ok(caller) => caller,
            Err(problem) => return self.finish(route, Err(problem)),
        };
        let Handlers { passthrough, gate, store, directory, coral, listing_requests, .. } =
            &self.handlers;
        // Each is boxed, so that no request carries the size of another's future.
        let work = match route {
            Route::Submit(_) | Route::Rpc if self.submissions.len() >= self.max_submissions => {
                ready(Err(Problem::Overloaded("submissions"))).boxed()
            }
            // A client that leaves must not cut a submission off.
            Route::Submit(endpoint) => {
                let submission = Arc::clone(&self).submit(endpoint, request, caller);
                return Unstoppable::new(Box::pin(submission)).await;
            }
            Route::Rpc => {
                let calls = Arc::clone(&self).call_rpc(request, caller);
                return Unstoppable::new(Box::pin(calls)).await;
            }
            Route::Horizon => passthrough.pass(request, &caller).boxed(),
            Route::Friendbot => passthrough.friendbot(request, &caller).boxed(),
            Route::Check => {
                let gate = Arc::clone(gate);
                let check =
                    move |head, body| async move { check::answer(&gate, &head, body).await };
                self.limited(&caller, self.with_body(request, check)).boxed()
            }
            Route::Approval => {
                self.limited(&caller, approval_status::answer(store, request.uri().path())).boxed()
            }
            Route::Coral => self.limited(&caller, coral.answer(request)).boxed(),
            Route::Directory => {
                let mount = self.callers.mount();
                self.limited(&caller, sep37::answer(directory, request.uri(), mount)).boxed()
            }
            Route::ListingRequest => {
                let proposal = listing_requests.propose(request, caller.address.ip);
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
        let router = Arc::clone(&self);
        let work = pin!(self.with_body(request, move |head, body| async move {
            router.handlers.horizon.submit(endpoint, head, body, &caller).await
        }));
        self.finish(Route::Submit(endpoint), self.in_flight(Service::Horizon, work).await)
    }

    async fn call_rpc(self: Arc<Self>, request: Request, caller: Caller) -> Response {
        let router = Arc::clone(&self);
        let work = pin!(self.with_body(request, move |head, body| async move {
            router.handlers.rpc.answer(head, body, &caller).await
        }));
        self.finish(Route::Rpc, self.in_flight(Service::Rpc, work).await)
    }

    /// For the routes that decode envelopes. The body holds its share of memory while it is kept.
    async fn with_body<F: Future<Output = Outcome> + Send + 'static>(
        &self,
        request: Request,
        handler: impl FnOnce(Parts, Bytes) -> F,
    ) -> Outcome {
        let (head, body) = request.into_parts();
        let body = body::read(&head.headers, body).await?;
        if body.len() > body::SMALL_BODY {
            return Box::pin(self.side_thread.run(handler(head, body))).await;
        }
        handler(head, body).await
    }

    /// Counts `work` among the submissions that a drain waits for.
    async fn in_flight(&self, service: Service, work: impl Future<Output = Outcome>) -> Outcome {
        let _counted = self.submissions.token();
        // A panic may come after the sending, and a reset would invite the client to pay again.
        let outcome = AssertUnwindSafe(work).catch_unwind().await;
        outcome.unwrap_or(Err(Problem::OutcomeUnknown(service, None)))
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
