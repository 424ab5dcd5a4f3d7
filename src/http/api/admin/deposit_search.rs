//! Which deposits a request asks for.

use super::{
    ApiCall,
    typed::{MAX_NAMESAKES, Sought},
};
use crate::{
    decision_log::Typed,
    deposits::{DepositFilter, Deposits},
    http::{api::paging::Paging, web::Problem},
    lists::typed_address,
    store::{KeyRole, MemoKey, Page},
    support::sync::compute,
    transaction::{Address, Customer, Holder},
};

pub(super) const FILTERS: &[&str] =
    &["search", "to", "memo", "from", "hash", "decision", "since", "until", "through", "format"];

/// Each takes a query of its own.
const MAX_NAMED: usize = 200;

/// A deposit is wanted if any of these finds it.
pub(super) async fn filters(
    call: ApiCall<'_>,
    paging: &Paging,
    sought: Option<&Sought>,
) -> Result<Vec<DepositFilter>, Problem> {
    let filter = filter_in(paging)?;
    let Some(sought) = sought else { return Ok(vec![filter]) };
    Ok(meanings(call, sought).await?.into_iter().filter_map(|one| one.and(filter)).collect())
}

fn filter_in(paging: &Paging) -> Result<DepositFilter, Problem> {
    let filled = |text: &str| (!text.is_empty()).then(|| text.to_owned());
    let memo = paging.filter("memo", "a memo or a muxed id", filled)?;
    let customer = DepositFilter::of_customer(paging.address("to")?, memo.as_deref())
        .ok_or(Problem::invalid("memo", "the muxed address in `to` is for another customer"))?;
    let sender = |text: String| match typed_address(&text) {
        Ok(payee) => payee.whole_account().map(Holder::Address),
        Err(_) => text.parse(),
    };
    let a_sender = "a whole address, or the id of a claimable balance (B) or a pool (L)";
    let from = paging.filter("from", a_sender, filled)?.map(sender).transpose();
    let (since, until) = paging.period()?;
    Ok(DepositFilter {
        hash: paging.hash()?.map(Into::into),
        from: from.map_err(|why| Problem::invalid("from", why))?,
        decision: paging.decision()?,
        since,
        until,
        ..customer
    })
}

async fn meanings(call: ApiCall<'_>, sought: &Sought) -> Result<Vec<DepositFilter>, Problem> {
    let any = DepositFilter::default();
    let sent_by = |holder| DepositFilter { from: Some(holder), ..any };
    let either_side = |address: Address| {
        [sent_by(Holder::Address(address)), DepositFilter { to: Some(address), ..any }]
    };
    let deposits = Deposits::new(call.store.clone());
    Ok(match sought {
        Sought::Stellar(Customer { address, memo: None }) => either_side(*address).into(),
        Sought::Stellar(Customer { address, memo: Some(memo) }) => {
            let to_account = [DepositFilter { to: Some(*address), ..any }];
            let first = Page { limit: 1, ..Page::ALL };
            if deposits.page_of_any(&to_account, first).await?.is_empty() {
                let reason = format!(
                    "no deposit has gone to its account, and a deposit does not say which customer \
                     has sent it; for those from the whole account, give {address}"
                );
                return Err(Problem::invalid("search", reason));
            }
            vec![DepositFilter { to: Some(*address), memo: Some(MemoKey::of(memo)), ..any }]
        }
        Sought::Short(short) => {
            let parties = deposits.parties_like(short, MAX_NAMESAKES).await?;
            parties.into_iter().flat_map(either_side).collect()
        }
        Sought::Foreign(_) => {
            return Err(Problem::invalid("search", "a deposit has only Stellar addresses"));
        }
        Sought::Period(period) => {
            vec![DepositFilter { since: Some(period.start), until: Some(period.end), ..any }]
        }
        Sought::Words(words) => {
            let mut all = vec![DepositFilter { memo: Some(MemoKey::of(words)), ..any }];
            all.extend(words.parse().ok().map(|start| DepositFilter { hash: Some(start), ..any }));
            all.extend(words.parse().ok().map(sent_by));
            let by_id = deposits.get(words).await?;
            all.extend(by_id.map(|one| DepositFilter { hash: Some(one.hash.into()), ..any }));
            // A crediting job must not learn the names on private lists by trying them.
            if call.who.role >= KeyRole::Viewer {
                all.extend(named(call, words).await?.into_iter().map(Holder::Address).map(sent_by));
            }
            all
        }
    })
}

/// The accounts that have `words` in their names.
async fn named(call: ApiCall<'_>, words: &str) -> Result<Vec<Address>, Problem> {
    let words = words.to_owned();
    let directory = call.screener.directory.snapshot();
    let typed = compute(move || Typed::new(&words, &directory)).await;
    match typed.as_ref().map(Typed::named_accounts) {
        Ok(accounts) if accounts.len() <= MAX_NAMED => Ok(accounts.iter().copied().collect()),
        Ok(_) | Err(_) => {
            let reason =
                format!("over {MAX_NAMED} entries have that in their names, so type more of it");
            Err(Problem::invalid("search", reason))
        }
    }
}
