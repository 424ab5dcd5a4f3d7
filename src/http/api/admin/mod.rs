//! The admin listener: open metrics and probes, the console, and an API that needs a key.

mod activity;
mod approvals;
mod bulk_check;
mod console;
mod customer;
mod decisions;
mod deposits;
mod export;
mod freeze;
mod inspect;
mod limits;
mod lists;
mod moderation;
mod overrides;
mod routes;
mod status;

use std::{net::IpAddr, sync::Arc};

use http::{
    HeaderMap, HeaderValue, Method, StatusCode, Uri,
    header::{CACHE_CONTROL, CONTENT_DISPOSITION},
};
use jiff::Timestamp;

use self::routes::{AdminRoute, Operation, UNKNOWN};
pub(crate) use self::status::{Setup, Status};
use super::openapi;
use crate::{
    access::{Access, CachedKey, Denial, ListenerName, SignIn, why_not_live},
    controls::Controls,
    gate::LogWriter,
    gate::{Gate, Screener},
    http::{
        web,
        web::{Problem, Request, Response, Sender, credentials, credentials::Credentials},
    },
    store::{KeyRole, Principal, Store},
};

/// Takes a request on the admin listener to whatever answers it.
pub(crate) struct Admin {
    pub(crate) access: Arc<Access>,
    pub(crate) gate: Arc<Gate>,
    pub(crate) screener: Arc<Screener>,
    pub(crate) log: Arc<LogWriter>,
    pub(crate) controls: Arc<Controls>,
    pub(crate) store: Store,
    pub(crate) status: Status,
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
            [page] => only_get(&request).and_then(|()| self.status.probe(page).ok_or(UNKNOWN)),
            _ => Err(UNKNOWN),
        })
    }

    /// For the metrics listener, which has nothing else.
    pub(crate) fn answer_probe(&self, request: &Request) -> Response {
        let unknown = Problem::NotFound("This listener has only /metrics, /healthz and /readyz.");
        let page = self.status.probe(request.uri().path().trim_matches('/'));
        finish(page.ok_or(unknown).and_then(|page| only_get(request).map(|()| page)))
    }

    async fn keyed(
        &self,
        path: &[&str],
        mut request: Request,
        address: IpAddr,
    ) -> Result<Response, Problem> {
        let route = routes::find(request.method(), path);
        // Only those who may read the API learn which routes it lacks.
        let least_role = route.as_ref().map_or(KeyRole::Viewer, |route| route.least_role);
        let (who, cached) = self.sign_in(request.headers(), least_role, address).await?;
        request.body_mut().sender = Some(Sender {
            listener: ListenerName::Admin,
            client: cached.client.clone(),
            key: Some(Arc::clone(&cached)),
        });

        let uri = request.uri().clone();
        let is_sent = request.method() != Method::HEAD;
        let response = self.perform(route?, &uri, &who, request).await?;
        if is_sent && response.headers().contains_key(CONTENT_DISPOSITION) {
            return export::release(response, &uri, &who, cached.ended.clone(), &self.store).await;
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
            Credentials::None => return Err(deny(None, Denial::Missing).await),
            Credentials::Foreign => return Err(deny(None, Denial::Unknown).await),
            Credentials::Key(secret) => secret,
        };
        let Some(key) = self.store.key(&secret).await? else {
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

    async fn perform(
        &self,
        route: AdminRoute<'_>,
        uri: &Uri,
        who: &Principal,
        request: Request,
    ) -> Result<Response, Problem> {
        let Self { gate, screener, log, controls, store, status, .. } = self;
        let subject = route.parameter.unwrap_or_default();
        // A rejected envelope can still be submitted elsewhere.
        let records = match who.role {
            KeyRole::Admin => log.records(),
            KeyRole::Client | KeyRole::Viewer | KeyRole::Approver => {
                log.records().without_signatures()
            }
        };
        let directory = || screener.directory.snapshot();
        match route.operation {
            Operation::Status => Ok(status.report(who, &controls.state().freezes)),
            Operation::Activity => activity::by_hour(&records).await,
            Operation::Check => inspect::envelope(gate, screener, request).await,
            Operation::BulkCheck => bulk_check::answer(gate, screener, request).await,
            Operation::Address => inspect::address(screener, store, subject).await,
            Operation::Decisions => decisions::search(log, records, directory(), uri).await,
            Operation::Decision => decisions::one(log, records, directory(), subject).await,
            Operation::Deposits => deposits::search(store, uri).await,
            Operation::Deposit => deposits::one(store, subject).await,
            Operation::Watcher => deposits::watcher(store, status.watcher.as_deref()).await,
            Operation::UnreadableEvents => deposits::unreadable(store, uri).await,
            Operation::FlaggedPayments => deposits::flagged_payments(store, uri).await,
            Operation::Policy => {
                let unknown = Problem::NotFound("No policy of this version has been in force.");
                Ok(web::text(StatusCode::OK, store.policy(subject).await?.ok_or(unknown)?))
            }
            Operation::Changes => overrides::changes(store, uri).await,
            Operation::Overrides(kind) => overrides::list(store, kind, uri).await,
            Operation::Override(kind) => overrides::get(store, kind, subject, uri).await,
            Operation::SetOverride(kind) => {
                overrides::put(store, screener, kind, subject, who, request).await
            }
            Operation::WithdrawOverride(kind) => {
                overrides::delete(store, screener, kind, subject, who, request).await
            }
            Operation::ListingRequests => moderation::queue(store, uri).await,
            Operation::Moderate(status) => {
                moderation::decide(store, screener, subject, status, who, request).await
            }
            Operation::Approvals => approvals::list(log, store, uri).await,
            Operation::Approval => approvals::one(log, store, subject).await,
            Operation::Vote { approves } => {
                approvals::vote(store, subject, approves, who, request).await
            }
            Operation::Freezes => freeze::read(controls, route.parameter).await,
            Operation::Freeze { frozen } => {
                freeze::change(controls, route.parameter, frozen, who, request).await
            }
            Operation::Limits => limits::list(gate, log).await,
            Operation::Lists => Ok(lists::all(screener).await),
            Operation::DownloadList => lists::download(screener, subject, uri).await,
            Operation::PreviewList => {
                lists::preview(screener, (store, log), subject, request).await
            }
            Operation::UploadList => lists::put(screener, store, subject, who, request).await,
            Operation::RemoveList => lists::delete(screener, store, subject, who, request).await,
        }
    }
}

fn finish(outcome: Result<Response, Problem>) -> Response {
    let mut response = outcome.unwrap_or_else(Problem::into_response);
    response.headers_mut().insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
    response
}

fn only_get(request: &Request) -> Result<(), Problem> {
    let is_get = matches!(*request.method(), Method::GET | Method::HEAD);
    is_get.then_some(()).ok_or(Problem::wrong_method("GET, HEAD"))
}
