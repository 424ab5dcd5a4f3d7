//! Compares each watched address's score with the last one seen, and queues the changes.
//!
//! The last score is in the store, so a change during downtime is found like any other.

use std::{sync::atomic::Ordering, time::Duration};

use jiff::Timestamp;
use serde_json::json;
use tokio::time::{Instant, sleep};

use super::Alerts;
use crate::{
    directory::{PATIENCE, Priority},
    store::{Alert, ObservedScore, StoreError, Trigger},
    transaction::AnyAddress,
    trust::{Score, ScoreBasis, WORST},
};

const TICK: Duration = Duration::from_millis(500);
const RETRY: Duration = Duration::from_secs(5);
const LEASE: Duration = Duration::from_secs(6);
const PAGE: usize = 200;

/// The two reasons to go through all alerts.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Pass {
    /// Whenever a list changes. Asks Horizon only about an address that has lost its tags.
    Lists,
    /// Once in a refresh period. Slow, and so apart from the other.
    Ledger,
}

impl Alerts {
    /// Never returns.
    pub(super) async fn watch(&self) {
        tokio::join!(self.keep_lease(), self.follow_lists(), self.follow_ledger());
    }

    async fn keep_lease(&self) {
        let Self { store, guard_id, .. } = self;
        loop {
            let has_work = store.alerts_mark().await.is_ok_and(|mark| mark.is_some());
            self.has_work.store(has_work, Ordering::Relaxed);
            let has_lease = has_work && store.lease_watch(guard_id, LEASE).await.unwrap_or(false);
            self.is_on_duty.store(has_lease, Ordering::Relaxed);
            sleep(if has_lease { LEASE / 4 } else { TICK }).await;
        }
    }

    async fn follow_lists(&self) {
        let directory = &self.screener.directory;
        let mut seen = None;
        let mut due = Instant::now();
        loop {
            sleep(TICK).await;
            if !self.is_on_duty.load(Ordering::Relaxed) {
                seen = None;
                continue;
            }
            let now = Some((directory.snapshot().version(), self.store.alerts_mark().await.ok()));
            if now != seen || due <= Instant::now() {
                let is_settled = self.pass(Pass::Lists).await.unwrap_or(false);
                (seen, due) = (now, Instant::now() + directory.refresh);
                if !is_settled {
                    due = due.min(Instant::now() + RETRY);
                }
            }
        }
    }

    async fn follow_ledger(&self) {
        loop {
            let is_done =
                self.is_on_duty.load(Ordering::Relaxed) && self.pass(Pass::Ledger).await.is_ok();
            sleep(if is_done { self.screener.directory.refresh } else { TICK }).await;
        }
    }

    /// Says whether every alert could be judged.
    async fn pass(&self, pass: Pass) -> Result<bool, StoreError> {
        let mut after = String::new();
        let mut is_settled = true;
        while self.is_on_duty.load(Ordering::Relaxed) {
            let page = self.store.live_alerts(&after, PAGE).await?;
            let Some(last) = page.last() else { return Ok(is_settled) };
            after.clone_from(&last.id);
            is_settled &= self.examine(&page, pass).await?;
        }
        Ok(false)
    }

    async fn examine(&self, page: &[Alert], pass: Pass) -> Result<bool, StoreError> {
        let watched: Vec<(&Alert, AnyAddress)> = page
            .iter()
            .filter_map(|alert| Some((alert, alert.chain.address(&alert.address).ok()?)))
            .collect();
        let scorer = self.screener.scorer(Priority::Browse);
        let patience = || Instant::now() + PATIENCE;
        let addresses: Vec<_> = watched.iter().map(|(_, address)| address).collect();
        let tagged = scorer.by_tags(&addresses, patience()).await;

        let mut is_settled = true;
        let mut horizon_answers = true;
        for ((alert, address), tagged) in watched.iter().zip(tagged) {
            let follows_ledger = pass == Pass::Ledger && alert.trigger == Trigger::ScoreChange;
            let had_tags = pass == Pass::Lists && alert.last.basis == ScoreBasis::Tags;
            let score = match tagged {
                Ok(Some(score)) if pass == Pass::Lists => Some(score),
                // A silent Horizon must not hold up the news of a listing.
                Ok(None) if had_tags && !horizon_answers => Some(Score::partial()),
                Ok(None) if had_tags || follows_ledger => {
                    scorer.score(address, patience()).await.ok()
                }
                Ok(_) => continue,
                Err(_) => None,
            };
            let is_partial = score.as_ref().is_some_and(|score| score.basis == ScoreBasis::Partial);
            let is_outage = is_partial && !scorer.lacks_histories();
            horizon_answers &= !is_outage;
            // An outage is no change. A fraud alert needs only to know that the listing is gone.
            match score.filter(|_| !is_outage || alert.trigger == Trigger::Fraud) {
                Some(score) if self.may_replace(&alert.last, &score) => {
                    self.note(alert, &score).await?
                }
                _ => is_settled = false,
            }
            // Horizon may be throttling. Hurrying on would skip the same alerts each time.
            if is_outage && pass == Pass::Ledger {
                sleep(RETRY.min(self.screener.directory.refresh)).await;
            }
        }
        Ok(is_settled)
    }

    /// Another guard may have seen newer lists than this one has. A listing counts at any age.
    fn may_replace(&self, last: &ObservedScore, score: &Score) -> bool {
        last.by == self.guard_id
            || score.value == last.score
            || score.value == WORST
            || self.screener.directory.read_at().is_some_and(|read_at| read_at >= last.at)
    }

    async fn note(&self, alert: &Alert, score: &Score) -> Result<(), StoreError> {
        let last = &alert.last;
        if (last.score, last.basis) == (score.value, score.basis) {
            return Ok(());
        }
        let fires = score.value != last.score
            && match alert.trigger {
                Trigger::Fraud => score.value == WORST,
                // The first whole score after a partial one corrects it, and is news only if worse.
                Trigger::ScoreChange => {
                    (last.basis, score.basis) != (ScoreBasis::Partial, ScoreBasis::Ledger)
                        || score.value < last.score
                }
            };
        let new = self.observed_score(score);
        self.store.note_score(alert, &new, fires.then(|| payload(alert, score, new.at))).await
    }
}

fn payload(alert: &Alert, score: &Score, time: Timestamp) -> String {
    let mut payload = json!({
        "webhook_id": alert.id,
        "name": alert.name,
        "address": alert.address,
        "blockchain": alert.chain.to_string(),
        "action": <&str>::from(alert.trigger),
        "old_score": alert.last.score,
        "new_score": score.value,
        "properties": score.codes,
        "time": time,
    });
    if let (Some(fields), true) = (payload.as_object_mut(), alert.is_own_secret) {
        fields.insert("secret".to_owned(), alert.secret.as_str().into());
    }
    payload.to_string()
}
