//! The parameters of `GET /directory`.

use super::{
    input,
    paging::{self, DEFAULT_LIMIT, MAX_LIMIT},
};
use crate::{
    directory::Query,
    http::web::{Problem, form},
};

const MAX_ADDRESSES: usize = 50;
const MAX_TAGS: usize = 50;
const MAX_SEARCH_LENGTH: usize = 200;

/// An empty value counts as none, and unknown parameters are ignored, as in Horizon.
pub(super) fn parse(uri: &http::Uri) -> Result<Query, Problem> {
    let mut query = Query::first(DEFAULT_LIMIT);
    let mut tags = Vec::new();
    let mut limit = None;
    for (name, value) in form::query(uri) {
        // `tag`, `tag[]` and `tag[0]` are all in use.
        match (name.split('[').next().unwrap_or_default(), value.trim()) {
            // Taken for no filter, this would answer an unset variable with strangers' entries.
            ("address", value) => query.addresses.push(input::parse("address", value)?),
            (_, "") => {}
            ("tag", value) => tags.push(value.to_owned()),
            ("search", value) => value.clone_into(&mut query.search),
            ("cursor", value) => query.cursor = Some(input::parse("cursor", value)?),
            ("limit", value) => limit = Some(paging::limit(value, MAX_LIMIT)?),
            ("order", value) => query.order = paging::order(value)?,
            _ => {}
        }
    }
    for (field, size, most, unit) in [
        ("address", query.addresses.len(), MAX_ADDRESSES, "addresses"),
        ("tag", tags.len(), MAX_TAGS, "tags"),
        ("search", query.search.chars().count(), MAX_SEARCH_LENGTH, "characters"),
    ] {
        if size > most {
            return Err(Problem::invalid(
                field,
                format!("a request may have {most} {unit} at most"),
            ));
        }
    }
    query.tags = tags.into_iter().collect();
    let default_limit = if query.addresses.is_empty() { DEFAULT_LIMIT } else { MAX_ADDRESSES };
    query.limit = limit.unwrap_or(default_limit);
    Ok(query)
}
