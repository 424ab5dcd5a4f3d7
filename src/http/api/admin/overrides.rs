//! `/api/entries`, `/api/listings` and `/api/exceptions`, and their history at `/api/changes`.

use std::{collections::HashSet, sync::Arc};

use http::StatusCode;
use jiff::Timestamp;
use serde::Serialize;

use super::{ApiCall, customer, override_warnings};
use crate::{
    http::{
        api::input::{self, Input, LONGEST_NAME},
        web::{self, Handled, Problem, Request},
    },
    policy::{Policy, advice_on_date, parse_instant},
    store::{OverrideChange, OverrideKind, OverrideRefusal, Terms},
    transaction::{Address, Customer},
};

const NONE: Problem = Problem::NotFound("This address has no override of this kind.");

/// The answer to a `PUT`.
#[derive(Serialize)]
struct Confirmation {
    #[serde(flatten)]
    change: OverrideChange,
    /// Why the change may not do what was meant.
    warnings: Vec<String>,
}

pub(super) async fn list(call: ApiCall<'_>, kind: OverrideKind) -> Handled {
    let paging = call.paging(&[])?;
    let overrides = call.store.overrides(Some(kind), None, paging.page()?).await?;
    Ok(paging.respond(call.uri.path(), &overrides, |change| change.paging_token.to_string()))
}

pub(super) async fn changes(call: ApiCall<'_>) -> Handled {
    let paging = call.paging(&["kind", "address"])?;
    let kinds = "entry, listing, exception, list, key, export, vote, withdrawal, freeze, release or listing_request";
    let kind = paging.filter("kind", kinds, |text| text.parse().ok())?;
    let changes = call.store.history(kind, paging.address("address")?, paging.page()?).await?;
    Ok(paging.respond(call.uri.path(), &changes, |change| change.paging_token.to_string()))
}

pub(super) async fn get(call: ApiCall<'_>, kind: OverrideKind) -> Handled {
    let input = Input::of_query(call.uri);
    let subject = customer::named(kind, call.subject(), &input)?;
    let change = call.store.override_of(kind, &subject).await?;
    Ok(web::json(StatusCode::OK, &change.ok_or(NONE)?))
}

pub(super) async fn put(call: ApiCall<'_>, kind: OverrideKind, request: Request) -> Handled {
    let screener = call.screener;
    let text = call.subject();
    let input = Input::read(request).await?;
    let address = input::parse::<Address>("address", text)?;
    let input = without_description(input, kind, address)?.allow_only(match kind {
        OverrideKind::Entry => &["name", "domain", "tags", "memo", "memos", "reason", "replaces"],
        OverrideKind::Listing => &["name", "domain", "tags", "reason", "replaces"],
        OverrideKind::Exception => &["memo", "rules", "expires", "reason", "replaces"],
    })?;
    let subject = customer::named(kind, text, &input)?;
    let terms = match kind {
        OverrideKind::Entry => tagged(&input, customer::memos(&input, &subject)?)?,
        OverrideKind::Listing => tagged(&input, Vec::new())?,
        OverrideKind::Exception => excepted(&input, &screener.policies.all())?,
    };
    let earlier = call.store.override_of(kind, &subject).await?;
    let change = apply(call, kind, &subject, Some(terms), &input).await?;
    let warnings = override_warnings::of(screener, &change, earlier).await;
    Ok(web::json(StatusCode::OK, &Confirmation { change, warnings }))
}

pub(super) async fn delete(call: ApiCall<'_>, kind: OverrideKind, request: Request) -> Handled {
    let fields: &[_] = if kind == OverrideKind::Listing {
        &["reason", "replaces"]
    } else {
        &["memo", "reason", "replaces"]
    };
    let input = Input::read(request).await?.allow_only(fields)?;
    let subject = customer::named(kind, call.subject(), &input)?;
    let change = apply(call, kind, &subject, None, &input).await?;
    Ok(web::json(StatusCode::OK, &change))
}

/// Returns once the change holds on this guard.
async fn apply(
    call: ApiCall<'_>,
    kind: OverrideKind,
    subject: &Customer,
    terms: Option<Terms>,
    input: &Input,
) -> Result<OverrideChange, Problem> {
    let change =
        call.store.set_override(kind, subject, terms, input.replaces()?, call.author(input)?);
    let change = change.await?.map_err(|refusal| match refusal {
        OverrideRefusal::Missing => NONE,
        OverrideRefusal::Overtaken => Problem::Conflict(
            "Somebody has changed this override in the meantime, so nothing was changed.",
        ),
    })?;
    tracing::info!(
        kind = <&str>::from(kind),
        address = %subject.address,
        memo = subject.memo.as_deref(),
        by = change.author.by,
        withdrawn = change.terms.is_none(),
        "the operator changed an override"
    );
    call.screener.read_overrides(call.store).await?;
    Ok(change)
}

/// Takes out what an answer says about an override beside its terms, so that it can be sent back.
/// An answer about something else is refused: it would block or exempt what nobody meant to.
fn without_description(
    input: Input,
    kind: OverrideKind,
    address: Address,
) -> Result<Input, Problem> {
    for (field, own) in [("kind", <&str>::from(kind)), ("address", &address.to_string())] {
        if input.text(field, LONGEST_NAME)?.is_some_and(|given| given != own) {
            return Err(Problem::invalid(field, format!("the path is for {own}")));
        }
    }
    if !input.is_off("withdrawn") {
        return Err(Problem::invalid("withdrawn", "to withdraw an override, use DELETE"));
    }
    Ok(input.without(&["paging_token", "kind", "address", "withdrawn", "by", "time", "warnings"]))
}

fn tagged(input: &Input, memos: Vec<String>) -> Result<Terms, Problem> {
    Ok(Terms::Tagged {
        name: input.text("name", LONGEST_NAME)?.unwrap_or_default().to_owned(),
        domain: input.domain()?,
        tags: input.tags()?.iter().map(str::to_owned).collect(),
        memos,
    })
}

fn excepted(input: &Input, policies: &[Arc<Policy>]) -> Result<Terms, Problem> {
    let names = policies.iter().flat_map(|policy| &policy.rules).map(|rule| rule.name.as_str());
    let mut seen = HashSet::new();
    let known = Vec::from_iter(names.filter(|name| seen.insert(*name)));
    let rules = input.words("rules")?;
    if !rules.iter().flatten().all(|rule| known.contains(rule)) {
        return Err(Problem::invalid("rules", format!("the policy has {}", known.join(", "))));
    }
    let to_come = |text| parse_instant(text).filter(|time| *time > Timestamp::now());
    let text = input.text("expires", LONGEST_NAME)?;
    let expires = text.and_then(to_come);
    // A blank one is an unset variable, and must not mean "never".
    if input.has("expires") && expires.is_none() {
        let advice = text.filter(|text| parse_instant(text).is_none()).and_then(advice_on_date);
        let usual = "give a date or time to come, as in 2027-03-01";
        return Err(Problem::invalid("expires", advice.as_deref().unwrap_or(usual)));
    }
    let rules = rules.map(|rules| rules.into_iter().map(str::to_owned).collect());
    Ok(Terms::Excepted { rules, expires })
}
