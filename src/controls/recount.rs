//! Counts what the log already holds, for a limit that is new or has a longer window.

use std::{pin::pin, sync::Arc, time::Duration};

use futures_util::TryStreamExt;
use jiff::Timestamp;

use super::{Controls, Counted, CountedAccounts, Counting, Counts, Release};
use crate::{
    decision_log::{DecisionFilter, Record, Records, outcomes_of_records},
    policy::{Decision, Policy},
    store::{Page, Result, StoreError},
    transaction::Customer,
};

/// By how much the replicas' clocks may differ.
const CLOCK_SLACK: Duration = Duration::from_mins(1);

impl Controls {
    /// When this returns, every replica counts for `policies`, and all earlier forwards are counted.
    /// It can be cut off, and run again or by several replicas at once. What the guard has signed
    /// may have landed up to `validity` later.
    pub(crate) async fn count_for(
        &self,
        policies: &[Arc<Policy>],
        validity: Duration,
        now: Timestamp,
    ) -> Result<()> {
        let wanted = &Counted::by(policies);
        let missing = CountedAccounts::want(&self.store, wanted, false, now).await?;
        if let Some(window) = missing.iter().map(|counted| counted.window).max() {
            // By a wrong clock, the count would miss forwards and still pass for complete.
            if !self.store.confirms(now) {
                let cause = "the ledger does not confirm this machine's clock";
                return Err(StoreError::Unavailable(cause.to_owned()));
            }
            let period = humantime::format_duration(window);
            tracing::info!("counting the forwards of the last {period} for a new limit");
            let scope = missing.iter().map(|counted| (*counted, false)).collect();
            // Without a memo, a payment names no customer, whether or not the account was pooled.
            let exempt = policies.iter().flat_map(|policy| policy.exempt_payees());
            let exempt = Vec::from_iter(exempt.map(|address| Customer { address, memo: None }));
            let since = now.saturating_sub(window + validity + CLOCK_SLACK).ok();
            let until = now.saturating_add(CLOCK_SLACK).ok();
            for decision in Decision::CLEARED {
                let filter = DecisionFilter {
                    decision: Some(decision),
                    since,
                    until,
                    ..DecisionFilter::default()
                };
                let mut pages = pin!(Records::new(self.store.clone()).pages(filter, Page::ALL));
                while let Some(records) = pages.try_next().await? {
                    self.count(&records, &scope, &exempt, now).await?;
                }
            }
            CountedAccounts::want(&self.store, wanted, true, now).await?;
            tracing::info!("counted them");
        }
        self.refresh().await
    }

    async fn count(
        &self,
        records: &[Record],
        missing: &CountedAccounts,
        exempt: &[Customer],
        now: Timestamp,
    ) -> Result<()> {
        let cleared = records.iter().filter_map(|one| Some((one.details.spending.as_ref()?, one)));
        let mut all = Vec::from_iter(cleared);
        all.retain(|(spending, _)| spending.parts.iter().any(|part| missing.counts(part)));
        if all.is_empty() {
            return Ok(());
        }
        self.refresh().await?;
        let scope = &self.state().scope;
        let mut session = self.store.write_log().await?;
        let counts =
            Counts::ask(&mut session, all.iter().map(|one| one.0), [].into_iter(), scope, now);
        // Again under the lock, since a failure that came meanwhile found nothing to free.
        let ids = Vec::from_iter(all.iter().map(|(_, record)| record.id));
        let outcomes = outcomes_of_records(&mut session, ids).await?;
        let mut counts = counts.answer(&mut session).await?;
        for (spending, record @ Record { id, time, details, .. }) in all {
            let signed_until = record.signed_until();
            let lifted = &details.lifted_limits;
            let counting = Counting {
                attempt: *id,
                time: *time,
                signed_until,
                lifted,
                exempt,
                is_recount: true,
            };
            counts.add(spending, &counting, scope);
            if let Some(release) = outcomes.get(id).and_then(|upstream| Release::of(*id, upstream))
            {
                counts.release(spending, release);
            }
        }
        counts.write(&mut session)?;
        session.commit().await
    }
}
