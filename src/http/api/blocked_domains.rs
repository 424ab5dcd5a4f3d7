//! `/directory/blocked-domains`, as StellarExpert serves it.

use http::{StatusCode, Uri};
use percent_encoding::percent_decode_str;
use serde::Serialize;
use serde_json::json;

use super::paging::Paging;
use crate::{
    directory::Domains,
    http::web::{self, Handled, Problem},
    support::domain::LONGEST_DOMAIN,
};

const MAX_LIMIT: usize = 1000;

/// One domain on a page.
#[derive(Serialize)]
struct Record<'a> {
    domain: &'a str,
    paging_token: &'a str,
}

pub(super) fn list(domains: &Domains, base: &str, uri: &Uri) -> Handled {
    let paging = Paging::parse(uri, MAX_LIMIT)?;
    let names = domains.page(paging.cursor.as_deref(), paging.order, paging.limit);
    let records: Vec<_> =
        names.iter().map(|domain| Record { domain, paging_token: domain }).collect();
    Ok(paging.respond(&format!("{base}/blocked-domains"), &records, |r| r.domain.to_owned()))
}

/// Wallets ask about whatever host they are on, so `localhost` is a fair question.
pub(super) fn one(domains: &Domains, segment: &str) -> Handled {
    let is_host = |name: &str| {
        name.chars().count() <= LONGEST_DOMAIN
            && !name.contains(|c: char| c.is_whitespace() || c.is_control() || "/:@?".contains(c))
    };
    let domain = percent_decode_str(segment).decode_utf8().ok().filter(|name| is_host(name));
    let domain = domain.ok_or_else(|| Problem::invalid("domain", "give a host name alone"))?;
    let blocked = domains.covering(&domain).is_some();
    Ok(web::json(StatusCode::OK, &json!({"domain": domain, "blocked": blocked})))
}
