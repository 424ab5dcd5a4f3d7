//! Outflows as limits and allow-lists see them: one by one, each with those who can get it.

use serde::{Deserialize, Serialize};

use super::{Allowance, Effect, EffectKind, Outflow, Transfer, Via};
use crate::transaction::{Address, Amount, Asset, Customer, Envelope, Fee, Funds, Payee};

/// No transaction has enough amounts below this to overflow the sums that limits keep.
const LARGEST_PLAIN_AMOUNT: u128 = 1 << 100;

/// In stroops.
const BASE_RESERVE: u128 = 5_000_000;

/// What one effect lets leave an account.
#[derive(Debug, Clone)]
pub(crate) struct Debit {
    pub(crate) operation: usize,
    pub(crate) account: Address,
    pub(crate) funds: Funds,
    /// `None` if anyone can get it, as by taking the other side of a trade. Never the account.
    pub(crate) payees: Option<Vec<Customer>>,
    pub(crate) paying: Paying,
    pub(in crate::transaction) signed_tree: Option<usize>,
}

/// How a debit pays someone else. Stored by position.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Paying {
    /// The same payment in another transaction would not pay a second time.
    AtMostOnce,
    Repeatably,
    /// Repeatably too, as a payment or a token transfer to an address that is not muxed.
    Plainly,
}

/// A sum that a limit applies to.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct Counter {
    pub(crate) account: Address,
    /// The asset's, since an asset and its contract are one.
    pub(crate) contract: Address,
    pub(crate) share: Share,
}

/// Which of an account's outflows a counter sums.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) enum Share {
    Whole,
    /// `None` is the one payee under which all that has no payee is counted.
    Payee(Option<Customer>),
}

impl Share {
    /// Whether a payment to `payee` can be part of it.
    pub(crate) fn includes(&self, payee: Address) -> bool {
        match self {
            Self::Whole => true,
            Self::Payee(own) => own.as_ref().is_some_and(|own| own.address == payee),
        }
    }
}

impl Envelope {
    /// `effects` are this envelope's.
    pub(crate) fn debits(&self, effects: &[Effect]) -> Vec<Debit> {
        let debit = |effect: &Effect| {
            let operation = effect.operation;
            let signed_tree = effect.step.and_then(|step| step.signed_tree);
            let Outflow { account, funds } = effect.kind.outflow()?;
            let payees = has_payees(&effect.kind).then(|| {
                let others = effect.kind.payees().into_iter().filter(|to| to.address != account);
                others.map(|payee| self.customer(payee)).collect()
            });
            let paying = Paying::of(&effect.kind);
            Some(Debit { operation, account, funds, payees, paying, signed_tree })
        };
        effects.iter().filter_map(debit).collect()
    }

    /// Its bid, unless that is zero. No effect has it, so it is not among the `debits`.
    pub(crate) fn fee_debit(&self) -> Option<Debit> {
        let Fee { account, amount } = self.max_fee();
        let funds = Funds { asset: Asset::Fees, amount: Amount::AtMost(amount.0) };
        (!funds.amount.is_zero()).then(|| Debit { funds, ..Debit::unknown(0, account) })
    }

    /// The payee's muxed id, or else the memo, says which customer is meant.
    pub(crate) fn customer(&self, Payee { address, muxed_id }: Payee) -> Customer {
        let memo = muxed_id.map(|id| id.to_string());
        let memo = memo.or_else(|| self.has_memo().then(|| self.memo())?);
        Customer { address, memo: memo.map(Into::into) }
    }
}

fn has_payees(kind: &EffectKind) -> bool {
    match kind {
        EffectKind::Transfer(Transfer { via: Via::PathPayment { trades, .. }, .. }) => !trades,
        EffectKind::Transfer(Transfer { via: Via::ClaimableBalance { .. }, .. }) => true,
        EffectKind::Transfer(Transfer { to: payee, .. })
        | EffectKind::Allowance(Allowance { spender: payee, .. }) => payee.is_some(),
        EffectKind::Offer { .. }
        | EffectKind::Trustline { .. }
        | EffectKind::Control(_)
        | EffectKind::Call { .. }
        | EffectKind::Other { .. } => false,
    }
}

impl Paying {
    fn of(kind: &EffectKind) -> Self {
        let EffectKind::Transfer(Transfer { from, to, funds, via }) = kind else {
            return Self::AtMostOnce;
        };
        let pays_another = kind.payees().iter().any(|payee| payee.address != *from);
        let is_plain = matches!(via, Via::Payment | Via::TokenTransfer { .. })
            && to.is_some_and(|payee| payee.muxed_id.is_none())
            && funds.amount.units().is_some_and(|units| units <= LARGEST_PLAIN_AMOUNT);
        // An account can be created or merged only once.
        if !pays_another || matches!(via, Via::CreateAccount | Via::AccountMerge) {
            Self::AtMostOnce
        } else if is_plain {
            Self::Plainly
        } else {
            Self::Repeatably
        }
    }
}

impl Effect {
    /// What the creator of a claimable balance sponsors. Only a claimant can release it.
    pub(crate) fn reserve_debit(&self) -> Option<Debit> {
        let EffectKind::Transfer(Transfer {
            from, via: Via::ClaimableBalance { claimants }, ..
        }) = &self.kind
        else {
            return None;
        };
        let amount = Amount::AtMost((BASE_RESERVE * claimants.len() as u128).into());
        Some(Debit {
            funds: Funds { asset: Asset::Fees, amount },
            ..Debit::unknown(self.operation, *from)
        })
    }
}

impl Debit {
    /// Of which neither the asset, the amount nor the payee is known.
    pub(crate) fn unknown(operation: usize, account: Address) -> Self {
        let funds = Funds { asset: Asset::Unknown, amount: Amount::Unbounded };
        Self {
            operation,
            account,
            funds,
            payees: None,
            paying: Paying::AtMostOnce,
            signed_tree: None,
        }
    }

    pub(crate) fn can_pay_twice(&self) -> bool {
        self.paying != Paying::AtMostOnce
    }

    /// `None` unless it is a plain payment.
    pub(crate) fn plain_payee(&self) -> Option<&Customer> {
        self.payees.as_ref()?.first().filter(|_| self.paying == Paying::Plainly)
    }

    /// Each claimant of a balance is counted with all of it.
    pub(crate) fn payee_shares(&self) -> Vec<Share> {
        match &self.payees {
            Some(payees) => payees.iter().cloned().map(Some).map(Share::Payee).collect(),
            None => vec![Share::Payee(None)],
        }
    }
}
