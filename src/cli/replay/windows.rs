//! Runs recorded decisions through a policy's limits, in the order of their times.

use std::{
    collections::BTreeMap,
    io::{self, Write},
    sync::Arc,
    time::Duration,
};

use jiff::Timestamp;

use crate::{
    controls::{Counted, Counts, LimitUse, Scope, Standing},
    decision_log::Record,
    gate::{Screened, Screener},
    policy::{Measure, Policy, Usage, Verdict},
    transaction::{Amount, Envelope, Funds},
};

const FORGETTING_INTERVAL: Duration = Duration::from_hours(6);

/// What the policy would have counted so far.
pub(super) struct Windows {
    scope: Scope,
    counts: Counts,
    forgotten_at: Timestamp,
    /// For each rule, the most that a payment would have brought its window to.
    peaks: BTreeMap<Arc<str>, LimitUse>,
}

impl Windows {
    pub(super) fn new(policies: &[Arc<Policy>]) -> Self {
        let scope = Counted::by(policies).into_iter().map(|counted| (counted, true)).collect();
        let (counts, forgotten_at, peaks) = Default::default();
        Self { scope, counts, forgotten_at, peaks }
    }

    /// `None` if no limit has one.
    pub(super) fn longest(&self) -> Option<Duration> {
        Some(self.scope.longest_window()).filter(|window| !window.is_zero())
    }

    /// `screened` took nothing to be used. What it would hold counts as never sent, and what was
    /// rejected then and passes now counts as having succeeded. `is_shown` says that the record
    /// is among those that were asked for.
    pub(super) async fn judge(
        &mut self,
        screener: &Screener,
        record: &Record,
        (envelope, mut screened): (Envelope, Screened),
        is_shown: bool,
    ) -> anyhow::Result<Verdict> {
        let intent = screened.intent(&envelope, &Standing::default(), false);
        let used = self.counts.used(&intent.spending, &intent.measures, record.time);
        let figures = || intent.measures.iter().zip(used.iter().copied());
        if figures().any(|(measure, used)| measure.is_outdated_by(used)) {
            let used = Usage::from_iter(figures().map(|(measure, used)| (measure.key(), used)));
            let (network, policy) = (record.details.network_id, screened.policy);
            let standing = Standing { used, ..record.standing() };
            screened = screener.screen_given(&envelope, network, policy, &standing).await?;
        }
        if is_shown {
            figures().for_each(|(measure, used)| self.note_peak(measure, used));
        }
        if !screened.verdict.decision.stops_transaction() {
            self.counts.add(&intent.spending, &[], &self.scope, record.id, record.time);
            let was_sent = !record.decision.stops_transaction();
            if let Some(release) = record.upstream.release(record.id).filter(|_| was_sent) {
                self.counts.release(&intent.spending, release);
            }
        }
        if record.time.duration_since(self.forgotten_at).unsigned_abs() > FORGETTING_INTERVAL {
            self.counts.forget_before(record.time.saturating_sub(self.scope.longest_window())?);
            self.forgotten_at = record.time;
        }
        Ok(screened.verdict)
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
