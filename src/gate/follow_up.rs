//! Looks up each transaction whose outcome is open, until it is known or can no longer be.

use std::{sync::Arc, time::Duration};

use futures_util::{StreamExt, TryStreamExt, stream};
use jiff::Timestamp;
use strum::VariantArray;
use tokio::time::{sleep, timeout};

use super::{
    Gate, LogMode,
    attempt::{Attempt, Basis, Settlement, Stage},
};
use crate::{
    decision_log::{Records, UpstreamOutcome},
    ledger::{Ending, Ledger, Sent},
    store::{Id, Result},
    support::time::after,
    transaction::Outcome,
};

const TICK: Duration = Duration::from_secs(2);
const TAKEN_AT_ONCE: usize = 64;
const IN_FLIGHT: usize = 16;

const INTERVAL: Duration = Duration::from_secs(20);

/// Once its time bound is this long past, only a server that lags or is down keeps it open.
const GRACE: Duration = Duration::from_mins(5);
const SLOW_INTERVAL: Duration = Duration::from_mins(10);

/// After its time bound, or after it was sent if it has none.
const PATIENCE: Duration = Duration::from_hours(24);
/// Instead, for one that nobody is known to have sent. Mostly another has taken its sequence number.
const PATIENCE_WITH_A_SIGNATURE: Duration = Duration::from_hours(1);
/// A later time bound is as good as none.
const LONGEST_BOUND: Duration = Duration::from_hours(7 * 24);

/// For a look-up that a submission waits for.
const HASTE: Duration = Duration::from_secs(3);

const GAVE_UP: &str = "gave_up";

/// What is to become of one follow-up.
enum Next {
    AsPlanned,
    /// It stays due, and is dropped once the outcome is seen in the log.
    Settled(Outcome),
    Later,
    Never,
}

impl Gate {
    /// Never returns while there is a log.
    pub(super) async fn follow_up(&self) {
        let Some(ledger) = self.screener.ledger().filter(|_| self.log.mode != LogMode::Off) else {
            return;
        };
        for result in Ending::VARIANTS.iter().map(<&str>::from).chain([GAVE_UP]) {
            self.metrics.follow_ups.with_label_values(&[result]);
        }
        let records = self.log.records();
        loop {
            // A wrong clock would give look-ups up, or put them off for days.
            let may_run = self.upstreams.clock.agrees_with(Timestamp::now());
            // The store's outages are logged by those who need it more.
            if !(may_run && self.follow_some(&records, ledger).await.unwrap_or(false)) {
                sleep(TICK).await;
            }
        }
    }

    /// Says whether more may be due.
    async fn follow_some(&self, records: &Records, ledger: &Ledger) -> Result<bool> {
        let now = Timestamp::now();
        let has_more = records.find_open(now).await?;
        let due = records.take_due(TAKEN_AT_ONCE, now, after(now, INTERVAL)).await?;
        let is_full = due.len() == TAKEN_AT_ONCE;
        let changes = stream::iter(due).map(|id| async move {
            Result::Ok(match self.look_up(id, records, ledger).await? {
                Next::AsPlanned | Next::Settled(_) => None,
                Next::Later => Some((id, Some(after(now, SLOW_INTERVAL)))),
                Next::Never => Some((id, None)),
            })
        });
        let changes: Vec<_> = changes.buffer_unordered(IN_FLIGHT).try_collect().await?;
        records.reschedule(changes.into_iter().flatten().collect()).await?;
        Ok(has_more || is_full)
    }

    /// Looks one record up out of turn. When this says yes, its failure is on its way to the log.
    pub(super) async fn has_failed(&self, id: Id) -> bool {
        let Some(ledger) = self.screener.ledger() else { return false };
        let next = timeout(HASTE, self.look_up(id, &self.log.records(), ledger)).await;
        matches!(next, Ok(Ok(Next::Settled(Outcome::Failed))))
    }

    async fn look_up(&self, id: Id, records: &Records, ledger: &Ledger) -> Result<Next> {
        let record = records.get(id).await?;
        let record =
            record.filter(|record| record.upstream.outcome.is_open() && !record.is_login());
        let Some(mut record) = record else { return Ok(Next::Never) };
        let Some((envelope, spending)) = record.envelope().zip(record.details.spending.take())
        else {
            return Ok(Next::Never);
        };
        let is_signed = record.is_signed();
        let hash = record.inner_hash;
        let validity = envelope.validity();
        let now = Timestamp::now();
        let bound =
            validity.until.map(|until| until.clamp(record.time, after(record.time, LONGEST_BOUND)));
        let is_only_signed = is_signed && record.upstream.is_only_signed();
        let is_past = |span| now > after(bound.unwrap_or(record.time), span);
        if is_past(PATIENCE) && !is_only_signed {
            tracing::warn!(%hash, "its outcome stays unknown, since no server could tell it");
            self.metrics.follow_ups.with_label_values(&[GAVE_UP]).inc();
            return Ok(Next::Never);
        }
        // Another network's servers would find it absent.
        if self.upstreams.network().await != Some(record.details.network_id) {
            return Ok(if is_past(PATIENCE) { Next::Never } else { Next::Later });
        }

        let attempts = records.attempts_at(hash).await?;
        let ending = match attempts {
            Some(all) if all.outcome == Outcome::Succeeded => Some(Ending::SucceededInLedger),
            _ => {
                let first_at = attempts.map_or(record.time, |all| all.first_at);
                ledger.ending_of(Sent { hash, validity, first_at, is_signed }).await
            }
        };
        let Some(ending) = ending else {
            return Ok(if is_only_signed && is_past(PATIENCE_WITH_A_SIGNATURE) {
                Next::Never
            } else if bound.is_some() && is_past(GRACE) {
                Next::Later
            } else {
                Next::AsPlanned
            });
        };
        let outcome = match ending {
            Ending::SucceededInLedger => Outcome::Succeeded,
            Ending::FailedInLedger | Ending::Expired | Ending::SequenceUsed => Outcome::Failed,
        };
        let result = <&str>::from(ending);
        self.metrics.follow_ups.with_label_values(&[result]).inc();
        self.log.settle(Settlement {
            attempt: Attempt::new(Arc::new(spending), Stage::Recorded(id)),
            upstream: UpstreamOutcome {
                outcome,
                upstream_result: Some(result.into()),
                ..record.upstream
            },
            basis: Basis::Ledger,
            is_signed,
        });
        Ok(Next::Settled(outcome))
    }
}
