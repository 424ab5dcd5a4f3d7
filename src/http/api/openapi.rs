//! `/openapi.json`: the part of docs/openapi.yaml that one listener serves.

use std::sync::LazyLock;

use http::StatusCode;
use serde_json::Value;

use crate::http::{web, web::Response};

/// The values of a path's `x-listener`.
pub(crate) const PUBLIC: &str = "public";
pub(super) const ADMIN: &str = "admin";

static DOCUMENT: LazyLock<Result<Value, String>> = LazyLock::new(|| {
    // It is our own, and has more aliases than strangers' YAML may.
    let options = serde_saphyr::options! { budget: None };
    serde_saphyr::from_str_with_options(include_str!("../../../docs/openapi.yaml"), options)
        .map_err(|e| e.to_string())
});

pub(super) fn document() -> Result<Value, String> {
    DOCUMENT.clone()
}

pub(crate) fn answer(listener: &str) -> Response {
    let mut document = match document() {
        Ok(document) => document,
        Err(error) => return web::text(StatusCode::INTERNAL_SERVER_ERROR, error),
    };
    if let Some(Value::Object(paths)) = document.get_mut("paths") {
        paths.retain(|_, path| path.get("x-listener").is_some_and(|own| own == listener));
    }
    web::json(StatusCode::OK, &document)
}
