//! All that the guard knows of an envelope or an address, private names included.

use http::StatusCode;
use percent_encoding::percent_decode_str;
use serde::Serialize;
use serde_json::json;
use tokio::time::Instant;

use super::ApiCall;
use crate::{
    directory::{PATIENCE, Priority},
    http::web::{self, Handled, Problem, Request, body, form, form::Accept},
    lists::typed_address,
    policy::{Exception, Facts, Listing},
    store::Page,
    transaction::{AnyAddress, Payee, Summary},
};

/// A verdict or a record, with its transaction in plain words.
#[derive(Serialize)]
pub(super) struct Summarised<T> {
    #[serde(flatten)]
    pub(super) subject: T,
    pub(super) summary: Option<Summary>,
}

pub(super) async fn envelope(call: ApiCall<'_>, request: Request) -> Handled {
    let (head, body) = request.into_parts();
    let body = body::read(&head.headers, body).await?;
    let envelope = form::envelope(&head, body.clone(), Accept::FormsAndJson).await?;
    let screened = call.gate.preview(envelope, &call.screener.policies.main).await?;
    let subject = screened.case.describe().beside(&screened);
    Ok(web::json(
        StatusCode::OK,
        &Summarised { subject, summary: Some(screened.case.envelope.summary()) },
    ))
}

/// Answers even while the directory is down, since that is no time to be unable to block.
pub(super) async fn address(call: ApiCall<'_>) -> Handled {
    let ApiCall { screener, store, .. } = call;
    let typed = typed_address(&percent_decode_str(call.subject()).decode_utf8_lossy());
    let Payee { address, muxed_id } = typed.map_err(|error| Problem::invalid("address", error))?;
    let mut facts = Facts::default();
    let now = jiff::Timestamp::now();
    let deadline = Instant::now() + PATIENCE;
    let snapshot = screener
        .directory
        .consult([address].into_iter(), &mut facts, Priority::Screening, now, deadline)
        .await;
    let score =
        screener.scorer(Priority::Screening).score(&AnyAddress::Stellar(address), deadline).await;
    let shown = |Listing { name, domain, tags }: &Listing| {
        json!({
            "name": name, "domain": domain, "tags": tags,
        })
    };
    let reason = |Exception { memo, reason, .. }| match memo {
        Some(memo) => format!("for the memo {memo} alone: {reason}"),
        None => reason,
    };
    let is_pooled = snapshot.is_pooled(address, facts.public.get(&address));
    let document = json!({
        "address": address,
        "public": facts.public.get(&address).map(shown),
        "private": facts.private.get(&address).map(shown),
        "muxed": muxed_id.map(|_| Payee { address, muxed_id }.to_string()),
        "memo": muxed_id.map(|id| id.to_string()),
        "sources": screener.directory.entries_of(address, is_pooled, deadline).await,
        "pooled": is_pooled,
        "unchecked": !facts.unchecked.is_empty(),
        "trust": score.ok(),
        "exceptions": Vec::from_iter(screener.exceptions_for(address).into_iter().map(reason)),
        "rulings": store.overrides(None, Some(address), Page::ALL).await?,
    });
    Ok(web::json(StatusCode::OK, &document))
}
