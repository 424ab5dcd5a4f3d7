//! The one walk of the log: the cleared transactions that have one of some addresses as a party,
//! each with what the `listed` rules find about that address.

use std::sync::Arc;

use jiff::Timestamp;

use crate::{
    decision_log::{DecisionFilter, Record, Records},
    directory::{Order, Snapshot},
    gate::Screener,
    policy::{Case, Decision, Finding, listings},
    store::{Page, Result},
    support::sync::compute,
    transaction::Address,
};

/// The addresses that are sought in the index in one step.
const ADDRESSES: usize = 1000;

/// The records that are read in one step.
const RECORDS: usize = 200;

/// Says whether a finding about one of the addresses is wanted.
type Choice = dyn Fn(&Finding, &Record, &Case) -> bool + Send + Sync;

/// What a walk looks for.
pub(super) struct Search {
    pub(super) screener: Arc<Screener>,
    pub(super) log: Records,
    /// What is taken to be listed.
    pub(super) snapshot: Snapshot,
    pub(super) since: Timestamp,
    pub(super) order: Order,
    pub(super) wants: Box<Choice>,
}

/// How far a search has come.
pub(super) struct Walk {
    search: Arc<Search>,
    unsought: Vec<Address>,
    /// What is left to read of those that the index has. The last is being read.
    parts: Vec<(Address, Decision, Page)>,
}

impl Search {
    pub(super) fn for_addresses(self, addresses: Vec<Address>) -> Walk {
        Walk { search: Arc::new(self), unsought: addresses, parts: Vec::new() }
    }
}

impl Walk {
    /// Some more records, perhaps none, each with its strongest wanted finding. `None` at the end.
    pub(super) async fn step(&mut self) -> Result<Option<Vec<(Record, Finding)>>> {
        let Search { screener, log, since, order, .. } = &*self.search;
        while self.parts.is_empty() && !self.unsought.is_empty() {
            let some = self.unsought.split_off(self.unsought.len().saturating_sub(ADDRESSES));
            let page = Page { cursor: None, order: *order, limit: RECORDS };
            for address in log.parties_among(&some, *since).await? {
                self.parts.extend(Decision::CLEARED.map(|decision| (address, decision, page)));
            }
        }
        let Some((address, decision, page)) = self.parts.pop() else { return Ok(None) };
        let filter = DecisionFilter {
            address: Some(address),
            decision: Some(decision),
            ..DecisionFilter::from_time(*since)
        };
        let records = log.page(&filter, page).await?;
        let Some(last) = records.last() else { return Ok(Some(Vec::new())) };
        self.parts.push((address, decision, Page { cursor: Some(last.id), ..page }));

        let known = screener.public_facts(address).await;
        let search = Arc::clone(&self.search);
        let with_finding = move |record: Record| {
            let Search { screener, snapshot, wants, .. } = &*search;
            let case =
                screener.recall(record.envelope()?, record.details.network_id, snapshot, &known);
            let mut own = listings(&case)
                .into_iter()
                .filter(|one| one.party.address.stellar() == Some(address));
            let finding = own.find(|finding| wants(finding, &record, &case))?;
            Some((record, finding))
        };
        Ok(Some(compute(move || records.into_iter().filter_map(with_finding).collect()).await))
    }
}
