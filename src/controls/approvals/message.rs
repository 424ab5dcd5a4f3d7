//! Says in a few sentences what a held payment does, and all that has been found in it.

use std::{cmp::Reverse, hash::Hash};

use ethnum::U256;
use foldhash::fast::RandomState;
use indexmap::IndexMap;

use super::history::EarlierPayments;
use crate::{
    policy::{Case, Finding, trusted_name},
    support::text::once_each,
    transaction::{
        Address, Amount, Asset, Customer, DescribedEffect, Description, EffectKind, Funds, Outflow,
    },
};

/// Of each kind of sentence, a message has this many.
const SENTENCES: usize = 3;

/// All that one payee gets from one account in one asset.
struct Payout {
    from: Address,
    payee: Customer,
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
        let (transfers, others): (Vec<_>, Vec<_>) =
            description.effects.iter().partition(|one| pays_somebody(one));
        let found = first_of_each(findings.iter().map(|one| (&one.rule, one.message.as_str())));
        let is_batch = transfers.len() > 1;
        let spelled_out = transfers.iter().filter(|_| !is_batch).chain(&others);
        let effects = first_of_each(
            spelled_out.map(|one| (std::mem::discriminant(&one.effect.kind), one.message.as_str())),
        );
        if !is_batch {
            return Self { headline: effects, rest: found };
        }

        let payouts = payouts(case, &transfers);
        let is_new = |one: &&Payout| earlier.has(one.from, &one.payee) != Some(true);
        let headline = [
            Some(totals(&description.outflows, transfers.len())),
            largest("The largest", payouts.iter(), case),
        ];
        let rest = [
            largest("To payees not known to be paid before", payouts.iter().filter(is_new), case),
            Some(effects).filter(|effects| !effects.is_empty()),
            Some(found),
        ];
        Self { headline: joined(headline), rest: joined(rest) }
    }
}

fn pays_somebody(one: &DescribedEffect) -> bool {
    matches!(one.effect.kind, EffectKind::Transfer(_)) && !one.effect.kind.payees().is_empty()
}

/// The largest first. Amounts of different assets cannot be compared, and are ordered all the same.
fn payouts(case: &Case, transfers: &[&DescribedEffect]) -> Vec<Payout> {
    let mut sums = IndexMap::<_, Amount, RandomState>::default();
    for kind in transfers.iter().map(|one| &one.effect.kind) {
        let Some(Funds { asset, amount }) = kind.funds() else { continue };
        for payee in kind.payees() {
            let key = (kind.account(), case.envelope.customer(payee), asset);
            sums.entry(key).and_modify(|sum| *sum = sum.plus(amount)).or_insert(amount);
        }
    }
    let payout =
        |((from, payee, asset), amount)| Payout { from, payee, funds: Funds { asset, amount } };
    let mut all = Vec::from_iter(sums.into_iter().map(payout));
    all.sort_by_key(|one| Reverse(one.funds.amount.units().unwrap_or(U256::MAX)));
    all
}

/// Every asset is named, so that no number of worthless ones can hide another.
fn totals(outflows: &[Outflow], transfers: usize) -> String {
    let total = |Outflow { account, funds }: &Outflow| format!("{funds} from {account}");
    let all = Vec::from_iter(outflows.iter().map(total)).join(", and ");
    let all = if all.is_empty() { "nothing" } else { &all };
    format!("A batch of {transfers} transfers can send {all}.")
}

/// The first of `payouts` in each asset.
fn largest<'a>(
    label: &str,
    payouts: impl Iterator<Item = &'a Payout>,
    case: &Case,
) -> Option<String> {
    let by_asset = grouped::<Asset, _>(payouts.map(|one| (one.funds.asset, one)));
    let each = if by_asset.len() > SENTENCES { 1 } else { SENTENCES };
    let clause = |Payout { payee, funds, .. }: &&Payout| {
        let name = trusted_name(case.facts.public.get(&payee.address));
        format!("{funds} to {payee}{}", name.map(|name| format!(" ({name})")).unwrap_or_default())
    };
    let mut clauses =
        Vec::from_iter(by_asset.iter().flat_map(|all| all.iter().take(each)).map(clause));
    let more = by_asset.iter().map(Vec::len).sum::<usize>() - clauses.len();
    clauses.extend((more > 0).then(|| format!("and {more} more")));
    (!clauses.is_empty()).then(|| format!("{label}: {}.", clauses.join("; ")))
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
