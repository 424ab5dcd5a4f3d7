//! The payees whose plain payments a limit does not count, such as one's own cold wallet.

use std::collections::BTreeSet;

use super::{
    Case, Decision, EXCHANGE, MEMO_REQUIRED, Question, Topic,
    table::{Diagnosed, TomlValue},
};
use crate::transaction::{Address, Customer, Debit, Party, Role};

/// Each is read from the store for every payment under the limit.
const MAX_PAYEES: usize = 20;

/// A limit's `exempt`.
#[derive(Debug, Default)]
pub(crate) struct ExemptPayees(BTreeSet<Address>);

impl ExemptPayees {
    pub(super) fn read(list: TomlValue<'_>) -> Diagnosed<Self> {
        let payees = BTreeSet::from_iter(list.list(|item| item.account("`exempt`"))?);
        if payees.len() > MAX_PAYEES {
            let message = format!("a limit may exempt up to {MAX_PAYEES} payees");
            return Err(list.complain(message, "name only accounts of your own"));
        }
        Ok(Self(payees))
    }

    pub(crate) fn each(&self) -> impl Iterator<Item = Address> + Clone {
        self.0.iter().copied()
    }

    /// `None` if it is counted. At a pooled account, a thief could be the customer.
    pub(super) fn payee_of<'a>(&self, debit: &'a Debit, case: &Case) -> Option<&'a Customer> {
        let payee = debit.plain_payee().filter(|payee| self.0.contains(&payee.address))?;
        let tags = case.facts.tags(&payee.address);
        let is_pooled = tags.contains(MEMO_REQUIRED)
            || tags.contains(EXCHANGE) && payee.memo.is_some()
            || case.facts.memo_flags.contains(&payee.address)
            || case.facts.unchecked.contains(&payee.address) && payee.memo.is_some();
        (!is_pooled).then_some(payee)
    }
}

/// Only a payment with a memo can name a customer, so a usual sweep waits for no answer.
pub(super) fn question(
    debit: &Debit,
    payee: &Customer,
    if_unanswered: Decision,
) -> Option<Question> {
    payee.memo.is_some().then(|| Question {
        topic: Topic::MemoFlag(payee.address),
        party: Party::new(debit.account, Role::Source, Some(debit.operation)),
        if_unanswered,
        unanswered_text: "pays an exempt account with a memo, and the ledger did not say whether \
                          that account is pooled",
    })
}
