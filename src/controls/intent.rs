//! What a verdict asks of the controls, and what it must be told when it has assumed too much.

use std::sync::Arc;

use super::{
    approvals::{LOCK, Review},
    scope::Scope,
    unanswered::Unanswered,
};
use crate::{
    policy::{Hold, Lifted, Measure, Usage},
    transaction::{Address, Debit, PaymentId, Spending, TransactionHash},
};

/// Accounts share this many locks, so that no envelope can fill PostgreSQL's table of them.
const ACCOUNT_LOCKS: u16 = 2048;
const FIRST_ACCOUNT_LOCK: i64 = 0x6867_5f61_6363_0000;

/// A screened submission, as limits, approvals and the freeze see it.
pub(crate) struct Intent {
    pub(crate) inner_hash: TransactionHash,
    pub(crate) sources: Vec<Address>,
    pub(crate) spending: Arc<Spending>,
    pub(crate) measures: Vec<Measure>,
    /// The limits that approvers have lifted, and toward which it does not count.
    pub(crate) lifted: Vec<Lifted>,
    /// Whether the policy asks if it repeats an earlier payment.
    pub(crate) must_not_repeat: bool,
    /// The one that the verdict took it to repeat.
    pub(crate) repeats: Option<Unanswered>,
    /// `None` while approvals are not in use.
    pub(crate) payment: Option<Box<Payment>>,
}

/// A submission, as approvals see it.
pub(crate) struct Payment {
    pub(crate) id: PaymentId,
    /// Whether it has an authorization that is good in another transaction too.
    pub(crate) is_transferable: bool,
    pub(crate) hold: Option<Hold>,
    /// The request by which the verdict has lifted that hold.
    pub(crate) approval: Option<String>,
    /// For a new request. Without it, none is opened.
    pub(crate) review: Option<Review>,
}

/// The facts that only the store has. A first verdict assumes that nothing is used, approved
/// or unanswered.
#[derive(Debug, Default)]
pub(crate) struct Standing {
    pub(crate) used: Usage,
    /// A request that lets the payment pass.
    pub(crate) approval: Option<String>,
    /// An attempt at the same payment that has had no clear answer.
    pub(crate) repeats: Option<Unanswered>,
}

impl Intent {
    /// A freeze on any of them stops it.
    pub(crate) fn actors(&self) -> impl Iterator<Item = Address> {
        self.sources.iter().copied().chain(self.spending.debits().map(|debit| debit.account))
    }

    /// About what it takes in memory, and adds to the store.
    pub(crate) fn bytes(&self) -> usize {
        self.spending.debits().count() * size_of::<Debit>() + size_of_val(&*self.measures)
    }

    /// What its commit must hold.
    pub(crate) fn locks(&self, scope: &Scope) -> impl Iterator<Item = i64> {
        let payment = self.payment.as_ref().map(|payment| payment.id.prefix());
        let is_approved = self.payment.as_ref().is_some_and(|payment| payment.approval.is_some());
        payment
            .into_iter()
            .chain(is_approved.then_some(LOCK))
            .chain(account_locks(&self.spending, scope))
    }
}

/// Those that guard its reservations and tallies. None if nothing of it is counted.
pub(crate) fn account_locks(spending: &Spending, scope: &Scope) -> Vec<i64> {
    let payers = || spending.debits().map(|debit| debit.account);
    if !payers().any(|account| scope.counts_payees_of(account).is_some()) {
        return Vec::new();
    }
    let lock = |account: Address| {
        let [.., high, low] = account.to_bytes();
        FIRST_ACCOUNT_LOCK + i64::from(u16::from_be_bytes([high, low]) % ACCOUNT_LOCKS)
    };
    let signers = spending.parts.iter().map(|part| part.authorization.account);
    payers().chain(signers).map(lock).collect()
}
