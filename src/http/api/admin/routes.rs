//! Every route of the admin API, and the least role that may use it.

use http::Method;

use crate::{
    access::Denial,
    http::web::Problem,
    store::{
        KeyRole::{self, Admin, Approver, Viewer},
        OverrideKind::{self, Entry, Exception, Listing},
        RequestStatus,
    },
};

pub(super) const UNKNOWN: Problem = Problem::NotFound("The admin listener has no such route.");

/// What a request asks for.
#[derive(Clone, Copy)]
pub(super) enum Operation {
    Status,
    Activity,
    Check,
    BulkCheck,
    Address,
    Decisions,
    Decision,
    Deposits,
    Deposit,
    Watcher,
    UnreadableEvents,
    FlaggedPayments,
    Policy,
    Changes,
    Overrides(OverrideKind),
    Override(OverrideKind),
    SetOverride(OverrideKind),
    WithdrawOverride(OverrideKind),
    ListingRequests,
    Moderate(RequestStatus),
    Approvals,
    Approval,
    Vote { approves: bool },
    Freezes,
    Freeze { frozen: bool },
    Limits,
    Lists,
    DownloadList,
    PreviewList,
    UploadList,
    RemoveList,
}

/// The paths are under `/api/`, and each has one parameter at most. `GET` also stands for `HEAD`.
#[rustfmt::skip]
const ROUTES: &[(&str, &str, KeyRole, Operation)] = &[
    ("GET",    "status",                        Viewer,   Operation::Status),
    ("GET",    "activity",                      Viewer,   Operation::Activity),
    ("POST",   "check",                         Viewer,   Operation::Check),
    ("POST",   "bulk-check",                    Viewer,   Operation::BulkCheck),
    ("GET",    "addresses/{address}",           Viewer,   Operation::Address),
    ("GET",    "decisions",                     Viewer,   Operation::Decisions),
    ("GET",    "decisions/{id}",                Viewer,   Operation::Decision),
    ("GET",    "deposits",                      Viewer,   Operation::Deposits),
    ("GET",    "deposits/{id}",                 Viewer,   Operation::Deposit),
    ("GET",    "watcher",                       Viewer,   Operation::Watcher),
    ("GET",    "unreadable-events",             Viewer,   Operation::UnreadableEvents),
    ("GET",    "flagged-payments",              Viewer,   Operation::FlaggedPayments),
    ("GET",    "policies/{version}",            Viewer,   Operation::Policy),
    ("GET",    "changes",                       Viewer,   Operation::Changes),
    ("GET",    "entries",                       Viewer,   Operation::Overrides(Entry)),
    ("GET",    "entries/{address}",             Viewer,   Operation::Override(Entry)),
    ("PUT",    "entries/{address}",             Admin,    Operation::SetOverride(Entry)),
    ("DELETE", "entries/{address}",             Admin,    Operation::WithdrawOverride(Entry)),
    ("GET",    "listings",                      Viewer,   Operation::Overrides(Listing)),
    ("GET",    "listings/{address}",            Viewer,   Operation::Override(Listing)),
    ("PUT",    "listings/{address}",            Admin,    Operation::SetOverride(Listing)),
    ("DELETE", "listings/{address}",            Admin,    Operation::WithdrawOverride(Listing)),
    ("GET",    "exceptions",                    Viewer,   Operation::Overrides(Exception)),
    ("GET",    "exceptions/{address}",          Viewer,   Operation::Override(Exception)),
    ("PUT",    "exceptions/{address}",          Admin,    Operation::SetOverride(Exception)),
    ("DELETE", "exceptions/{address}",          Admin,    Operation::WithdrawOverride(Exception)),
    ("GET",    "listing-requests",              Viewer,   Operation::ListingRequests),
    ("POST",   "listing-requests/{id}/approve", Admin,    Operation::Moderate(RequestStatus::Approved)),
    ("POST",   "listing-requests/{id}/decline", Admin,    Operation::Moderate(RequestStatus::Declined)),
    ("GET",    "approvals",                     Viewer,   Operation::Approvals),
    ("GET",    "approvals/{id}",                Viewer,   Operation::Approval),
    ("POST",   "approvals/{id}/approve",        Approver, Operation::Vote { approves: true }),
    ("POST",   "approvals/{id}/decline",        Approver, Operation::Vote { approves: false }),
    ("GET",    "freeze",                        Viewer,   Operation::Freezes),
    ("PUT",    "freeze",                        Approver, Operation::Freeze { frozen: true }),
    ("DELETE", "freeze",                        Admin,    Operation::Freeze { frozen: false }),
    ("GET",    "freeze/{address}",              Viewer,   Operation::Freezes),
    ("PUT",    "freeze/{address}",              Approver, Operation::Freeze { frozen: true }),
    ("DELETE", "freeze/{address}",              Admin,    Operation::Freeze { frozen: false }),
    ("GET",    "limits",                        Viewer,   Operation::Limits),
    ("GET",    "lists",                         Viewer,   Operation::Lists),
    ("GET",    "lists/{name}",                  Viewer,   Operation::DownloadList),
    ("PUT",    "lists/{name}",                  Admin,    Operation::UploadList),
    ("DELETE", "lists/{name}",                  Admin,    Operation::RemoveList),
    ("POST",   "lists/{name}/preview",          Admin,    Operation::PreviewList),
];

/// The row of `ROUTES` that a request has matched.
pub(super) struct AdminRoute<'a> {
    pub(super) least_role: KeyRole,
    pub(super) operation: Operation,
    pub(super) parameter: Option<&'a str>,
}

pub(super) fn find<'a>(method: &Method, path: &[&'a str]) -> Result<AdminRoute<'a>, Problem> {
    let method = if method == Method::HEAD { "GET" } else { method.as_str() };
    let mut allowed = Vec::new();
    for &(own, pattern, least_role, operation) in ROUTES {
        let pairs = || pattern.split('/').zip(path.iter().copied());
        let is_parameter = |part: &str| part.starts_with('{');
        if pattern.split('/').count() != path.len()
            || !pairs().all(|(part, given)| is_parameter(part) || part == given)
        {
            continue;
        }
        if own == method {
            let parameter = pairs().find(|(part, _)| is_parameter(part)).map(|(_, given)| given);
            return Ok(AdminRoute { least_role, operation, parameter });
        }
        allowed.push(if own == "GET" { "GET, HEAD" } else { own });
    }
    Err(if allowed.is_empty() { UNKNOWN } else { Problem::wrong_method(allowed.join(", ")) })
}

/// `None` if `role` is enough.
pub(super) fn shortfall(role: KeyRole, least: KeyRole) -> Option<Denial> {
    (role < least).then_some(Denial::Role(match least {
        KeyRole::Client | Viewer => "viewer, approver or admin",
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
