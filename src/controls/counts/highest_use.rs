//! How much of a limit is used, for those who watch it.

use std::{iter::repeat, sync::Arc};

use bytes::Bytes;
use jiff::Timestamp;

use super::{Counts, buckets, key::CounterKey};
use crate::{
    controls::counted::CountedAccounts,
    policy::{Limit, Measure},
    store::{Result, Row, Sql, Store},
    transaction::{Address, Amount, Asset, Counter, Funds, Network, Share},
};

/// The most that are shown of one limit.
const SHOWN: usize = 20;

/// Some turn out to be another limit's, or to have been approved.
const CANDIDATES: usize = 100;

/// What is used of one of a limit's counters.
pub(crate) struct LimitUse {
    pub(crate) counter: Counter,
    pub(crate) used: Funds,
    pub(crate) max: Funds,
}

impl LimitUse {
    /// Above 1 if more has left than the limit allows.
    pub(crate) fn ratio(&self) -> f64 {
        let units = |funds: Funds| funds.amount.units().map(|units| units.as_f64());
        match (units(self.used), units(self.max)) {
            (Some(used), Some(max)) => used / max.max(1.0),
            _ => 1.0,
        }
    }
}

/// The fullest counters of a limit that has a window. `all` are the policy's limits.
pub(crate) async fn highest_use(
    store: &Store,
    limit: &Arc<Limit>,
    all: &[Arc<Limit>],
    network: Network,
    now: Timestamp,
) -> Result<Vec<LimitUse>> {
    // A limit on lumens may bound fees too.
    let assets = [limit.asset, Some(Asset::Fees)];
    let assets = assets.into_iter().take(if limit.can_bound_fees() { 2 } else { 1 });
    let mut measures = Vec::new();
    for (asset, account) in assets.flat_map(|asset| repeat(asset).zip(limit.accounts.each())) {
        let contract = asset.and_then(|asset| network.contract_of(asset));
        let found = match (account.zip(contract).zip(asset), limit.is_per_payee) {
            (Some(((account, contract), asset)), false) => {
                vec![(Counter { account, contract, share: Share::Whole }, asset)]
            }
            _ => largest(store, limit, account, contract, now).await?,
        };
        measures.extend(found.into_iter().filter_map(|(counter, asset)| {
            let asset = limit.applies_to(counter.account, asset, network, all)?;
            Some(Measure { limit: Arc::clone(limit), counter, asset, amount: Amount::NOTHING })
        }));
    }
    let mut session = store.read().await?;
    let asked = Counts::ask(
        &mut session,
        [].into_iter(),
        measures.iter(),
        &CountedAccounts::default(),
        now,
    );
    let counts = asked.answer(&mut session).await?;
    let mut uses =
        Vec::from_iter(measures.into_iter().map(|Measure { counter, asset, .. }| {
            let used = Funds { asset, amount: counts.used_beside(&[], limit, &counter, now) };
            LimitUse {
                counter,
                used,
                max: Funds { asset, amount: Amount::Exact(limit.max_of(asset)) },
            }
        }));
    uses.retain(|one| limit.asset == Some(one.used.asset) || !one.used.amount.is_zero());
    uses.sort_by(|one, other| other.ratio().total_cmp(&one.ratio()));
    uses.truncate(SHOWN);
    Ok(uses)
}

/// It reads all that is counted for the account, or for every account.
async fn largest(
    store: &Store,
    limit: &Limit,
    account: Option<Address>,
    contract: Option<Address>,
    now: Timestamp,
) -> Result<Vec<(Counter, Asset)>> {
    let first = CounterKey::prefix(limit.is_per_payee, account);
    let beyond = [first.as_slice(), &[0xff]].concat();
    let window = buckets::since(buckets::start_of(limit.window.unwrap_or_default(), now));
    let select = Sql::new("SELECT counter, MAX(asset) AS asset FROM tallies")
        .push("WHERE counter > ? AND counter < ?")
        .bind(Bytes::from(first))
        .bind(Bytes::from(beyond))
        .maybe("AND substr(counter, 35, 33) = ?", contract.map(|id| Bytes::from(id.to_bytes().to_vec())))
        .push("AND (")
        .join("OR", window, |sql, range| {
            sql.push("bucket + 0 >= ? AND bucket + 0 < ?").bind(range.start).bind(range.end)
        })
        .push(") GROUP BY counter ORDER BY")
        .push("SUM(part_0 + 4294967296.0 * (part_1 + 4294967296.0 * (part_2 + 4294967296.0 * part_3)))")
        .push("DESC LIMIT ?")
        .bind(CANDIDATES);
    let found = store.read().await?.patient().all(select, named_counter).await?;
    Ok(found.into_iter().flatten().collect())
}

fn named_counter(row: &Row) -> Result<Option<(Counter, Asset)>> {
    let name = row.get::<Option<String>>("asset")?;
    let classic = name.and_then(|name| match &*name {
        Asset::FEES => Some(Asset::Fees),
        name => Asset::classic(name).ok(),
    });
    let counter = CounterKey(row.get::<Bytes>("counter")?.into()).counter();
    Ok(counter.map(|counter| {
        let asset = classic.unwrap_or(Asset::Token(counter.contract));
        (counter, asset)
    }))
}
