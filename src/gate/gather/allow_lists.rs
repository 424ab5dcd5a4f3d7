//! Finds the operator's own entries for each payee. The public directory allows nobody.

use std::time::Duration;

use foldhash::HashMap;

use crate::{
    directory::Directory,
    policy::{AllowEntry, Case},
    store::Entered,
    transaction::Customer,
};

/// `entered` is `None` while the store's copy is too old to allow anyone.
pub(super) fn gather(
    case: &mut Case,
    directory: &Directory,
    entered: Option<&HashMap<Customer, Entered>>,
) {
    let now = case.now;
    let payees = case.debits().iter().flat_map(|debit| debit.payees.iter().flatten());
    let customers = payees.flat_map(|payee| case.customers_meant_by(payee));
    let allowed = customers.map(|customer| {
        let listed = directory.lists_allowing(&customer, now).map(|tag| (tag, Duration::MAX));
        let account = Customer { address: customer.address, memo: None };
        let keys = [Some(&account), customer.memo.is_some().then_some(&customer)];
        let own = keys.into_iter().filter_map(|key| entered?.get(key?));
        let own = own.flat_map(|entry| entry.tags_of(customer.memo.as_deref()));
        let uploaded = entered.map(|_| directory.uploads_allowing(&customer)).unwrap_or_default();
        let stored = own.chain(uploaded.iter().map(|(tag, since)| (&**tag, *since)));
        let stored = stored
            .map(|(tag, since)| (tag, now.duration_since(since).try_into().unwrap_or_default()));
        let entries = listed.chain(stored).map(|(tag, age)| AllowEntry { tag: tag.into(), age });
        let entries = entries.collect();
        (customer, entries)
    });
    case.facts.allowed = allowed.collect();
}
