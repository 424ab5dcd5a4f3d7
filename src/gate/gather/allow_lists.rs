//! Finds the operator's own entries for each payee. The public directory allows nobody.

use std::time::Duration;

use foldhash::HashMap;

use crate::{
    directory::{Directory, Snapshot},
    lists::EVERY_CUSTOMER,
    policy::{AllowEntry, Case},
    store::Entered,
    transaction::Customer,
};

/// `entered` is `None` while the store's copy is too old to allow anyone.
pub(super) fn gather(
    case: &mut Case,
    (directory, snapshot): (&Directory, &Snapshot),
    entered: Option<&HashMap<Customer, Entered>>,
) {
    let now = case.now;
    let payees = case.debits().iter().flat_map(|debit| debit.payees.iter().flatten());
    let customers = payees.flat_map(|payee| case.customers_meant_by(payee));
    let allowed = customers.map(|customer| {
        let is_pooled =
            snapshot.is_pooled(customer.address, case.facts.public.get(&customer.address));
        let listed =
            directory.lists_allowing(&customer, is_pooled, now).map(|tag| (tag, Duration::MAX));
        let memos = [None, customer.memo.clone(), Some(EVERY_CUSTOMER.into())];
        let keys = memos.map(|memo| Customer { address: customer.address, memo });
        let own = keys.iter().filter_map(|key| entered?.get(key));
        let own = own.flat_map(|entry| entry.tags_of(customer.memo.as_deref(), is_pooled));
        let uploaded =
            entered.map(|_| directory.uploads_allowing(&customer, is_pooled)).unwrap_or_default();
        let stored = own.chain(uploaded.iter().map(|(tag, since)| (&**tag, *since)));
        let stored = stored
            .map(|(tag, since)| (tag, now.duration_since(since).try_into().unwrap_or_default()));
        let entries = listed.chain(stored).map(|(tag, age)| AllowEntry { tag: tag.into(), age });
        let entries = entries.collect();
        (customer, entries)
    });
    case.facts.allowed = allowed.collect();
}
