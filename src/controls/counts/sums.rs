//! Which sums a debit adds to, and which of them make up what a limit has used.

use ethnum::I256;
use foldhash::{HashMap, HashSet};

use super::{Counting, key::CounterKey, tallies::Tallies};
use crate::{
    controls::counted::CountedAccounts,
    policy::Limit,
    transaction::{Asset, Counter, Network, Part, Share},
};

/// An unknown asset has no counter. Only approvers or an exception can let one pass a limit.
pub(super) fn amounts(
    tallies: &mut Tallies,
    part: &Part,
    network: Network,
    Counting { lifted, exempt, .. }: &Counting<'_>,
    scope: &CountedAccounts,
) -> Vec<(CounterKey, u128)> {
    let mut sums = HashMap::<CounterKey, u128>::default();
    for debit in &part.debits {
        let account = debit.account;
        let asset = debit.funds.asset;
        let Some(has_payees) = scope.counts_payees_of(account) else { continue };
        let Some(contract) = network.contract_of(asset) else { continue };
        let units = debit.funds.amount.units().and_then(|units| units.try_into().ok());
        let is_fee = asset == Asset::Fees;
        let lifted = lifted.iter().filter(|lifted| lifted.is_of_fees == is_fee);
        let payees = if has_payees && !is_fee { debit.payee_shares() } else { Vec::new() };
        let exempt = debit.plain_payee().filter(|payee| exempt.contains(payee));
        for share in [Share::Whole].into_iter().chain(payees) {
            let key = CounterKey::of(&Counter { account, contract, share });
            tallies.name(&key, asset);
            let mut keys = Vec::from_iter(exempt.map(|payee| key.exempt_for(payee.address)));
            keys.push(key);
            let lifted_keys =
                lifted.clone().flat_map(|one| keys.iter().map(|key| key.lifted_from(&one.rule)));
            for key in HashSet::from_iter(lifted_keys).into_iter().chain(keys) {
                let sum = sums.entry(key).or_default();
                *sum = sum.saturating_add(units.unwrap_or(u128::MAX));
            }
        }
    }
    sums.into_iter().collect()
}

/// The sums that make up what is used, each with its sign: all that has left, less what went to
/// exempt payees, and less what approvers have lifted of the rest.
pub(super) fn terms(limit: &Limit, counter: &Counter) -> Vec<(CounterKey, I256)> {
    let key = CounterKey::of(counter);
    let exempt = limit.exempt.each().filter(|payee| counter.share.includes(*payee));
    let mut terms = Vec::from_iter(exempt.map(|payee| (key.exempt_for(payee), I256::MINUS_ONE)));
    terms.push((key, I256::ONE));
    if limit.has_approvals {
        let lifted = terms.iter().map(|(key, sign)| (key.lifted_from(&limit.rule), -*sign));
        terms.extend(Vec::from_iter(lifted));
    }
    terms
}
