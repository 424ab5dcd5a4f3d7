//! The admin listener: open metrics and probes, the console, and an API that needs a key.

mod activity;
mod address;
mod approvals;
mod bulk_check;
mod console;
mod customer;
mod decisions;
mod deposit_changes;
mod deposit_search;
mod deposits;
mod export;
mod freeze;
mod identity;
mod inspect;
mod limits;
mod lists;
mod moderation;
mod override_warnings;
mod overrides;
mod routes;
mod status;
mod typed;

use std::{net::IpAddr, sync::Arc};

use http::{
    HeaderMap, HeaderValue, Method, Uri,
    header::{CACHE_CONTROL, CONTENT_DISPOSITION},
};
use jiff::Timestamp;
use tokio_util::sync::CancellationToken;

use self::routes::UNKNOWN;
use super::{
    input::{Input, LONGEST_NOTE},
    openapi,
    paging::{MAX_LIMIT, Paging},
};
use crate::{
    access::{Access, CachedKey, Denial, ListenerName, SignIn, why_not_live},
    decision_log::Records,
    deposits::Watcher,
    gate::{Gate, Screener},
    http::web::{Handled, Problem, Request, Response, Sender, credentials},
    store::{Author, KeyRole, Principal, Store},
};

/// Takes a request on the admin listener to whatever answers it.
pub(crate) struct Admin {
    pub(crate) access: Arc<Access>,
    pub(crate) gate: Arc<Gate>,
    pub(crate) watcher: Option<Arc<Watcher>>,
    pub(crate) draining: CancellationToken,
    /// These three are as the guard was started.
    pub(crate) listing_requests: bool,
    pub(crate) require_key: bool,
    pub(crate) tls: bool,
}

/// A request to the API whose key has been let in, and what its handler works with.
#[derive(Clone, Copy)]
struct ApiCall<'a> {
    admin: &'a Admin,
    gate: &'a Gate,
    screener: &'a Arc<Screener>,
    store: &'a Store,
    who: &'a Principal,
    key: &'a CachedKey,
    uri: &'a Uri,
    /// What stands in the path for the route's parameter, if it has one.
    parameter: Option<&'a str>,
}

impl Admin {
    pub(crate) async fn answer(&self, request: Request, client: IpAddr) -> Response {
        let path = request.uri().path().trim_matches('/').to_owned();
        let segments: Vec<&str> = path.split('/').collect();
        finish(match segments.as_slice() {
            ["api", rest @ ..] => self.keyed(rest, request, client).await,
            [""] => only_get(&request).map(|()| console::redirect()),
            ["console"] if !request.uri().path().ends_with('/') => {
                only_get(&request).map(|()| console::redirect())
            }
            ["console", file @ ..] => {
                only_get(&request).and_then(|()| console::file(file).ok_or(UNKNOWN))
            }
            ["openapi.json"] => only_get(&request).map(|()| openapi::answer(openapi::ADMIN)),
            [page] => only_get(&request).and_then(|()| self.probe(page).ok_or(UNKNOWN)),
            _ => Err(UNKNOWN),
        })
    }

    /// For the metrics listener, which has nothing else.
    pub(crate) fn answer_probe(&self, request: &Request) -> Response {
        let unknown = Problem::NotFound("This listener has only /metrics, /healthz and /readyz.");
        let page = self.probe(request.uri().path().trim_matches('/'));
        finish(page.ok_or(unknown).and_then(|page| only_get(request).map(|()| page)))
    }

    async fn keyed(&self, path: &[&str], mut request: Request, address: IpAddr) -> Handled {
        let route = routes::find(request.method(), path);
        // Only those who may read the API learn which routes it lacks.
        let least_role = route.as_ref().map_or(KeyRole::Viewer, |route| route.least_role);
        let (who, cached) = self.sign_in(request.headers(), least_role, address).await?;
        request.body_mut().sender = Some(Sender {
            listener: ListenerName::Admin,
            client: cached.client.clone(),
            key: Some(Arc::clone(&cached)),
        });

        let route = route?;
        let call = ApiCall {
            admin: self,
            gate: &self.gate,
            screener: &self.gate.screener,
            store: self.gate.controls.store(),
            who: &who,
            key: &cached,
            uri: &request.uri().clone(),
            parameter: route.parameter,
        };
        let is_sent = request.method() != Method::HEAD;
        let response = (route.handler)(call, request).await?;
        if is_sent && response.headers().contains_key(CONTENT_DISPOSITION) {
            return export::release(call, response, cached.ended.clone()).await;
        }
        Ok(response)
    }

    /// The store decides, so that a revocation holds at once. The key's copy in memory tells when
    /// a request that is under way must end.
    async fn sign_in(
        &self,
        headers: &HeaderMap,
        least_role: KeyRole,
        address: IpAddr,
    ) -> Result<(Principal, Arc<CachedKey>), Problem> {
        let attempt = SignIn { listener: ListenerName::Admin, address };
        let deny =
            async |key, denial| Problem::Denied(self.access.deny(attempt, key, denial).await);
        let secret = match credentials::of_admin_request(headers) {
            Ok(secret) => secret,
            Err(denial) => return Err(deny(None, denial).await),
        };
        let Some(key) = self.gate.controls.store().key(&secret).await? else {
            return Err(deny(None, Denial::Unknown).await);
        };
        let dead = why_not_live(&key, Timestamp::now());
        if let Some(denial) = dead.or(routes::shortfall(key.terms.role, least_role)) {
            return Err(deny(Some(&key), denial).await);
        }
        let cached = match self.access.keys.last_known(&secret) {
            Some(cached) => cached,
            None => self.access.keys.find(&secret).await?.ok_or(Problem::KeyUnchecked)?,
        };
        self.access.accept(&key);
        Ok((key.principal(), cached))
    }
}

impl<'a> ApiCall<'a> {
    fn subject(self) -> &'a str {
        self.parameter.unwrap_or_default()
    }

    fn paging(self, filters: &[&str]) -> Result<Paging, Problem> {
        Paging::parse(self.uri, MAX_LIMIT)?.allow_only(filters)
    }

    /// Only an admin gets signatures, since a rejected envelope can still be submitted elsewhere.
    fn records(self) -> Records {
        let records = self.gate.log.records();
        match self.who.role {
            KeyRole::Admin => records,
            KeyRole::Client | KeyRole::Crediting | KeyRole::Viewer | KeyRole::Approver => {
                records.without_signatures()
            }
        }
    }

    fn author(self, input: &Input) -> Result<Author, Problem> {
        Ok(Author::new(self.who.name.clone(), input.text("reason", LONGEST_NOTE)?))
    }

    /// For a request that has no field but its reason.
    async fn author_of(self, request: Request) -> Result<Author, Problem> {
        self.author(&Input::read(request).await?.allow_only(&["reason"])?)
    }
}

fn finish(outcome: Handled) -> Response {
    let mut response = outcome.unwrap_or_else(Problem::into_response);
    response.headers_mut().insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
    response
}

fn only_get(request: &Request) -> Result<(), Problem> {
    let is_get = matches!(*request.method(), Method::GET | Method::HEAD);
    is_get.then_some(()).ok_or(Problem::wrong_method("GET, HEAD"))
}
