//! Who an address is known to be, for somebody who is about to block it.

use serde::Serialize;

use super::ApiCall;
use crate::{
    decision_log::DecisionFilter,
    directory::Order,
    policy::{Decision, Tags},
    store::{Page, Result},
    transaction::Address,
};

/// The latest forwards that are read to tell how the operator's clients deal with an address.
const RECENT: usize = 20;

/// What the public directory says of an address, and what it is to the operator.
#[derive(Serialize)]
pub(super) struct Identity {
    name: Option<Box<str>>,
    /// From every directory and list.
    tags: Tags,
    /// Whether a directory has not answered, so that a name or a tag may be missing.
    unchecked: bool,
    /// Whether a limit, an allow-list or an operation list names it.
    protected: bool,
    watched: bool,
    frozen: bool,
    /// Whether it has lately paid through the guard, and been paid.
    pays: bool,
    is_paid: bool,
}

impl Identity {
    pub(super) async fn of(call: ApiCall<'_>, address: Address) -> Result<Self> {
        let mut facts = call.screener.public_facts(address).await;
        call.screener.directory.snapshot().note(address, &mut facts);
        let listings = [&facts.public, &facts.private].map(|all| all.get(&address));
        let name = listings.iter().flatten().map(|one| &one.name).find(|name| !name.is_empty());

        let mut pays = false;
        let mut is_paid = false;
        for decision in [Decision::Forward, Decision::Annotate].map(Some) {
            let filter = DecisionFilter { address: Some(address), decision, ..Default::default() };
            let page = Page { order: Order::Desc, limit: RECENT, cursor: None };
            let records = call.gate.log.records().page(&filter, page).await?;
            let spendings = records.iter().flat_map(|record| &record.details.spending);
            for debit in spendings.flat_map(|spending| spending.debits()) {
                pays |= debit.account == address;
                is_paid |= debit.payees.iter().flatten().any(|payee| payee.address == address);
            }
        }
        let policies = &call.screener.policies;
        let watcher = call.admin.watcher.as_ref();
        Ok(Self {
            name: name.cloned(),
            tags: facts.tags(&address),
            unchecked: !facts.unchecked.is_empty(),
            protected: policies.any(|policy| policy.protected_accounts().any(|own| own == address)),
            watched: watcher.is_some_and(|watcher| watcher.addresses().contains(&address)),
            frozen: call.gate.controls.state().freezes.name(address),
            pays,
            is_paid,
        })
    }
}
