//! Runs recorded decisions through a policy's limits, in the order of their times.

use std::{
    collections::BTreeMap,
    io::{self, Write},
    sync::Arc,
    time::Duration,
};

use jiff::Timestamp;

use crate::{
    controls::{Counted, CountedAccounts, Counting, Counts, LimitUse, Release},
    decision_log::Record,
    gate::Screened,
    policy::{Measure, Policy, Standing, Verdict, judge},
    transaction::{Amount, Funds},
};

const FORGETTING_INTERVAL: Duration = Duration::from_hours(6);

/// What the policy would have counted so far.
#[derive(Default)]
pub(super) struct Windows {
    scope: CountedAccounts,
    counts: Counts,
    forgotten_at: Timestamp,
    /// For each rule, the most that a payment would have brought its window to.
    peaks: BTreeMap<Arc<str>, LimitUse>,
}

impl Windows {
    pub(super) fn new(policies: &[Arc<Policy>]) -> Self {
        let scope = Counted::by(policies).into_iter().map(|counted| (counted, true)).collect();
        Self { scope, ..Self::default() }
    }

    /// `None` if no limit has one.
    pub(super) fn longest(&self) -> Option<Duration> {
        Some(self.scope.longest_window()).filter(|window| !window.is_zero())
    }

    /// `screened` took nothing to be used. What it would hold counts as never sent, and what was
    /// rejected then and passes now counts as having succeeded. `is_shown` says that the record
    /// is among those that were asked for.
    pub(super) fn judge(
        &mut self,
        record: &Record,
        Screened { case, verdict: first, .. }: Screened,
        is_shown: bool,
    ) -> anyhow::Result<Verdict> {
        let spending = case.spending();
        let used = self.counts.used(&spending, &first.measures, record.time);
        let figures = || first.measures.iter().zip(used.iter().copied());
        if is_shown {
            figures().for_each(|(measure, used)| self.note_peak(measure, used));
        }
        let standing = Standing {
            used: figures().filter_map(|(measure, used)| measure.excess(used)).collect(),
            repeats: record.details.findings.iter().find_map(|finding| finding.previous),
            approved: Vec::new(),
        };
        let verdict = if standing.is_empty() { first } else { judge(&case, &standing)? };
        if !verdict.is_rejection() {
            let counting = Counting {
                attempt: record.id,
                time: record.time,
                signed_until: None,
                lifted: &[],
                exempt: &verdict.exempt_payees,
                is_recount: false,
            };
            self.counts.add(&spending, &counting, &self.scope);
            let was_sent = !record.decision.stops_transaction();
            if let Some(release) = Release::of(record.id, &record.upstream).filter(|_| was_sent) {
                self.counts.release(&spending, release);
            }
        }
        if record.time.duration_since(self.forgotten_at).unsigned_abs() > FORGETTING_INTERVAL {
            self.counts.forget_before(record.time.saturating_sub(self.scope.longest_window())?);
            self.forgotten_at = record.time;
        }
        Ok(verdict)
    }

    pub(super) fn summarise(&self, out: &mut dyn Write) -> io::Result<()> {
        for (rule, LimitUse { used, max, .. }) in &self.peaks {
            writeln!(
                out,
                "The limit {rule} allows {}, and was asked for up to {used}.",
                max.figure()
            )?;
        }
        Ok(())
    }

    fn note_peak(&mut self, Measure { limit, counter, asset, amount, .. }: &Measure, used: Amount) {
        let [used, max] = [used.plus(*amount), Amount::Exact(limit.max_of(*asset))]
            .map(|amount| Funds { asset: *asset, amount });
        let new = LimitUse { counter: counter.clone(), used, max };
        if self.peaks.get(&limit.rule).is_none_or(|peak| peak.ratio() < new.ratio()) {
            self.peaks.insert(Arc::clone(&limit.rule), new);
        }
    }
}
