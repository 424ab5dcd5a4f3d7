//! Whether the policies leave a co-signed account any way around its limits.

use std::sync::Arc;

use super::{Limit, Policy, Rule};
use crate::transaction::{Address, Asset, OperationKind};

/// Each could move or lock funds that no limit counts.
const FORBIDDEN: [OperationKind; 4] = [
    OperationKind::SET_OPTIONS,
    OperationKind::CLAWBACK,
    OperationKind::CLAWBACK_CLAIMABLE_BALANCE,
    OperationKind::BEGIN_SPONSORING,
];

/// A rule that a co-signed account lacks.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Missing {
    #[error("a limit with asset = \"{0}\", and with a `window` or max = 0")]
    Limit(String),
    #[error("an operation_not_allowed rule whose `allow` has none of {0}")]
    OperationList(String),
}

/// A rule that names an account binds it under every key, so it may be in any of the `policies`.
pub(crate) fn missing_rules(policies: &[Arc<Policy>], account: Address) -> Vec<Missing> {
    let rules = || policies.iter().flat_map(|policy| &policy.rules);
    let binding = || rules().filter(|rule| binds(rule, account));
    let is_closed = |asset: &Option<Asset>| {
        binding().filter_map(|rule| rule.limit()).any(|one| one.asset == *asset && is_total(one))
    };

    // An asset that any rejecting limit names is no longer among the `other` ones.
    let limits = rules().filter_map(|rule| rule.limit());
    let named = limits.filter(|one| one.rejects && one.accounts.covers(account));
    let mut assets = vec![None, Some(Asset::Fees)];
    for limit in named {
        assets.extend(Some(limit.asset).filter(|asset| !assets.contains(asset)));
    }
    let name = |asset: Option<Asset>| asset.map_or("other".to_owned(), |asset| asset.to_string());
    let open = assets.into_iter().filter(|asset| !is_closed(asset));
    let mut missing = Vec::from_iter(open.map(name).map(Missing::Limit));

    let is_list = |rule: &Rule| FORBIDDEN.iter().all(|kind| rule.forbids(*kind, Some(account)));
    if !binding().any(|rule| is_list(rule)) {
        missing.push(Missing::OperationList(FORBIDDEN.map(|kind| kind.to_string()).join(", ")));
    }
    missing
}

/// Whether it rejects for the account under every key, in every transaction, and at all times.
fn binds(rule: &Rule, account: Address) -> bool {
    rule.action.stops_transaction()
        && rule.accounts().is_some_and(|accounts| accounts.name(account))
        && rule.operations.is_none()
        && rule.exceptions.iter().all(|exception| exception.address != account.into())
}

/// Whether neither more transactions nor more payees get more past it.
fn is_total(limit: &Limit) -> bool {
    !limit.is_per_payee && (limit.window.is_some() || limit.max.0 == 0)
}
