//! Horizon's records of payments, and what each means for one account.

use jiff::Timestamp;
use serde::Deserialize;

use crate::transaction::{Address, Credit};

/// A recent payment.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Dealing {
    pub(crate) with: Address,
    /// `None` for lumens.
    pub(crate) asset: Option<Credit>,
    /// Negative if the account paid.
    pub(crate) received: f64,
}

/// Any record of `/payments`. A contract's transfers are nested, in the same shape.
#[derive(Deserialize)]
pub(super) struct Payment {
    paging_token: Option<String>,
    pub(super) created_at: Option<Timestamp>,
    pub(super) funder: Option<Address>,
    account: Option<String>,
    starting_balance: Option<String>,
    from: Option<String>,
    to: Option<String>,
    amount: Option<String>,
    asset_code: Option<String>,
    asset_issuer: Option<String>,
    source_amount: Option<String>,
    source_asset_code: Option<String>,
    source_asset_issuer: Option<String>,
    pub(super) asset_balance_changes: Option<Vec<Payment>>,
}

impl Payment {
    pub(super) fn operation(&self) -> Option<u64> {
        self.paging_token.as_ref()?.parse().ok()
    }

    pub(super) fn ledger(&self) -> Option<u32> {
        u32::try_from(self.operation()? >> 32).ok()
    }

    /// The lumens that `account` got, if this is its creation, or a contract call that may be.
    pub(super) fn may_create(&self, account: Address) -> Option<Dealing> {
        let is_creation = self.funder.is_some() && self.account == Some(account.to_string());
        let transfers = self.asset_balance_changes.iter().flatten();
        let mut dealings = transfers.filter_map(|transfer| transfer.dealing(account));
        if is_creation {
            return self.dealing(account);
        }
        dealings.find(|dealing| dealing.asset.is_none() && dealing.received > 0.0)
    }

    /// `None` for a merge, whose amount Horizon does not give, and for a mint or a burn.
    pub(super) fn dealing(&self, account: Address) -> Option<Dealing> {
        let from = self.funder.or_else(|| self.from.as_ref()?.parse().ok())?;
        let to: Address = self.to.as_ref().or(self.account.as_ref())?.parse().ok()?;
        let sum = |amount: Option<&String>, code: &Option<String>, issuer: &Option<String>| {
            let asset = match code.as_ref().zip(issuer.as_ref()) {
                Some((code, issuer)) => Some(format!("{code}:{issuer}").parse().ok()?),
                None => None,
            };
            Some((asset, amount?.parse::<f64>().ok()?))
        };
        let amount = self.amount.as_ref().or(self.starting_balance.as_ref());
        let arrived = sum(amount, &self.asset_code, &self.asset_issuer)?;
        // A path payment leaves as one asset, and arrives as another.
        let left =
            sum(self.source_amount.as_ref(), &self.source_asset_code, &self.source_asset_issuer);
        match (from == account, to == account, left.unwrap_or(arrived), arrived) {
            (true, false, (asset, amount), _) => {
                Some(Dealing { with: to, asset, received: -amount })
            }
            (false, true, _, (asset, received)) => Some(Dealing { with: from, asset, received }),
            _ => None,
        }
    }
}
