//! `/api/addresses/{address}`: all that the guard knows of an address, private names included.

use http::StatusCode;
use percent_encoding::percent_decode_str;
use serde_json::{Value, json};
use tokio::time::Instant;

use super::{
    ApiCall,
    identity::Identity,
    typed::{Sought, spell_out},
};
use crate::{
    directory::{PATIENCE, Priority},
    http::web::{self, Handled, Problem},
    lists::{EntryKey, typed_address},
    policy::{Exception, Facts, Listing},
    store::Page,
    transaction::{Address, AnyAddress, Customer, Foreign, Payee, TransactionHash},
};

/// Answers even while the directory is down, since that is no time to be unable to block.
pub(super) async fn answer(call: ApiCall<'_>) -> Handled {
    let text = percent_decode_str(call.subject()).decode_utf8_lossy();
    let wrong = |why| Problem::invalid("address", why);
    let document = match Sought::read(&text).map_err(wrong)? {
        Sought::Stellar(customer) => of_stellar(call, customer).await?,
        Sought::Short(short) => {
            let address = spell_out(call, short).await?;
            of_stellar(call, Customer { address, memo: None }).await?
        }
        Sought::Foreign(address) => of_foreign(call, address).await,
        Sought::Words(words) if words.parse::<TransactionHash>().is_ok() => {
            return Err(wrong("it names a transaction, so search the decisions for it".into()));
        }
        Sought::Period(_) | Sought::Words(_) => {
            return Err(wrong(
                typed_address(&text).err().map(|why| why.to_string()).unwrap_or_default(),
            ));
        }
    };
    Ok(web::json(StatusCode::OK, &document))
}

async fn of_stellar(
    call: ApiCall<'_>,
    Customer { address, memo }: Customer,
) -> Result<Value, Problem> {
    let ApiCall { screener, store, .. } = call;
    let mut facts = Facts::default();
    let now = jiff::Timestamp::now();
    let deadline = Instant::now() + PATIENCE;
    let snapshot = screener
        .directory
        .consult([address].into_iter(), &mut facts, Priority::Screening, now, deadline)
        .await;
    let score = screener.scorer(Priority::Screening).score(&address.into(), deadline).await;
    let is_pooled = snapshot.is_pooled(address, facts.public.get(&address));
    let key = EntryKey { address: address.into(), scope: memo.clone().into() };
    Ok(json!({
        "address": address,
        "public": facts.public.get(&address).map(shown),
        "private": facts.private.get(&address).map(shown),
        "muxed": muxed(address, memo.as_deref()),
        "memo": memo,
        "sources": screener.directory.entries_of(address, is_pooled, deadline).await,
        "pooled": is_pooled,
        "unchecked": !facts.unchecked.is_empty(),
        "trust": score.ok(),
        "exceptions": exceptions(call, &key),
        "rulings": store.overrides(None, Some(address), Page::ALL).await?,
        "identity": Identity::of(call, address).await?,
        "payment": screener.screen_address(&key).await.ok(),
    }))
}

/// Only a list can have it.
async fn of_foreign(call: ApiCall<'_>, address: Foreign) -> Value {
    let screener = call.screener;
    let mut facts = Facts::default();
    screener.directory.snapshot().note_foreign(&address, &mut facts);
    let key = EntryKey { address: AnyAddress::Foreign(address.clone()), scope: Default::default() };
    let score = screener.scorer(Priority::Screening);
    let score = score.score(&key.address, Instant::now() + PATIENCE).await;
    let payment = screener.screen_address(&key).await.ok();
    json!({
        "address": key.address,
        "public": null,
        "private": facts.foreign.get(&address).map(shown),
        "muxed": null,
        "memo": null,
        "sources": [],
        "pooled": false,
        "unchecked": payment.is_none(),
        "trust": score.ok(),
        "exceptions": exceptions(call, &key),
        "rulings": [],
        "identity": null,
        "payment": payment,
    })
}

fn shown(Listing { name, domain, tags }: &Listing) -> Value {
    json!({"name": name, "domain": domain, "tags": tags})
}

/// `None` unless the memo is an id.
fn muxed(address: Address, memo: Option<&str>) -> Option<String> {
    let id = memo?.parse().ok().filter(|id: &u64| Some(&*id.to_string()) == memo)?;
    Some(Payee { address, muxed_id: Some(id) }.to_string())
}

/// For one customer, those of the others are left out.
fn exceptions(call: ApiCall<'_>, EntryKey { address, scope }: &EntryKey) -> Vec<String> {
    let is_own = |one: &Exception| {
        one.address == *address && one.memo.as_deref().zip(scope.memo()).is_none_or(|(a, b)| a == b)
    };
    let reason = |Exception { memo, reason, .. }| match memo {
        Some(memo) => format!("for the memo {memo} alone: {reason}"),
        None => reason,
    };
    call.screener.exceptions(is_own).into_iter().map(reason).collect()
}
