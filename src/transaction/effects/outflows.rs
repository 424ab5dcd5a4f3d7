//! The most that a transaction lets leave each account.

use foldhash::fast::RandomState;
use indexmap::IndexMap;
use serde::Serialize;

use super::{Effect, EffectKind, Transfer, Via};
use crate::transaction::{Address, Funds};

/// What can leave one account in one asset. Nothing that comes back is taken off.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
pub(crate) struct Outflow {
    pub(crate) account: Address,
    #[serde(flatten)]
    pub(crate) funds: Funds,
}

impl EffectKind {
    /// `None` if it lets nothing leave.
    pub(crate) fn outflow(&self) -> Option<Outflow> {
        // A path payment to oneself does count, since others trade with it on the way.
        if let Self::Transfer(Transfer { from, to: Some(to), via: Via::Payment, .. }) = self
            && to.address == *from
        {
            return None;
        }
        let funds = self.funds().filter(|funds| !funds.amount.is_zero())?;
        Some(Outflow { account: self.account(), funds })
    }
}

/// One for each account and asset, in the order of their first effects.
pub(super) fn sum(effects: &[Effect]) -> Vec<Outflow> {
    let mut sums = IndexMap::<_, Outflow, RandomState>::default();
    for part in effects.iter().filter_map(|effect| effect.kind.outflow()) {
        sums.entry((part.account, part.funds.asset))
            .and_modify(|sum| sum.funds.amount = sum.funds.amount.plus(part.funds.amount))
            .or_insert(part);
    }
    sums.into_values().collect()
}
