//! Reads what a person has typed into a search field. Every search takes the same forms.

use std::{collections::BTreeSet, ops::Range, sync::Arc};

use jiff::Timestamp;

use super::ApiCall;
use crate::{
    decision_log::{DecisionFilter, Typed},
    deposits::Deposits,
    directory::Order,
    http::{
        api::{input::LONGEST_NOTE, paging::Paging},
        web::Problem,
    },
    lists::{EntryKey, Scope, typed_address, typed_key},
    policy::{advice_on_date, parse_period},
    store::Page,
    support::sync::compute,
    transaction::{
        Address, AddressError, AnyAddress, Customer, Foreign, Payee, ShortAddress, TransactionHash,
    },
};

/// No memo is this long, and few names are one word of this length.
const SHORTEST_ADDRESS: usize = 45;

/// Of the addresses that share a short form.
pub(super) const MAX_NAMESAKES: usize = 10;

/// The decisions that are read for them.
const NAMESAKES_DECISIONS: usize = 200;

/// What a text stands for.
pub(super) enum Sought {
    Stellar(Customer),
    Foreign(Foreign),
    Short(ShortAddress),
    Period(Range<Timestamp>),
    /// A name, a memo, an id, or the start of a hash.
    Words(String),
}

impl Sought {
    /// In the filter `search`.
    pub(super) fn of(paging: &Paging) -> Result<Option<Self>, Problem> {
        let expected = "a name, a memo, an address, a time or the start of a hash";
        let usable = |text: &str| (1..=LONGEST_NOTE).contains(&text.len()).then(|| text.to_owned());
        let text = paging.filter("search", expected, usable)?;
        text.map(|text| Self::read(&text).map_err(|why| Problem::invalid("search", why)))
            .transpose()
    }

    pub(super) fn read(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let is_link = text.contains("://");
        let runs = || text.split(|c: char| !c.is_ascii_alphanumeric());
        if let Some(hash) = runs().find_map(|run| run.parse::<TransactionHash>().ok())
            && is_link
        {
            return Ok(Self::Words(hash.to_string()));
        }
        let key = typed_key(text);
        let error = match (&key, typed_address(text)) {
            (Some(Ok(key)), _) => return Self::of_key(key),
            (_, Ok(Payee { address, muxed_id })) => {
                let memo = muxed_id.map(|id| id.to_string().into());
                return Ok(Self::Stellar(Customer { address, memo }));
            }
            (_, Err(error)) => error,
        };
        if let Ok(short) = text.parse() {
            return Ok(Self::Short(short));
        }
        // A date alone may be a memo.
        if let Some(period) = parse_period(text).filter(|_| text.contains(':')) {
            return Ok(Self::Period(period));
        }
        let is_hex = text.trim_start_matches("0x").bytes().all(|byte| byte.is_ascii_hexdigit());
        let is_like_stellar = text.starts_with(['G', 'M', 'C'])
            && text.split_whitespace().any(|word| word.len() >= SHORTEST_ADDRESS);
        let is_like_ethereum = text.starts_with("0x") && text.len() == 42;
        match key {
            Some(Err(why)) if is_like_ethereum => Err(why),
            _ if is_like_stellar && !is_hex
                || error == AddressError::SecretKey && !text.contains(' ') =>
            {
                Err(format!("as an address, {error}"))
            }
            _ if is_link => Err("this link names no account and no transaction hash".to_owned()),
            _ => Ok(Self::Words(text.to_owned())),
        }
    }

    fn of_key(EntryKey { address, scope }: &EntryKey) -> Result<Self, String> {
        match address {
            AnyAddress::Foreign(address) => Ok(Self::Foreign(address.clone())),
            AnyAddress::Stellar(_) if *scope == Scope::Unclear => {
                Err("its memo is unclear; write it as (memo 7001) after the address".to_owned())
            }
            AnyAddress::Stellar(address) => {
                Ok(Self::Stellar(Customer { address: *address, memo: scope.memo().map(Box::from) }))
            }
        }
    }
}

/// For a search that has found nothing, since no memo had those words.
pub(super) fn refuse_a_date(words: &str) -> Result<(), Problem> {
    advice_on_date(words).map_or(Ok(()), |advice| {
        let reason = format!("a date belongs in the fields for the period, and {advice}");
        Err(Problem::invalid("search", reason))
    })
}

/// The one address with these ends in the lists, the deposits and the recent decisions.
pub(super) async fn spell_out(call: ApiCall<'_>, short: ShortAddress) -> Result<Address, Problem> {
    let directory = call.screener.directory.snapshot();
    let own = short.clone();
    let listed = compute(move || directory.addresses_like(&own, MAX_NAMESAKES)).await;
    let mut found = BTreeSet::from_iter(listed);
    found.extend(Deposits::new(call.store.clone()).parties_like(&short, MAX_NAMESAKES).await?);
    let frozen = call.gate.controls.state();
    let frozen = frozen.freezes.iter().filter_map(|freeze| freeze.address);
    let protected = call.screener.policies.all();
    let protected = protected.iter().flat_map(|policy| policy.protected_accounts());
    let watched =
        call.admin.watcher.as_ref().map(|watcher| watcher.addresses()).unwrap_or_default();
    let own = frozen.chain(protected).chain(watched.iter().copied());
    found.extend(own.filter(|address| short.matches(address)));
    let page = Page { order: Order::Desc, limit: NAMESAKES_DECISIONS, cursor: None };
    let typed = Arc::new(Typed::of_short_address(short.clone()));
    let decisions = call.gate.log.records().find(&typed, DecisionFilter::default(), page).await?;
    let parties = decisions.records.iter().flat_map(|record| record.details.addresses());
    found.extend(parties.filter(|address| short.matches(address)));

    let reason = match *Vec::from_iter(found.into_iter().take(MAX_NAMESAKES)) {
        [only] if short.is_long_enough() => return Ok(only),
        [only] => format!(
            "{only} has these ends, but so would a lookalike; compare it, and give it whole"
        ),
        [] => "no list, deposit or recent decision has one with these ends; give it whole".into(),
        ref all => {
            let all = Vec::from_iter(all.iter().map(Address::to_string)).join(" and ");
            format!("{all} all have these ends, so beware of a lookalike, and give it whole")
        }
    };
    Err(Problem::invalid("address", reason))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::transaction::fixtures::*;

    #[test]
    fn each_form_is_told_from_the_others() {
        let account = g(2);
        let hash = "ab".repeat(32);
        let ethereum = "0x8589427373D6D84E98730D7795D8f6f8731FDA16";
        let customer = format!("{account} (memo 7)");
        for (text, expected) in [
            (format!("https://stellar.expert/explorer/public/account/{account}"), &*account),
            (format!(" {:.28} {} ", account, account.split_at(28).1.to_lowercase()), &account),
            (muxed(2).to_string(), &customer),
            (customer.clone(), &customer),
            (format!("https://stellar.expert/explorer/public/tx/{hash}#1"), &hash),
            (format!("https://etherscan.io/address/{ethereum}"), &ethereum.to_lowercase()),
            (ethereum.replace("FDA", "FdA"), "fails its checksum"),
            ("GABAEAQC…AIBAEJXA".to_owned(), "short"),
            ("2027-03-04 10:05:06 UTC".to_owned(), "from 2027-03-04T10:05:06Z"),
            ("2027-03-04".to_owned(), "2027-03-04"),
            ("Invoice 4411".to_owned(), "Invoice 4411"),
            (format!("{account:.55}"), "its length is 55"),
            ("https://stellar.expert/explorer/public/tx/1234".to_owned(), "names no account"),
        ] {
            let read = match Sought::read(&text) {
                Ok(Sought::Stellar(customer)) => customer.to_string(),
                Ok(Sought::Foreign(address)) => address.as_str().to_owned(),
                Ok(Sought::Short(_)) => "short".to_owned(),
                Ok(Sought::Period(period)) => format!("from {}", period.start),
                Ok(Sought::Words(words)) => words,
                Err(why) if why.contains(expected) => continue,
                Err(why) => why,
            };
            assert_eq!(read, expected, "{text}");
        }
    }
}
