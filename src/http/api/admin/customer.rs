//! The overrides for one customer of an account, who is named by a muxed address or by `memo`.

use std::collections::BTreeSet;

use crate::{
    gate::Screener,
    http::{
        api::input::{self, Input},
        web::Problem,
    },
    lists::{EVERY_CUSTOMER, Scope, typed_memo},
    policy::MEMO_REQUIRED,
    store::{OverrideChange, OverrideKind, Terms},
    transaction::{Customer, Payee},
};

/// Whom a request is about. A public listing is for a whole account.
pub(super) fn named(kind: OverrideKind, address: &str, input: &Input) -> Outcome<Customer> {
    if kind == OverrideKind::Listing {
        return Ok(Customer { address: input::whole_account(address)?, memo: None });
    }
    let Payee { address, muxed_id } =
        Payee::parse(address).map_err(|error| Problem::invalid("address", error))?;
    let given = input.has("memo").then(|| input.text_or_number("memo")).transpose()?;
    let given = given.map(|memo| checked("memo", &memo.unwrap_or_default())).transpose()?;
    if kind == OverrideKind::Exception && given.as_deref() == Some(EVERY_CUSTOMER) {
        return Err(Problem::invalid(
            "memo",
            "an exception is for one customer, or for the account",
        ));
    }
    match (muxed_id.map(|id| id.to_string()), given) {
        (Some(id), Some(memo)) if id != memo => {
            Err(Problem::invalid("memo", format!("the muxed address is for the customer {id}")))
        }
        (id, memo) => Ok(Customer { address, memo: id.or(memo).map(Into::into) }),
    }
}

/// The customers that an entry is about. None is the whole account.
pub(super) fn memos(input: &Input, subject: &Customer) -> Outcome<Vec<String>> {
    let given = input.words("memos")?.into_iter().flatten().map(|memo| checked("memos", memo));
    let mut memos = given.collect::<Outcome<BTreeSet<_>>>()?;
    memos.extend(subject.memo.as_deref().map(str::to_owned));
    if subject.memo.is_some() && memos.len() > 1 {
        return Err(Problem::invalid("memos", "the entry of one customer has no other memo"));
    }
    Ok(Vec::from_iter(memos))
}

/// A wrong memo would block nobody.
fn checked(field: &'static str, memo: &str) -> Outcome<String> {
    match typed_memo(memo) {
        Scope::Customer(memo) => Ok(memo.into()),
        Scope::Account | Scope::Unclear => Err(Problem::invalid(
            field,
            "give one memo as a transaction carries it, or leave it out for the whole account",
        )),
    }
}

/// If an override that names a customer reaches further.
pub(super) async fn warning(screener: &Screener, change: &OverrideChange) -> Option<String> {
    let Some(Terms::Tagged { tags, memos, .. }) = &change.terms else { return None };
    let address = change.address;
    if change.kind != OverrideKind::Entry {
        return None;
    }
    let allows = |tag| screener.policies.any(|policy| policy.needs.allowing_tags.contains(tag));
    let lists = |tag| screener.policies.any(|policy| policy.needs.listed_tags.contains(tag));
    let only_allows = tags.iter().all(|tag| allows(tag));
    let is_plain = |memo: &String| Scope::from(Some(&**memo)).plain_memo().is_some();
    // From memory only, since a look-up would tell the service of every private entry.
    let is_pooled = screener.directory.snapshot().is_pooled(address, None);
    let cause = match memos.as_slice() {
        [] if only_allows && is_pooled => {
            return Some(format!(
                "{address} keeps many customers, so this allows nobody. Give a memo, or * for all."
            ));
        }
        _ if only_allows || memos.iter().any(|memo| memo == EVERY_CUSTOMER) => return None,
        [] if is_pooled && tags.iter().any(|tag| lists(tag)) => {
            format!("{address} keeps many customers, and no memo is given")
        }
        [] => return None,
        _ if !screener.is_pooled(address).await => {
            format!("{address} is not tagged {MEMO_REQUIRED}")
        }
        _ if !memos.iter().all(is_plain) => {
            format!("Only a memo of one plain word narrows a block on {address}")
        }
        _ => return None,
    };
    Some(format!("{cause}, so this covers every customer of it."))
}

/// The outcome of reading a request.
type Outcome<T> = std::result::Result<T, Problem>;
