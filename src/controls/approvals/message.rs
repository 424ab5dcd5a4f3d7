//! Says in a few sentences what a held payment does, and all that has been found in it.

use std::{cmp::Reverse, hash::Hash, mem::discriminant};

use ethnum::U256;
use foldhash::fast::RandomState;
use indexmap::{IndexMap, IndexSet};

use super::history::EarlierPayments;
use crate::{
    policy::{Case, Finding, trusted_name},
    support::text::once_each,
    transaction::{
        Address, Amount, Customer, DescribedEffect, Description, EffectKind, Funds, Outflow,
        Transfer, Via,
    },
};

/// Of each kind of sentence, a message has this many.
const SENTENCES: usize = 3;

/// All that one account gets from another in one asset. Its customers are taken together, since a
/// thief can give any number of muxed ids.
struct Payout {
    customers: IndexSet<Customer, RandomState>,
    funds: Funds,
}

/// The two parts of a request's message.
pub(super) struct Message {
    /// What the payment does. That of a batch has its totals and its largest payees.
    pub(super) headline: String,
    pub(super) rest: String,
}

impl Message {
    pub(super) fn new(
        case: &Case,
        description: &Description,
        findings: &[Finding],
        earlier: &EarlierPayments,
    ) -> Self {
        let found = first_of_each(findings.iter().map(|one| (&one.rule, one.message.as_str())));
        let all = description.effects.iter();
        let transfers = Vec::from_iter(all.clone().filter(|one| pays_somebody(one)));
        if transfers.len() <= 1 {
            return Self { headline: effects(all), rest: found };
        }

        let is_new = |from, payee: &Customer| earlier.has(from, payee) != Some(true);
        let newest = payouts(case, &transfers, is_new);
        let headline = [
            Some(totals(&description.outflows, transfers.len())),
            largest("The largest", &payouts(case, &transfers, |_, _| true), case),
        ];
        let rest = [
            largest("To payees not known to be paid before", &newest, case),
            Some(effects(all.filter(|one| !is_plain_payment(one)))).filter(|all| !all.is_empty()),
            Some(found),
        ];
        Self { headline: joined(headline), rest: joined(rest) }
    }
}

fn pays_somebody(one: &DescribedEffect) -> bool {
    matches!(one.effect.kind, EffectKind::Transfer(_)) && !one.effect.kind.payees().is_empty()
}

/// Whether its amount and its payee say all about it. They do not for a trade or a merge.
fn is_plain_payment(one: &DescribedEffect) -> bool {
    let EffectKind::Transfer(Transfer { via, .. }) = &one.effect.kind else { return false };
    matches!(via, Via::Payment | Via::CreateAccount | Via::TokenTransfer { .. })
        && pays_somebody(one)
}

/// Every change of control, and the largest effects of each other kind.
fn effects<'a>(all: impl Iterator<Item = &'a DescribedEffect>) -> String {
    let mut all = Vec::from_iter(all);
    all.sort_by_key(|one| Reverse(one.effect.kind.funds().map(size)));
    let kind = |DescribedEffect { effect, message }: &'a DescribedEffect| {
        let own_kind = matches!(effect.kind, EffectKind::Control(_)).then_some(message);
        (discriminant(&effect.kind), own_kind)
    };
    first_of_each(all.into_iter().map(|one| (kind(one), one.message.as_str())))
}

/// Amounts of different assets cannot be compared, and are ordered all the same.
fn size(funds: Funds) -> U256 {
    funds.amount.units().unwrap_or(U256::MAX)
}

/// Those to the customers that are `wanted`, the largest first.
fn payouts(
    case: &Case,
    transfers: &[&DescribedEffect],
    wanted: impl Fn(Address, &Customer) -> bool,
) -> Vec<Payout> {
    let mut sums = IndexMap::<_, Payout, RandomState>::default();
    for kind in transfers.iter().map(|one| &one.effect.kind) {
        let Some(Funds { asset, amount }) = kind.funds() else { continue };
        let customers = kind.payees().into_iter().map(|payee| case.envelope.customer(payee));
        for customer in customers.filter(|customer| wanted(kind.account(), customer)) {
            let sum = sums.entry((kind.account(), customer.address, asset)).or_insert(Payout {
                customers: IndexSet::default(),
                funds: Funds { asset, amount: Amount::NOTHING },
            });
            sum.customers.insert(customer);
            sum.funds.amount = sum.funds.amount.plus(amount);
        }
    }
    let mut all = Vec::from_iter(sums.into_values());
    all.sort_by_key(|one| Reverse(size(one.funds)));
    all
}

/// Every asset is named, so that no number of worthless ones can hide another.
fn totals(outflows: &[Outflow], transfers: usize) -> String {
    let total = |Outflow { account, funds }: &Outflow| format!("{funds} from {account}");
    let all = Vec::from_iter(outflows.iter().map(total)).join(", and ");
    let all = if all.is_empty() { "nothing" } else { &all };
    format!("A batch of {transfers} transfers can send {all}.")
}

/// The first of `payouts` in each asset, and the sum of the others.
fn largest(label: &str, payouts: &[Payout], case: &Case) -> Option<String> {
    let by_asset = grouped(payouts.iter().map(|one| (one.funds.asset, one)));
    let shown = if by_asset.len() > SENTENCES { 1 } else { SENTENCES };
    let mut clauses = Vec::new();
    for alike in by_asset {
        clauses.extend(alike.iter().take(shown).filter_map(|payout| payout.clause(case)));
        let rest = alike.iter().skip(shown).map(|one| one.funds);
        let sum = rest.reduce(|sum, one| Funds { amount: sum.amount.plus(one.amount), ..sum });
        clauses.extend(sum.map(|sum| format!("{sum} to {} more", alike.len() - shown)));
    }
    (!clauses.is_empty()).then(|| format!("{label}: {}.", clauses.join("; ")))
}

impl Payout {
    fn clause(&self, case: &Case) -> Option<String> {
        let first = self.customers.first()?;
        let payee = match self.customers.len() {
            1 => first.to_string(),
            several => format!("{several} customers of {}", first.address),
        };
        let name = trusted_name(case.facts.public.get(&first.address));
        let name = name.map(|name| format!(" ({name})")).unwrap_or_default();
        Some(format!("{} to {payee}{name}", self.funds))
    }
}

/// The first sentences of each kind, so that no kind can crowd out another.
fn first_of_each<'a, K: Hash + Eq>(sentences: impl Iterator<Item = (K, &'a str)>) -> String {
    let first = |alike: Vec<&str>| {
        let mut all = once_each(alike);
        if all.len() > SENTENCES {
            let more = all.split_off(SENTENCES).len();
            all.push(format!("({more} more.)"));
        }
        all
    };
    Vec::from_iter(grouped(sentences).into_iter().flat_map(first)).join(" ")
}

/// In the order of each key's first item.
fn grouped<K: Hash + Eq, T>(items: impl Iterator<Item = (K, T)>) -> Vec<Vec<T>> {
    let mut groups = IndexMap::<K, Vec<T>, RandomState>::default();
    for (key, item) in items {
        groups.entry(key).or_default().push(item);
    }
    groups.into_values().collect()
}

fn joined(sentences: impl IntoIterator<Item = Option<String>>) -> String {
    Vec::from_iter(sentences.into_iter().flatten()).join(" ")
}
