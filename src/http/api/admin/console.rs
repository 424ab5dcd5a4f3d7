//! The console's files, compiled in. They hold no data, so they need no key.

use http::{
    HeaderValue, StatusCode,
    header::{CONTENT_SECURITY_POLICY, LOCATION, REFERRER_POLICY, X_CONTENT_TYPE_OPTIONS},
};

use crate::http::{web, web::Response};

/// Trusted Types makes the browser itself refuse to read any string as HTML.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'; trusted-types 'none'";

macro_rules! files {
    ($($name:literal),*) => {
        &[$(($name, include_str!(concat!("../../console/", $name)))),*]
    };
}

const FILES: &[(&str, &str)] = files![
    "index.html",
    "style.css",
    "icon.svg",
    "actions.js",
    "address.js",
    "api.js",
    "approvals.js",
    "bulk.js",
    "chart.js",
    "check.js",
    "cosigner.js",
    "decisions.js",
    "deposits.js",
    "dom.js",
    "format.js",
    "forms.js",
    "freeze.js",
    "history.js",
    "identity.js",
    "limits.js",
    "lists.js",
    "main.js",
    "menu.js",
    "navigation.js",
    "override_forms.js",
    "overrides.js",
    "paging.js",
    "payment.js",
    "payouts.js",
    "protection.js",
    "requests.js",
    "screen.js",
    "search.js",
    "session.js",
    "status.js",
    "tags.js",
    "upload.js",
    "verdict.js"
];

/// Relative, as all of the console's links are, so that it works under a path prefix.
pub(super) fn redirect() -> Response {
    let mut response = web::empty(StatusCode::FOUND);
    response.headers_mut().insert(LOCATION, HeaderValue::from_static("console/"));
    response
}

pub(super) fn file(path: &[&str]) -> Option<Response> {
    let wanted = match path {
        [] => "index.html",
        [name] => name,
        _ => return None,
    };
    let (name, content) = FILES.iter().find(|(name, _)| *name == wanted)?;
    let kind = match name.rsplit('.').next()? {
        "html" => "text/html; charset=utf-8",
        "css" => "text/css; charset=utf-8",
        "svg" => "image/svg+xml",
        _ => "text/javascript; charset=utf-8",
    };
    let mut response = web::respond(StatusCode::OK, kind, *content);
    let headers = [
        (CONTENT_SECURITY_POLICY, POLICY),
        (X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (REFERRER_POLICY, "no-referrer"),
    ];
    response
        .headers_mut()
        .extend(headers.map(|(name, value)| (name, HeaderValue::from_static(value))));
    Some(response)
}
