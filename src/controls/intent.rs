//! What a submission asks of limits, approvals and the check for repeats.

use std::sync::Arc;

use jiff::Timestamp;

use crate::{
    policy::{Case, Measure, Verdict},
    transaction::{Debit, Spending},
};

/// It says what to read from the store, and is the same whatever is read.
pub(crate) struct Intent {
    pub(crate) spending: Arc<Spending>,
    pub(super) measures: Vec<Measure>,
    /// Whether the policy asks if it repeats an earlier payment.
    pub(super) must_not_repeat: bool,
    /// Whether the store may have a request for the payment.
    pub(super) may_have_request: bool,
    /// Whether it needs an approval even if its limits are unused.
    pub(super) is_held: bool,
    /// Whether it has an authorization that is good in another transaction too.
    pub(super) is_transferable: bool,
    /// Its time bound, if the guard is to sign it.
    pub(super) signed_until: Option<Timestamp>,
}

impl Intent {
    /// `has_requests` says that another policy may have opened a request for the payment.
    pub(crate) fn new(case: &Case, first: &Verdict, has_requests: bool) -> Self {
        let spending = Arc::new(case.spending());
        let will_be_signed = !case.cosigning.keys().is_empty() && !case.cosigning.is_login;
        Self {
            signed_until: case.envelope.validity().until.filter(|_| will_be_signed),
            measures: first.measures.clone(),
            must_not_repeat: case.policy.active_needs.unanswered_payments
                && spending.can_pay_twice(),
            may_have_request: has_requests || case.policy.has_approvals(),
            is_held: first.hold().is_some(),
            is_transferable: case.envelope.has_address_credentials(),
            spending,
        }
    }

    /// Whether anything in the store can change its first verdict.
    pub(crate) fn needs_the_store(&self) -> bool {
        self.is_held || self.must_not_repeat || !self.measures.is_empty()
    }

    /// About what it takes in memory, and adds to the store.
    pub(crate) fn bytes(&self) -> usize {
        self.spending.debits().count() * size_of::<Debit>() + size_of_val(&*self.measures)
    }
}
