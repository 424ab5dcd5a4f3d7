//! The SEP-37 address directory API.

use std::sync::Arc;

use http::{StatusCode, Uri};
use serde::Serialize;
use serde_json::json;

use super::{blocked_domains, input, paging, sep37_query};
use crate::{
    directory::{Directory, Entry, Query, SearchError, Unavailable},
    http::web::{self, Handled, Problem, Response},
    policy::Tags,
    transaction::Address,
};

/// SEP-37's own path, and the two under which StellarExpert's clients expect it.
const BASES: [&str; 3] = ["/directory", "/explorer/directory", "/explorer/public/directory"];

/// The values that SEP-37 gives for `/directory/tags`.
const SEP_TAGS: [(&str, &str); 12] = [
    ("exchange", "Centralized exchange account"),
    ("anchor", "Operational account of an anchor"),
    ("issuer", "Well known asset issuer account"),
    ("wallet", "Shared account that belongs to a wallet"),
    ("custodian", "Reserved, custodian account, or cold wallet"),
    ("malicious", "Account involved in theft/scam/spam/phishing"),
    ("unsafe", "Obsolete or potentially dangerous account"),
    ("personal", "Personal signing key or account address"),
    ("sdf", "Account under the custody of SDF"),
    ("memo-required", "Destination requires transaction memo"),
    ("airdrop", "Airdrop distribution account"),
    ("obsolete-inflation-pool", "Inflation pool distribution account (obsolete)"),
];

/// An entry in SEP-37's shape.
#[derive(Serialize)]
struct Record<'a> {
    address: Address,
    #[serde(skip_serializing_if = "Option::is_none")]
    paging_token: Option<Address>,
    name: &'a str,
    domain: &'a str,
    tags: &'a Tags,
}

impl<'a> From<&'a Entry> for Record<'a> {
    fn from(Entry { address, listing }: &'a Entry) -> Self {
        Self {
            address: *address,
            paging_token: None,
            name: &listing.name,
            domain: &listing.domain,
            tags: &listing.tags,
        }
    }
}

impl From<Unavailable> for Problem {
    fn from(Unavailable: Unavailable) -> Self {
        Self::DirectoryUnavailable
    }
}

impl From<SearchError> for Problem {
    fn from(error: SearchError) -> Self {
        match error {
            SearchError::Unavailable(cause) => cause.into(),
            SearchError::Refused { field, .. } => Self::invalid(field, error),
        }
    }
}

/// Splits a directory path into its base and what follows, or `None` if it is no such path.
pub(crate) fn split_path(path: &str) -> Option<(&'static str, &str)> {
    BASES.into_iter().find_map(|base| {
        let rest =
            path.strip_prefix(base).filter(|rest| rest.is_empty() || rest.starts_with('/'))?;
        Some((base, rest.trim_matches('/')))
    })
}

/// `mount` is the path under which clients reach the guard; usually empty.
pub(crate) async fn answer(directory: &Directory, uri: &Uri, mount: &str) -> Handled {
    let unknown = Problem::NotFound(
        "The directory has /directory, /directory/{address}, /directory/tags and \
         /directory/blocked-domains.",
    );
    match split_path(uri.path()) {
        Some((base, "")) => {
            let query = sep37_query::parse(uri)?;
            let entries = directory.search(&query).await?;
            Ok(page(&format!("{mount}{base}"), &query, &entries))
        }
        Some((_, "tags")) => tags(directory).await,
        Some((base, "blocked-domains")) => {
            blocked_domains::list(&directory.blocked_domains(), &format!("{mount}{base}"), uri)
        }
        Some((_, rest)) if let Some(domain) = rest.strip_prefix("blocked-domains/") => {
            blocked_domains::one(&directory.blocked_domains(), domain)
        }
        Some((base, address)) if !address.contains('/') => entry(directory, base, address).await,
        Some(_) | None => Err(unknown),
    }
}

async fn entry(directory: &Directory, base: &str, address: &str) -> Handled {
    let addresses = vec![input::parse("address", address)?];
    match directory.search(&Query { addresses, ..Query::first(1) }).await?.first() {
        Some(entry) => Ok(web::json(StatusCode::OK, &Record::from(entry.as_ref()))),
        // StellarExpert answers so, and its clients rely on it.
        None if base.starts_with("/explorer") => Ok(web::json(StatusCode::OK, &json!({}))),
        None => Err(Problem::NotFound("The directory has no entry for this address.")),
    }
}

async fn tags(directory: &Directory) -> Handled {
    let in_use = directory.tags_in_use().await?;
    let others = in_use.iter().filter(|tag| !SEP_TAGS.iter().any(|(name, _)| name == tag));
    let all = SEP_TAGS.into_iter().chain(others.map(|tag| (tag.as_str(), "")));
    let all = all.map(|(name, description)| json!({"name": name, "description": description}));
    Ok(web::json(StatusCode::OK, &all.collect::<Vec<_>>()))
}

fn page(path: &str, query: &Query, entries: &[Arc<Entry>]) -> Response {
    let link = |order, from: Option<&Record<'_>>| {
        let cursor = from.map(|record| record.address).or(query.cursor);
        format!("{path}?{}", Query { order, cursor, ..query.clone() }.to_query_string())
    };
    let records =
        entries.iter().map(|e| Record { paging_token: Some(e.address), ..e.as_ref().into() });
    paging::page(&records.collect::<Vec<_>>(), query.order, link)
}
