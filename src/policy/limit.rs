//! A limit, and what a transaction asks of it. The check is in `checks/limit.rs`.

use std::{sync::Arc, time::Duration};

use ethnum::U256;
use foldhash::HashMap;

use super::Accounts;
use crate::transaction::{Address, Amount, Asset, Counter, Network, Stroops};

/// What has been used of each limit before a transaction, by the rule's name and the counter.
pub(crate) type Usage = HashMap<(Arc<str>, Counter), Amount>;

/// The settings of a `limit` rule.
#[derive(Debug)]
pub(crate) struct Limit {
    /// The rule's name.
    pub(crate) rule: Arc<str>,
    pub(crate) accounts: Accounts,
    /// `None` is `other`.
    pub(crate) asset: Option<Asset>,
    /// As it is written, with seven decimals.
    pub(super) max: Stroops,
    pub(crate) window: Option<Duration>,
    /// As it is written.
    pub(crate) window_text: Option<String>,
    pub(crate) is_per_payee: bool,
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
    /// What the verdict took to be used. `None` if it was not told.
    pub(crate) used: Option<Amount>,
}

impl Limit {
    /// The `check` of its rule and its findings.
    pub(crate) const CHECK: &str = "limit";

    /// In base units. The decimals of a token are not known, so its `max` is in those already.
    pub(crate) fn max_of(&self, asset: Asset) -> U256 {
        match asset {
            Asset::Native | Asset::Issued(_) => self.max.0,
            Asset::Token(_) | Asset::Unknown => self.max.0 / Stroops::ONE_UNIT.0,
        }
    }

    /// `asset` as this limit names it, if it applies to that asset of `account`. `all` are the
    /// policy's limits.
    pub(crate) fn applies_to(
        &self,
        account: Address,
        asset: Asset,
        network: Network,
        all: &[Arc<Self>],
    ) -> Option<Asset> {
        let names_it = |limit: &Self| limit.asset.is_some_and(|own| own.is_same(asset, network));
        let is_named =
            || all.iter().any(|one| one.rejects && one.accounts.covers(account) && names_it(one));
        match self.asset {
            Some(own) => names_it(self).then_some(own),
            None => (!is_named()).then_some(asset),
        }
    }
}

impl Measure {
    pub(crate) fn key(&self) -> (Arc<str>, Counter) {
        (Arc::clone(&self.limit.rule), self.counter.clone())
    }

    pub(crate) fn fits_beside(&self, used: Amount) -> bool {
        let total = used.plus(self.amount).units();
        total.is_some_and(|total| total <= self.limit.max_of(self.asset))
    }

    /// Whether the verdict would have been another, or would lack a true figure, had it known
    /// `used`. One that found the limit exceeded stays good, since it was so a moment ago.
    pub(crate) fn is_outdated_by(&self, used: Amount) -> bool {
        !self.fits_beside(used) && self.used.is_none_or(|known| self.fits_beside(known))
    }
}
