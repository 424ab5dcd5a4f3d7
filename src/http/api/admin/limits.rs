//! `/api/limits`: how much of each limit is used.

use serde_json::json;

use super::ApiCall;
use crate::{
    controls::LimitUse,
    gate::LimitInUse,
    http::{api::paging, web::Handled},
    transaction::Share,
};

pub(super) async fn list(ApiCall { gate, .. }: ApiCall<'_>) -> Handled {
    // Outcomes are written in the background, and free amounts.
    gate.log.flush().await;
    let shown = |one @ LimitUse { counter, used, max }: &LimitUse| {
        let payee = if let Share::Payee(payee) = &counter.share { payee.as_ref() } else { None };
        json!({
            "account": counter.account,
            "payee": payee.map(|payee| payee.address),
            "memo": payee.and_then(|payee| payee.memo.as_deref()),
            "asset": used.asset,
            "used": used.amount_text(),
            "max": max.amount_text(),
            "ratio": one.ratio(),
        })
    };
    let limits =
        gate.limits_in_use().await?.into_iter().map(|LimitInUse { policy, limit, uses }| {
            json!({
                "policy": policy,
                "rule": &*limit.rule,
                "asset": limit.asset.map_or("other".to_owned(), |asset| asset.to_string()),
                "window": limit.window_text,
                "per": if limit.is_per_payee { "payee" } else { "account" },
                "known": uses.is_some(),
                "uses": Vec::from_iter(uses.iter().flatten().map(shown)),
            })
        });
    Ok(paging::whole(&Vec::from_iter(limits)))
}
