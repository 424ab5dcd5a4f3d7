//! A limit, and what a transaction asks of it. The check is in `checks/limit.rs`.

use std::{sync::Arc, time::Duration};

use ethnum::U256;
use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use super::{Accounts, exempt::ExemptPayees};
use crate::transaction::{Address, Amount, Asset, Counter, Network, Stroops};

/// What has been used of each limit before a transaction.
pub(crate) type Usage = HashMap<UsageKey, Amount>;

/// The policy's version, the rule's name, and the counter.
type UsageKey = (Arc<str>, Arc<str>, Counter);

/// A limit that approvers have lifted, for a payment's amounts or for its fee. Stored in
/// Postcard's encoding, so no field may move.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Lifted {
    pub(crate) rule: String,
    pub(crate) is_of_fees: bool,
}

/// The settings of a `limit` rule.
#[derive(Debug)]
pub(crate) struct Limit {
    /// The rule's name.
    pub(crate) rule: Arc<str>,
    /// The version of the policy that holds the rule.
    pub(super) policy: Arc<str>,
    pub(crate) accounts: Accounts,
    /// `None` is `other`.
    pub(crate) asset: Option<Asset>,
    /// As it is written, with seven decimals.
    pub(crate) max: Stroops,
    pub(crate) window: Option<Duration>,
    /// As it is written.
    pub(crate) window_text: Option<String>,
    pub(crate) is_per_payee: bool,
    pub(crate) exempt: ExemptPayees,
    pub(crate) rejects: bool,
    pub(crate) has_approvals: bool,
}

/// An amount that must fit into a window, beside what is there already.
#[derive(Debug, Clone)]
pub(crate) struct Measure {
    pub(crate) limit: Arc<Limit>,
    pub(crate) counter: Counter,
    pub(crate) asset: Asset,
    pub(crate) amount: Amount,
}

impl Limit {
    /// The `check` of its rule and its findings.
    pub(crate) const CHECK: &str = "limit";

    /// In base units. The decimals of a token are not known, so its `max` is in those already.
    pub(crate) fn max_of(&self, asset: Asset) -> U256 {
        match asset {
            Asset::Native | Asset::Issued(_) | Asset::Fees => self.max.0,
            Asset::Token(_) | Asset::Unknown => self.max.0 / Stroops::ONE_UNIT.0,
        }
    }

    /// `asset` as this limit names it, if it applies to that asset of `account`. `all` are the
    /// limits in force.
    pub(crate) fn applies_to(
        &self,
        account: Address,
        asset: Asset,
        network: Network,
        all: &[Arc<Self>],
    ) -> Option<Asset> {
        let names_it = |limit: &Self| limit.asset.is_some_and(|own| own.is_same(asset, network));
        let is_named = || {
            let mut beside = all.iter().filter(|one| one.policy == self.policy);
            beside.any(|one| one.rejects && one.accounts.covers(account) && names_it(one))
        };
        match self.asset {
            Some(own) if names_it(self) => Some(own),
            Some(_) => {
                (asset == Asset::Fees && self.can_bound_fees() && !is_named()).then_some(asset)
            }
            None => (asset != Asset::Fees && !is_named()).then_some(asset),
        }
    }

    /// Whether it also bounds fees, while no limit names them. A fee has no payee.
    pub(crate) fn can_bound_fees(&self) -> bool {
        self.asset == Some(Asset::Native) && self.window.is_some() && !self.is_per_payee
    }
}

impl Measure {
    pub(super) fn key(&self) -> UsageKey {
        (Arc::clone(&self.limit.policy), Arc::clone(&self.limit.rule), self.counter.clone())
    }

    pub(super) fn fits_beside(&self, used: Amount) -> bool {
        let total = used.plus(self.amount).units();
        total.is_some_and(|total| total <= self.limit.max_of(self.asset))
    }

    /// Its entry of a `Usage`. `None` if it fits beside `used`.
    pub(crate) fn excess(&self, used: Amount) -> Option<(UsageKey, Amount)> {
        (!self.fits_beside(used)).then(|| (self.key(), used))
    }
}
