//! Outflows as limits and allow-lists see them: one by one, each with those who can get it.

use super::{Allowance, Effect, EffectKind, Outflow, Transfer, Via};
use crate::transaction::{Address, Amount, Asset, Customer, Envelope, Fee, Funds, Payee};

/// What one effect lets leave an account.
#[derive(Debug, Clone)]
pub(crate) struct Debit {
    pub(crate) operation: usize,
    pub(crate) account: Address,
    pub(crate) funds: Funds,
    /// `None` if anyone can get it, as by taking the other side of a trade. Never the account.
    pub(crate) payees: Option<Vec<Customer>>,
    /// Whether the same payment in another transaction would pay someone else a second time.
    pub(crate) can_pay_twice: bool,
    pub(in crate::transaction) signed_tree: Option<usize>,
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

impl Envelope {
    /// `effects` are this envelope's.
    pub(crate) fn debits(&self, effects: &[Effect]) -> Vec<Debit> {
        let debit = |effect: &Effect| {
            let Effect { operation, signed_tree, .. } = *effect;
            let Outflow { account, funds } = effect.kind.outflow()?;
            let payees = has_payees(&effect.kind).then(|| {
                let others = effect.kind.payees().into_iter().filter(|to| to.address != account);
                others.map(|payee| self.customer(payee)).collect()
            });
            let can_pay_twice = can_pay_twice(&effect.kind);
            Some(Debit { operation, account, funds, payees, can_pay_twice, signed_tree })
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

/// An account can be created or merged only once.
fn can_pay_twice(kind: &EffectKind) -> bool {
    let EffectKind::Transfer(Transfer { from, via, .. }) = kind else { return false };
    !matches!(via, Via::CreateAccount | Via::AccountMerge)
        && kind.payees().iter().any(|payee| payee.address != *from)
}

impl Debit {
    /// Of which neither the asset, the amount nor the payee is known.
    pub(crate) fn unknown(operation: usize, account: Address) -> Self {
        let funds = Funds { asset: Asset::Unknown, amount: Amount::Unbounded };
        Self { operation, account, funds, payees: None, can_pay_twice: false, signed_tree: None }
    }

    /// Each claimant of a balance is counted with all of it.
    pub(crate) fn payee_shares(&self) -> Vec<Share> {
        match &self.payees {
            Some(payees) => payees.iter().cloned().map(Some).map(Share::Payee).collect(),
            None => vec![Share::Payee(None)],
        }
    }
}
