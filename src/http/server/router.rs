//! Takes a public request to whatever answers it.

use std::{future::ready, panic::AssertUnwindSafe, pin::pin, sync::Arc};

use bytes::Bytes;
use futures_util::FutureExt;
use http::{Method, request::Parts};
use tokio_util::task::TaskTracker;

use super::{
    caller::Callers,
    connection::closing,
    peer::Peer,
    route::{Route, Tally},
    side_thread::SideThread,
    unstoppable::Unstoppable,
};
use crate::{
    access::{Capacity, Client, NoRoom},
    gate::Gate,
    http::{
        api::{approval_status, check, coral, listing_requests::ListingRequests, openapi, sep37},
        proxy::{Caller, Endpoint, HorizonDoor, Passthrough, RpcDoor, refuse_rpc, sign},
        web::{Handled, Problem, RateLimit, Request, Response, body, cors},
    },
    store::Secret,
    upstream::Service,
    webhooks::Alerts,
};

/// What answers each route of the public listener.
pub(crate) struct Handlers {
    pub(crate) horizon: HorizonDoor,
    pub(crate) rpc: RpcDoor,
    pub(crate) passthrough: Passthrough,
    /// For `/guard` and the directory.
    pub(crate) gate: Arc<Gate>,
    /// For the Coral API.
    pub(crate) alerts: Arc<Alerts>,
    pub(crate) listing_requests: ListingRequests,
}

/// Identifies, limits and counts public requests, and hands each to its handler.
pub(super) struct Router {
    pub(super) handlers: Handlers,
    pub(super) submissions: TaskTracker,
    /// Each may wait a minute for Horizon, even after its client has left.
    pub(super) submission_room: Capacity,
    pub(super) require_key: bool,
    pub(super) callers: Callers,
    pub(super) rate_limit: Option<RateLimit>,
    pub(super) tally: Tally,
    pub(super) side_thread: SideThread,
}

impl Router {
    pub(super) async fn answer(self: Arc<Self>, mut request: Request, peer: Arc<Peer>) -> Response {
        let method = request.method();
        let path = request.uri().path();
        // A browser sends no key with its preflight, so none may go on to Horizon.
        if self.require_key && method == Method::OPTIONS {
            return self.finish(Route::Preflight, Ok(cors::preflight(request.headers())));
        }
        let route = Route::of(method, path);
        let needs_key = self.require_key
            || route == Route::Sign
            || route == Route::Coral && coral::needs_key(method, path);
        let no_room = |cause: NoRoom| closing(self.finish(route, Err(cause.into())));
        let address = match peer.client(request.headers()) {
            Ok(address) => address,
            Err(cause) => return no_room(cause),
        };
        let caller = match self.callers.identify(&mut request, address, needs_key).await {
            Ok(caller) => caller,
            Err(problem) => return self.finish(route, Err(problem)),
        };
        if let Err(cause) = peer.attribute_to(&caller.client()) {
            return no_room(cause);
        }
        let Handlers { passthrough, gate, alerts, listing_requests, .. } = &self.handlers;
        // Each is boxed, so that no request carries the size of another's future.
        let work = match route {
            // These pass the URL on.
            Route::Horizon | Route::Friendbot | Route::Directory if has_key_in_url(&request) => {
                let reason = "it holds an API key, which belongs in the x-api-key header";
                ready(Err(Problem::invalid("URL", reason))).boxed()
            }
            // A client that leaves must not cut a submission off.
            Route::Submit(endpoint) => {
                let _on_leaving = caller.departure.clone().drop_guard();
                let submission = Arc::clone(&self).submit(endpoint, request, caller);
                return Unstoppable::new(Box::pin(submission)).await;
            }
            Route::Rpc => {
                let _on_leaving = caller.departure.clone().drop_guard();
                let calls = Arc::clone(&self).call_rpc(request, caller);
                return Unstoppable::new(Box::pin(calls)).await;
            }
            Route::Sign => {
                let _on_leaving = caller.departure.clone().drop_guard();
                return Unstoppable::new(Box::pin(Arc::clone(&self).sign(request, caller))).await;
            }
            Route::Horizon => passthrough.pass(request, &caller).boxed(),
            Route::Friendbot => passthrough.friendbot(request, &caller).boxed(),
            Route::Check => {
                let gate = Arc::clone(gate);
                let policy = Arc::clone(&caller.policy);
                let check = move |head, body| async move {
                    check::answer(&gate, &policy, &head, body).await
                };
                self.limited(caller.client(), self.with_body(request, check)).boxed()
            }
            Route::Approval => {
                let status = approval_status::answer(gate, request.uri().path());
                self.limited(caller.client(), status).boxed()
            }
            Route::Withdrawal => {
                let key = caller.key.as_ref().map(|cached| &cached.key);
                let withdrawal = approval_status::withdraw(gate, request.uri().path(), key);
                self.limited(caller.client(), withdrawal).boxed()
            }
            Route::Coral => {
                let who = caller.key.as_ref().map(|cached| cached.key.principal());
                self.limited(caller.client(), coral::answer(alerts, request, who)).boxed()
            }
            Route::Directory => {
                let mount = self.callers.base_urls.mount();
                let answer = sep37::answer(&gate.screener.directory, request.uri(), mount);
                self.limited(caller.client(), answer).boxed()
            }
            Route::ListingRequest => {
                let proposal = listing_requests.propose(request, &caller);
                self.limited(caller.client(), proposal).boxed()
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
        let client = caller.client();
        let work = pin!(self.with_body(request, move |head, body| async move {
            router.handlers.horizon.submit(endpoint, head, body, &caller).await
        }));
        self.finish(Route::Submit(endpoint), self.in_flight(Service::Horizon, client, work).await)
    }

    async fn call_rpc(self: Arc<Self>, request: Request, caller: Caller) -> Response {
        let router = Arc::clone(&self);
        let client = caller.client();
        let work = pin!(self.with_body(request, move |head, body| async move {
            router.handlers.rpc.answer(head, body, &caller).await
        }));
        self.finish(Route::Rpc, self.in_flight(Service::Rpc, client, work).await)
    }

    async fn sign(self: Arc<Self>, request: Request, caller: Caller) -> Response {
        let gate = Arc::clone(&self.handlers.gate);
        let client = caller.client();
        let work = pin!(self.with_body(request, move |head, body| async move {
            sign(&gate, head, body, &caller).await
        }));
        let work = self.in_flight(Service::Horizon, client.clone(), work);
        self.finish(Route::Sign, self.limited(client, work).await)
    }

    /// For the routes that decode envelopes. The body holds its share of memory while it is kept.
    async fn with_body<F: Future<Output = Handled> + Send + 'static>(
        &self,
        request: Request,
        handler: impl FnOnce(Parts, Bytes) -> F,
    ) -> Handled {
        let (head, body) = request.into_parts();
        let body = body::read(&head.headers, body).await?;
        if body.len() > body::SMALL_BODY {
            return Box::pin(self.side_thread.run(handler(head, body))).await;
        }
        handler(head, body).await
    }

    /// Counts `work` among the submissions that a drain waits for.
    async fn in_flight(
        &self,
        service: Service,
        client: Client,
        work: impl Future<Output = Handled>,
    ) -> Handled {
        let _place = self.submission_room.take(Some(client))?;
        let _counted = self.submissions.token();
        // A panic may come after the sending, and a reset would invite the client to pay again.
        let outcome = AssertUnwindSafe(work).catch_unwind().await;
        outcome.unwrap_or(Err(Problem::OutcomeUnknown(service, None)))
    }

    fn finish(&self, route: Route, outcome: Handled) -> Response {
        let mut response = outcome.unwrap_or_else(|problem| match (route, problem) {
            (Route::Submit(_), Problem::Denied(denial)) => {
                Problem::SubmissionDenied(denial).into_response()
            }
            (Route::Rpc, problem) => refuse_rpc(problem),
            (Route::Coral, problem) => coral::refuse(problem),
            (_, problem) => problem.into_response(),
        });
        cors::allow(response.headers_mut());
        self.tally.count(route, response.status());
        response
    }

    /// For the routes that the guard answers itself.
    async fn limited(&self, client: Client, work: impl Future<Output = Handled>) -> Handled {
        if let Some(limit) = &self.rate_limit {
            limit.admit(&client).await?;
        }
        work.await
    }
}

fn has_key_in_url(request: &Request) -> bool {
    request.uri().path_and_query().is_some_and(|target| Secret::is_in(target.as_str().as_bytes()))
}

fn refuse(request: &Request, allow: &'static str) -> Problem {
    let detail = if request.uri().path().contains("//") {
        "The path has a double slash; does your base URL end in one? Nothing was sent."
    } else {
        "Transactions go by POST to /transactions, /transactions_async, /rpc or /guard/check. \
         Nothing was sent."
    };
    Problem::WrongMethod { allow: allow.into(), detail }
}
