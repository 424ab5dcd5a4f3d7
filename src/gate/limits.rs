//! Keeps the store counting for the limits of all policies, and tells how much of each is used.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use anyhow::ensure;
use jiff::Timestamp;
use tokio::time::{Instant, sleep};

use super::{Gate, LogMode};
use crate::{
    controls::{ApprovalRequest, LAPSE, LimitUse, Unanswered, highest_use, prune},
    policy::{Limit, Policy},
    store,
    support::metrics::count,
};

const RETRY: Duration = Duration::from_secs(1);
const CLOCK_POLL: Duration = Duration::from_millis(20);
const RENEWAL: Duration = Duration::from_hours(1);

const MEASURING_INTERVAL: Duration = Duration::from_secs(15);
/// Measuring takes at most one part in this many of the time.
const MEASURING_SHARE: u32 = 50;

/// A limit that has a window, with its fullest counters.
pub(crate) struct LimitInUse {
    /// The name of its policy, unless that is the main one.
    pub(crate) policy: Option<String>,
    pub(crate) limit: Arc<Limit>,
    /// `None` while the guard cannot tell.
    pub(crate) uses: Option<Vec<LimitUse>>,
}

/// Refuses a policy whose limits or approvals would not hold with such a log.
pub(crate) fn check_log_for(
    policy: &Policy,
    mode: LogMode,
    retention: Option<Duration>,
) -> anyhow::Result<()> {
    let windows = policy.windowed_limits().map(|(limit, window)| (&*limit.rule, "window", window));
    let approvable = policy.rules.iter().filter(|rule| rule.approvals.is_some());
    for (rule, key, span) in windows.chain(approvable.map(|rule| (&*rule.name, "approvals", LAPSE)))
    {
        ensure!(
            mode == LogMode::Durable,
            "the rule `{rule}` has `{key}`, which needs --decision-log durable"
        );
        ensure!(
            retention.is_none_or(|retention| retention >= span),
            "the rule `{rule}` has `{key}`, which needs a --decision-retention of {} or more",
            humantime::format_duration(span)
        );
    }
    Ok(())
}

impl Gate {
    pub(super) fn awaits_the_ledgers_time(&self) -> bool {
        self.upstreams.clock.skew(Timestamp::now()).is_none()
            && self.screener.policies.any(|policy| policy.windowed_limits().next().is_some())
    }

    /// When this returns, the limits of `policies` can be judged.
    pub(super) async fn count_for(&self, policies: &[Arc<Policy>]) -> store::Result<()> {
        let validity = self.cosigner.as_ref().map_or(Duration::ZERO, |one| one.terms.validity);
        self.controls.count_for(policies, validity, Timestamp::now()).await
    }

    pub(super) fn is_counted(&self) -> bool {
        self.controls.state().scope.serves(&self.screener.policies.all())
    }

    /// Never returns.
    pub(super) async fn keep_counting(&self) {
        let store = self.controls.store();
        let mut renewed = None::<Instant>;
        loop {
            while self.awaits_the_ledgers_time() {
                sleep(CLOCK_POLL).await;
            }
            if !self.is_counted() || renewed.is_none_or(|at| at.elapsed() > RENEWAL) {
                let renew = async {
                    self.count_for(&self.screener.policies.all()).await?;
                    Unanswered::forget_old(store).await?;
                    prune(store, store.confirmed_time()).await
                };
                match renew.await {
                    Ok(()) => renewed = Some(Instant::now()),
                    Err(error) => tracing::warn!("cannot count for the limits in {store}: {error}"),
                }
            }
            sleep(RETRY).await;
        }
    }

    pub(crate) async fn limits_in_use(&self) -> store::Result<Vec<LimitInUse>> {
        let store = self.controls.store();
        let now = Timestamp::now();
        let can_tell = self.is_counted() && store.confirms(now);
        let network = self.upstreams.network().await.filter(|_| can_tell);
        let mut all = Vec::new();
        for slot in self.screener.policies.slots() {
            let policy = slot.get();
            for (limit, _) in policy.windowed_limits() {
                let uses = match network {
                    Some(network) => {
                        Some(highest_use(store, limit, &policy.needs.limits, network, now).await?)
                    }
                    None => None,
                };
                all.push(LimitInUse { policy: slot.name.clone(), limit: Arc::clone(limit), uses });
            }
        }
        Ok(all)
    }

    /// Never returns. A scrape must not wait for the store, so it reads what this has set.
    pub(super) async fn keep_measuring(&self) {
        let mut labels = Vec::new();
        loop {
            let began = Instant::now();
            // The store's outages are logged by those who need it more.
            self.measure(&mut labels).await.ok();
            sleep(MEASURING_INTERVAL.max(began.elapsed() * MEASURING_SHARE)).await;
        }
    }

    async fn measure(&self, labels: &mut Vec<Arc<str>>) -> store::Result<()> {
        let metrics = &self.metrics;
        let mut ratios = BTreeMap::<Arc<str>, f64>::new();
        for LimitInUse { limit, uses, .. } in self.limits_in_use().await? {
            // Several policies may have a rule of this name.
            let highest = ratios.entry(Arc::clone(&limit.rule)).or_insert(f64::NAN);
            let ratio = uses.map_or(f64::NAN, |uses| uses.first().map_or(0.0, LimitUse::ratio));
            *highest = highest.max(ratio);
        }
        // Only then, since a scrape between this and the next lines would find no series.
        if !labels.iter().eq(ratios.keys()) {
            metrics.limit_used.reset();
            *labels = ratios.keys().cloned().collect();
        }
        for (rule, ratio) in ratios {
            metrics.limit_used.with_label_values(&[&*rule]).set(ratio);
        }
        metrics
            .approvals_pending
            .set(count(ApprovalRequest::count_pending(self.controls.store()).await?));
        metrics.open_transactions.set(self.log.records().count_open().await?);
        Ok(())
    }
}
