//! Counts what the log already holds, for a limit that is new or has a longer window.

use std::{pin::pin, time::Duration};

use futures_util::TryStreamExt;
use jiff::Timestamp;

use super::{Filter, Record, Records, attempts::outcomes_of_records};
use crate::{
    controls::{Controls, Counted, Counts, Scope, account_locks},
    policy::Decision,
    store::{Page, Result, StoreError},
    support::sync::compute,
};

/// By how much the replicas' clocks may differ.
const CLOCK_SLACK: Duration = Duration::from_mins(1);

impl Records {
    /// When this returns, every replica counts for `wanted`, and all earlier forwards are counted.
    /// It can be cut off, and run again or by several replicas at once.
    pub(crate) async fn count_for(
        &self,
        controls: &Controls,
        wanted: &[Counted],
        now: Timestamp,
    ) -> Result<()> {
        let missing = Scope::want(&self.store, wanted, false, now).await?;
        if let Some(window) = missing.iter().map(|counted| counted.window).max() {
            // By a wrong clock, the count would miss forwards and still pass for complete.
            if !self.store.confirms(now) {
                let cause = "the ledger does not confirm this machine's clock";
                return Err(StoreError::Unavailable(cause.to_owned()));
            }
            let period = humantime::format_duration(window);
            tracing::info!("counting the forwards of the last {period} for a new limit");
            let scope = missing.iter().map(|counted| (*counted, false)).collect();
            let since = now.saturating_sub(window + CLOCK_SLACK).ok();
            let until = now.saturating_add(CLOCK_SLACK).ok();
            for decision in Decision::ALL.into_iter().filter(|one| !one.stops_transaction()) {
                let filter = Filter { decision: Some(decision), since, until, ..Filter::default() };
                let mut pages = pin!(self.pages(filter, Page::ALL));
                while let Some(records) = pages.try_next().await? {
                    self.count(records, &scope, controls, now).await?;
                }
            }
            Scope::want(&self.store, wanted, true, now).await?;
            tracing::info!("counted them");
        }
        controls.refresh().await
    }

    async fn count(
        &self,
        records: Vec<Record>,
        missing: &Scope,
        controls: &Controls,
        now: Timestamp,
    ) -> Result<()> {
        let with_spending = |record: Record| Some((record.spending()?, record));
        let mut all =
            compute(move || Vec::from_iter(records.into_iter().filter_map(with_spending))).await;
        all.retain(|(spending, _)| !account_locks(spending, missing).is_empty());
        if all.is_empty() {
            return Ok(());
        }
        controls.refresh().await?;
        let scope = &controls.settings().scope;
        let spendings = || all.iter().map(|(spending, _)| spending);
        let mut session = self.store.write().await?;
        session.lock(spendings().flat_map(|spending| account_locks(spending, scope)).collect());
        let counts = Counts::ask(&mut session, spendings(), [].into_iter(), scope, now);
        // Again under the locks, since a failure that came meanwhile found nothing to free.
        let outcomes = outcomes_of_records(&mut session, all.iter().map(|(_, one)| one.id)).await?;
        let mut counts = counts.answer(&mut session).await?;
        for (spending, record) in &all {
            counts.add(spending, &record.lifted_limits(), scope, record.id, record.time);
            let upstream = outcomes.get(&record.id).unwrap_or(&record.upstream);
            if let Some(release) = upstream.release(record.id) {
                counts.release(spending, release);
            }
        }
        counts.write(&mut session)?;
        session.commit().await
    }
}
