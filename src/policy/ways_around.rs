//! Warns of the ways around a policy's limits, and of limits that are likely on the wrong asset.

use std::sync::Arc;

use super::{Diagnostic, Limit, Needs, Policy, table::Table};
use crate::transaction::{Address, Asset, OperationKind};

/// A way around a limit, and how to close it.
type Warning = (String, String);

/// `sections` are those of the policy's rules, in their order. Each warning is given once.
pub(super) fn find(policy: &Policy, sections: &[Table<'_>]) -> Vec<Diagnostic> {
    let mut found = Vec::<Diagnostic>::new();
    let rejecting = Vec::from_iter(policy.needs.limits.iter().filter(|limit| limit.rejects));
    for limit in &policy.needs.limits {
        let position = policy.rules.iter().position(|rule| *rule.name == *limit.rule);
        let Some(name) = position.and_then(|at| sections.get(at)?.get("name")) else { continue };
        let accounts = limit.accounts.each().into_iter().filter(|_| limit.rejects);
        let around = accounts.flat_map(|account| around(policy, &rejecting, limit, account));
        for (message, help) in around.chain(wrong_asset(policy, limit)) {
            if !found.iter().any(|known| known.message == message) {
                found.push(name.complain(message, help));
            }
        }
    }
    found
}

fn around(
    policy: &Policy,
    rejecting: &[&Arc<Limit>],
    limit: &Limit,
    account: Option<Address>,
) -> Vec<Warning> {
    let who = account.map_or("an account".to_owned(), |account| account.to_string());
    let own = || rejecting.iter().filter(|other| other.accounts.covers_all(account));
    let alike = || own().filter(|other| other.asset == limit.asset);
    let what = limit.asset.map_or("other assets".to_owned(), |asset| asset.to_string());
    let allows = |kind| !policy.rules.iter().any(|rule| rule.forbids(kind, account));
    let ways = [
        (
            !own().any(|other| other.asset.is_none()),
            format!("{who} may send any amount of an asset that no limit names"),
            r#"add a limit with asset = "other""#,
        ),
        (
            alike().all(|other| other.is_per_payee),
            format!("{who} may send any amount of {what}, by spreading it over many payees"),
            "add a limit on the same asset without `per`",
        ),
        (
            !alike().any(|other| other.window.is_some() || other.max.0 == 0),
            format!("{who} may send any amount of {what}, in many transactions"),
            r#"add a limit on the same asset with window = "24h""#,
        ),
        (
            allows(OperationKind::SET_OPTIONS),
            format!("a thief may make another key a signer of {who}"),
            "reject `control_change`, or add an `operation_not_allowed` rule without set_options",
        ),
        (
            !own().any(|other| other.asset == Some(Asset::Fees) || other.can_bound_fees()),
            format!("{who} may pay any amount in fees"),
            r#"add a limit with asset = "fees" and window = "24h""#,
        ),
        (
            allows(OperationKind::BEGIN_SPONSORING),
            format!("{who} may lock all of its XLM up in reserves that it sponsors for others"),
            "add an `operation_not_allowed` rule without begin_sponsoring_future_reserves",
        ),
    ];
    let open = ways.into_iter().filter(|(is_open, ..)| *is_open);
    open.map(|(_, message, help)| (message, help.to_owned())).collect()
}

/// A limit on an imitation leaves the real asset free.
fn wrong_asset(policy: &Policy, limit: &Limit) -> Option<Warning> {
    let Needs { genuine_assets, limits, .. } = &policy.needs;
    let own = limit.asset?.credit().filter(|own| !genuine_assets.contains(own))?;
    let imitated = genuine_assets.iter().filter(|genuine| genuine.code.reads_as(&own.code));
    let mut imitated = imitated.copied().map(Asset::Issued);
    let meant = imitated.find(|asset| limits.iter().all(|other| other.asset != Some(*asset)))?;
    let message = format!("this limit is on {}, and not on {meant}", Asset::Issued(own));
    Some((message, "if you meant the second, copy its code and issuer exactly".to_owned()))
}
