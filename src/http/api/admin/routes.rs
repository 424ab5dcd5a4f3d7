//! Every route of the admin API, and the least role that may use it.

use futures_util::{FutureExt, future::BoxFuture};
use http::Method;

use super::{
    ApiCall, activity, address, approvals, bulk_check, decisions, deposit_changes, deposits,
    freeze, inspect, limits, lists, moderation, overrides, status,
};
use crate::{
    access::Denial,
    http::web::{Handled, Problem, Request},
    store::{
        KeyRole::{self, Admin, Approver, Crediting, Viewer},
        OverrideKind::{Entry, Exception, Listing},
        RequestStatus::{Approved, Declined},
    },
};

pub(super) const UNKNOWN: Problem = Problem::NotFound("The admin listener has no such route.");

/// What answers a route.
type Handler = fn(ApiCall<'_>, Request) -> BoxFuture<'_, Handled>;

/// The paths are under `/api/`, and each has one parameter at most. `GET` also stands for `HEAD`.
#[rustfmt::skip]
const ROUTES: &[(&str, &str, KeyRole, Handler)] = &[
    ("GET",    "status",                        Viewer,    |call, _| status::report(call).boxed()),
    ("GET",    "activity",                      Viewer,    |call, _| activity::by_hour(call).boxed()),
    ("POST",   "check",                         Viewer,    |call, request| inspect::envelope(call, request).boxed()),
    ("POST",   "bulk-check",                    Viewer,    |call, request| bulk_check::answer(call, request).boxed()),
    ("GET",    "addresses/{address}",           Viewer,    |call, _| address::answer(call).boxed()),
    ("GET",    "decisions",                     Viewer,    |call, _| decisions::search(call).boxed()),
    ("GET",    "decisions/{id}",                Viewer,    |call, _| decisions::one(call).boxed()),
    ("GET",    "deposits",                      Crediting, |call, _| deposits::search(call).boxed()),
    ("GET",    "deposits/{id}",                 Crediting, |call, _| deposits::one(call).boxed()),
    ("POST",   "deposits/{id}/release",         Admin,     |call, request| deposits::release(call, request).boxed()),
    ("GET",    "deposit-changes",               Crediting, |call, request| deposit_changes::answer(call, request).boxed()),
    ("GET",    "watcher",                       Crediting, |call, _| deposits::watcher(call).boxed()),
    ("GET",    "unreadable-events",             Viewer,    |call, _| deposits::unreadable(call).boxed()),
    ("GET",    "flagged-payments",              Viewer,    |call, _| deposits::flagged_payments(call).boxed()),
    ("GET",    "policies/{version}",            Viewer,    |call, _| status::policy(call).boxed()),
    ("GET",    "changes",                       Viewer,    |call, _| overrides::changes(call).boxed()),
    ("GET",    "entries",                       Viewer,    |call, _| overrides::list(call, Entry).boxed()),
    ("GET",    "entries/{address}",             Viewer,    |call, _| overrides::get(call, Entry).boxed()),
    ("PUT",    "entries/{address}",             Admin,     |call, request| overrides::put(call, Entry, request).boxed()),
    ("DELETE", "entries/{address}",             Admin,     |call, request| overrides::delete(call, Entry, request).boxed()),
    ("GET",    "listings",                      Viewer,    |call, _| overrides::list(call, Listing).boxed()),
    ("GET",    "listings/{address}",            Viewer,    |call, _| overrides::get(call, Listing).boxed()),
    ("PUT",    "listings/{address}",            Admin,     |call, request| overrides::put(call, Listing, request).boxed()),
    ("DELETE", "listings/{address}",            Admin,     |call, request| overrides::delete(call, Listing, request).boxed()),
    ("GET",    "exceptions",                    Viewer,    |call, _| overrides::list(call, Exception).boxed()),
    ("GET",    "exceptions/{address}",          Viewer,    |call, _| overrides::get(call, Exception).boxed()),
    ("PUT",    "exceptions/{address}",          Admin,     |call, request| overrides::put(call, Exception, request).boxed()),
    ("DELETE", "exceptions/{address}",          Admin,     |call, request| overrides::delete(call, Exception, request).boxed()),
    ("GET",    "listing-requests",              Viewer,    |call, _| moderation::queue(call).boxed()),
    ("POST",   "listing-requests/{id}/approve", Admin,     |call, request| moderation::decide(call, Approved, request).boxed()),
    ("POST",   "listing-requests/{id}/decline", Admin,     |call, request| moderation::decide(call, Declined, request).boxed()),
    ("GET",    "approvals",                     Viewer,    |call, _| approvals::list(call).boxed()),
    ("GET",    "approvals/{id}",                Viewer,    |call, _| approvals::one(call).boxed()),
    ("POST",   "approvals/{id}/approve",        Approver,  |call, request| approvals::approve(call, request).boxed()),
    ("POST",   "approvals/{id}/decline",        Approver,  |call, request| approvals::decline(call, request).boxed()),
    ("POST",   "approvals/{id}/retract",        Approver,  |call, request| approvals::retract(call, request).boxed()),
    ("GET",    "freeze",                        Viewer,    |call, _| freeze::read(call).boxed()),
    ("PUT",    "freeze",                        Approver,  |call, request| freeze::impose(call, request).boxed()),
    ("DELETE", "freeze",                        Admin,     |call, request| freeze::lift(call, request).boxed()),
    ("GET",    "freeze/{address}",              Viewer,    |call, _| freeze::read(call).boxed()),
    ("PUT",    "freeze/{address}",              Approver,  |call, request| freeze::impose(call, request).boxed()),
    ("DELETE", "freeze/{address}",              Admin,     |call, request| freeze::lift(call, request).boxed()),
    ("GET",    "limits",                        Viewer,    |call, _| limits::list(call).boxed()),
    ("GET",    "lists",                         Viewer,    |call, _| lists::all(call).boxed()),
    ("GET",    "lists/{name}",                  Viewer,    |call, _| lists::download(call).boxed()),
    ("PUT",    "lists/{name}",                  Admin,     |call, request| lists::put(call, request).boxed()),
    ("DELETE", "lists/{name}",                  Admin,     |call, request| lists::delete(call, request).boxed()),
    ("POST",   "lists/{name}/preview",          Admin,     |call, request| lists::preview(call, request).boxed()),
];

/// The row of `ROUTES` that a request has matched.
pub(super) struct AdminRoute<'a> {
    pub(super) least_role: KeyRole,
    pub(super) handler: Handler,
    pub(super) parameter: Option<&'a str>,
}

pub(super) fn find<'a>(method: &Method, path: &[&'a str]) -> Result<AdminRoute<'a>, Problem> {
    let method = if method == Method::HEAD { "GET" } else { method.as_str() };
    let mut allowed = Vec::new();
    for &(own, pattern, least_role, handler) in ROUTES {
        let pairs = || pattern.split('/').zip(path.iter().copied());
        let is_parameter = |part: &str| part.starts_with('{');
        if pattern.split('/').count() != path.len()
            || !pairs().all(|(part, given)| is_parameter(part) || part == given)
        {
            continue;
        }
        if own == method {
            let parameter = pairs().find(|(part, _)| is_parameter(part)).map(|(_, given)| given);
            return Ok(AdminRoute { least_role, handler, parameter });
        }
        allowed.push(if own == "GET" { "GET, HEAD" } else { own });
    }
    Err(if allowed.is_empty() { UNKNOWN } else { Problem::wrong_method(allowed.join(", ")) })
}

/// `None` if `role` is enough.
pub(super) fn shortfall(role: KeyRole, least: KeyRole) -> Option<Denial> {
    (role < least).then_some(Denial::Role(match least {
        KeyRole::Client | Crediting => "crediting, viewer, approver or admin",
        Viewer => "viewer, approver or admin",
        Approver => "approver or admin",
        Admin => "admin",
    }))
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::http::api::openapi;

    /// `tests/guard/access/roles.rs` tries each operation of that file with each role.
    #[test]
    fn the_openapi_file_has_each_route_with_its_role_and_no_other() {
        let mut described = BTreeSet::new();
        for (path, item) in openapi::document().unwrap()["paths"].as_object().unwrap() {
            let Some(path) = path.strip_prefix("/api/") else { continue };
            for (method, operation) in item.as_object().unwrap() {
                if operation.get("responses").is_some() {
                    let role = operation["security"][0]["apiKey"][0].as_str().unwrap_or("no key");
                    described.insert(format!("{} {path} {role}", method.to_uppercase()));
                }
            }
        }
        let own = ROUTES.iter().map(|(method, path, role, _)| format!("{method} {path} {role}"));
        let differing =
            Vec::from_iter(BTreeSet::from_iter(own).symmetric_difference(&described).cloned());
        assert_eq!(differing, [""; 0]);
    }
}
