//! The admin listener: open metrics and probes, the console, and an API for admin keys.

mod console;
mod decisions;
mod inspect;
mod moderation;
mod overrides;
mod probes;
mod status;

use http::{HeaderValue, Method, StatusCode, header::CACHE_CONTROL};

use super::{App, openapi};
use crate::{
    http::{
        web,
        web::{Problem, Request, Response},
    },
    store::{OverrideKind, RequestStatus},
};

const UNKNOWN: Problem = Problem::NotFound("The admin listener has no such route.");

pub(crate) async fn answer(app: &App, request: Request) -> Response {
    let path = request.uri().path().trim_matches('/').to_owned();
    let segments: Vec<&str> = path.split('/').collect();
    let outcome = match segments.as_slice() {
        ["api", rest @ ..] => keyed(app, rest, request).await,
        [""] => only_get(&request).map(|()| console::redirect()),
        ["console"] if !request.uri().path().ends_with('/') => {
            only_get(&request).map(|()| console::redirect())
        }
        ["console", file @ ..] => {
            only_get(&request).and_then(|()| console::file(file).ok_or(UNKNOWN))
        }
        ["openapi.json"] => only_get(&request).map(|()| openapi::answer(openapi::ADMIN)),
        [page] => only_get(&request).and_then(|()| probes::answer(app, page).ok_or(UNKNOWN)),
        _ => Err(UNKNOWN),
    };
    let mut response = outcome.unwrap_or_else(Problem::into_response);
    response.headers_mut().insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
    response
}

async fn keyed(app: &App, path: &[&str], request: Request) -> Result<Response, Problem> {
    let key = app.authenticate(request.headers()).await?;
    if !key.is_admin {
        return Err(Problem::Forbidden);
    }
    match path {
        [kind, address] if let Some(kind) = override_kind(kind) => match *request.method() {
            Method::GET | Method::HEAD => overrides::get(app, kind, address).await,
            Method::PUT => overrides::put(app, kind, address, key, request).await,
            Method::DELETE => overrides::delete(app, kind, address, key, request).await,
            _ => Err(Problem::wrong_method("GET, HEAD, PUT, DELETE")),
        },
        ["check"] if request.method() == Method::POST => inspect::envelope(app, request).await,
        ["check"] => Err(Problem::wrong_method("POST")),
        ["listing-requests", id, verb @ ("approve" | "decline")] => {
            if request.method() != Method::POST {
                return Err(Problem::wrong_method("POST"));
            }
            let approve = *verb == "approve";
            let status = if approve { RequestStatus::Approved } else { RequestStatus::Declined };
            moderation::decide(app, id, status, key, request).await
        }
        _ => {
            only_get(&request)?;
            read(app, path, request.uri()).await
        }
    }
}

async fn read(app: &App, path: &[&str], uri: &http::Uri) -> Result<Response, Problem> {
    match path {
        ["decisions"] => decisions::search(app, uri).await,
        ["decisions", id] => decisions::one(app, id).await,
        ["policies", version] => {
            let unknown = Problem::NotFound("No policy of this version has been in force.");
            Ok(web::text(StatusCode::OK, app.store.policy(version).await?.ok_or(unknown)?))
        }
        ["status"] => Ok(status::now(app)),
        ["activity"] => status::activity(app).await,
        ["addresses", address] => inspect::address(app, address).await,
        ["changes"] => overrides::changes(app, uri).await,
        ["listing-requests"] => moderation::queue(app, uri).await,
        [kind] if let Some(kind) = override_kind(kind) => overrides::list(app, kind, uri).await,
        _ => Err(UNKNOWN),
    }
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
