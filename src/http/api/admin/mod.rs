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
mod status;

use std::sync::Arc;

use http::{HeaderValue, Method, StatusCode, Uri, header::CACHE_CONTROL};

pub(crate) use self::status::{Setup, Status};
use super::{authenticate, openapi};
use crate::{
    controls::Controls,
    decision_log::DecisionLog,
    gate::{Gate, Screener},
    http::{
        web,
        web::{Problem, Request, Response},
    },
    store::{ApiKey, KeyRole, OverrideKind, RequestStatus, Store},
};

const UNKNOWN: Problem = Problem::NotFound("The admin listener has no such route.");

/// Takes a request on the admin listener to whatever answers it.
pub(crate) struct Admin {
    pub(crate) gate: Arc<Gate>,
    pub(crate) screener: Arc<Screener>,
    pub(crate) log: Arc<DecisionLog>,
    pub(crate) controls: Arc<Controls>,
    pub(crate) store: Store,
    pub(crate) status: Status,
}

impl Admin {
    pub(crate) async fn answer(&self, request: Request) -> Response {
        let path = request.uri().path().trim_matches('/').to_owned();
        let segments: Vec<&str> = path.split('/').collect();
        let outcome = match segments.as_slice() {
            ["api", rest @ ..] => self.keyed(rest, request).await,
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
        };
        let mut response = outcome.unwrap_or_else(Problem::into_response);
        response.headers_mut().insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
        response
    }

    async fn keyed(&self, path: &[&str], request: Request) -> Result<Response, Problem> {
        let Self { gate, screener, store, .. } = self;
        let key = authenticate(store, request.headers()).await?;
        authorize(key.role, request.method(), path)?;
        match path {
            ["freeze"] => freeze::answer(&self.controls, None, key, request).await,
            ["freeze", address] => {
                freeze::answer(&self.controls, Some(address), key, request).await
            }
            ["approvals", id, verb @ ("approve" | "decline")] => {
                only_post(&request)?;
                approvals::vote(store, id, *verb == "approve", key, request).await
            }
            [kind, address] if let Some(kind) = override_kind(kind) => match *request.method() {
                Method::GET | Method::HEAD => {
                    overrides::get(store, kind, address, request.uri()).await
                }
                Method::PUT => overrides::put(store, screener, kind, address, key, request).await,
                Method::DELETE => {
                    overrides::delete(store, screener, kind, address, key, request).await
                }
                _ => Err(Problem::wrong_method("GET, HEAD, PUT, DELETE")),
            },
            ["check"] => {
                only_post(&request)?;
                inspect::envelope(gate, request).await
            }
            ["bulk-check"] => {
                only_post(&request)?;
                bulk_check::answer(gate, screener, request).await
            }
            ["lists", name] => match *request.method() {
                Method::GET | Method::HEAD => lists::download(screener, name, request.uri()).await,
                Method::PUT => lists::put(screener, store, name, key, request).await,
                Method::DELETE => lists::delete(screener, store, name, key, request).await,
                _ => Err(Problem::wrong_method("GET, HEAD, PUT, DELETE")),
            },
            ["lists", name, "preview"] => {
                only_post(&request)?;
                lists::preview(screener, (store, &self.log), name, request).await
            }
            ["listing-requests", id, verb @ ("approve" | "decline")] => {
                only_post(&request)?;
                let approve = *verb == "approve";
                let status =
                    if approve { RequestStatus::Approved } else { RequestStatus::Declined };
                moderation::decide(store, screener, id, status, key, request).await
            }
            _ => {
                only_get(&request)?;
                self.read(path, request.uri(), &key).await
            }
        }
    }

    async fn read(&self, path: &[&str], uri: &Uri, key: &ApiKey) -> Result<Response, Problem> {
        let Self { gate, screener, log, controls, store, status } = self;
        // A rejected envelope can still be submitted elsewhere.
        let records = match key.role {
            KeyRole::Admin => log.records(),
            KeyRole::Client | KeyRole::Viewer | KeyRole::Approver => {
                log.records().without_signatures()
            }
        };
        let directory = || screener.directory.snapshot();
        match path {
            ["decisions"] => decisions::search(log, records, directory(), uri).await,
            ["decisions", id] => decisions::one(log, records, directory(), id).await,
            ["deposits"] => deposits::search(store, uri).await,
            ["deposits", id] => deposits::one(store, id).await,
            ["watcher"] => deposits::watcher(store, status.watcher.as_deref()).await,
            ["unreadable-events"] => deposits::unreadable(store, uri).await,
            ["flagged-payments"] => deposits::flagged_payments(store, uri).await,
            ["approvals"] => approvals::list(log, store, uri).await,
            ["approvals", id] => approvals::one(log, store, id).await,
            ["limits"] => limits::list(gate, log).await,
            ["lists"] => Ok(lists::all(screener).await),
            ["policies", version] => {
                let unknown = Problem::NotFound("No policy of this version has been in force.");
                Ok(web::text(StatusCode::OK, store.policy(version).await?.ok_or(unknown)?))
            }
            ["status"] => Ok(status.report(key, &controls.settings().freezes)),
            ["activity"] => activity::by_hour(&records).await,
            ["addresses", address] => inspect::address(screener, store, address).await,
            ["changes"] => overrides::changes(store, uri).await,
            ["listing-requests"] => moderation::queue(store, uri).await,
            [kind] if let Some(kind) = override_kind(kind) => {
                overrides::list(store, kind, uri).await
            }
            _ => Err(UNKNOWN),
        }
    }
}

/// Whatever is not known to be for another role is for admins.
fn authorize(role: KeyRole, method: &Method, path: &[&str]) -> Result<(), Problem> {
    let (least, roles) = match (method, path) {
        (&Method::GET | &Method::HEAD, _) | (&Method::POST, ["check" | "bulk-check"]) => {
            (KeyRole::Viewer, "viewer, approver or admin")
        }
        (&Method::POST, ["approvals", ..]) | (&Method::PUT, ["freeze", ..]) => {
            (KeyRole::Approver, "approver or admin")
        }
        _ => (KeyRole::Admin, "admin"),
    };
    (role >= least).then_some(()).ok_or(Problem::Forbidden(roles))
}

fn override_kind(collection: &str) -> Option<OverrideKind> {
    match collection {
        "entries" => Some(OverrideKind::Entry),
        "listings" => Some(OverrideKind::Listing),
        "exceptions" => Some(OverrideKind::Exception),
        _ => None,
    }
}

fn only_get(request: &Request) -> Result<(), Problem> {
    let is_get = matches!(*request.method(), Method::GET | Method::HEAD);
    is_get.then_some(()).ok_or(Problem::wrong_method("GET, HEAD"))
}

fn only_post(request: &Request) -> Result<(), Problem> {
    (request.method() == Method::POST).then_some(()).ok_or(Problem::wrong_method("POST"))
}
