//! When an address becomes listed, finds the deposits from it and the payments to it. The preview
//! of an upload does the same for a list that is not in force yet.
//!
//! A look changes only what lacks the listing, so it can be repeated, by any replica, and still
//! flags each record once.

mod exchanges;
mod listings;
mod payments;
mod upload_preview;
mod walk;

use std::{sync::Arc, time::Duration};

use jiff::Timestamp;
use prometheus::{IntCounter, IntCounterVec, Opts};
use tokio::time::{Instant, sleep};

use self::listings::Listings;
pub(crate) use self::{payments::FlaggedPayment, upload_preview::UploadPreview};
use crate::{
    deposits::{Pace, Reviser},
    gate::Screener,
    store::{Result, Store},
    support::{metrics::Metrics, sync::compute, time::before},
};

const TICK: Duration = Duration::from_millis(500);
const RETRY: Duration = Duration::from_secs(5);

/// By then, all that was being screened when a listing arrived has been recorded.
const SECOND_LOOK: Duration = Duration::from_secs(15);

/// A repeated look reads only the decisions from this long before the listing.
const OVERLAP: Duration = Duration::from_hours(1);

/// The look-back of one guard.
pub(crate) struct LookBack {
    store: Store,
    screener: Arc<Screener>,
    window: Duration,
    deposits: Reviser,
    flagged_payments: IntCounter,
}

impl LookBack {
    pub(crate) fn new(
        window: Duration,
        store: Store,
        screener: Arc<Screener>,
        metrics: &Metrics,
    ) -> prometheus::Result<Self> {
        let help = "Deposits and payments whose counterparty was listed afterwards.";
        let flagged =
            metrics.add(IntCounterVec::new(Opts::new("listed_later_total", help), &["kind"]))?;
        let [flagged_deposits, flagged_payments] =
            ["deposit", "payment"].map(|kind| flagged.with_label_values(&[kind]));
        let deposits =
            Reviser { store: store.clone(), screener: Arc::clone(&screener), flagged_deposits };
        Ok(Self { store, screener, window, deposits, flagged_payments })
    }

    /// Never returns.
    pub(crate) async fn run(&self) {
        tokio::join!(
            self.follow_listings(),
            self.follow_unchecked(),
            self.follow_released(),
            self.follow_blocked_exchanges()
        );
    }

    async fn follow_listings(&self) {
        let mut listings = loop {
            match Listings::read(&self.store).await {
                Ok(listings) => break listings,
                Err(error) => self.wait_after(error).await,
            }
        };
        let directory = &self.screener.directory;
        // The last look is for what a replica let through before it had the listing too.
        let delays = [Duration::ZERO, SECOND_LOOK, SECOND_LOOK + 2 * directory.refresh];
        let mut seen = None;
        let mut pace = Pace::new(&self.screener);
        loop {
            let began = Instant::now();
            let is_whole = directory.is_loaded();
            let snapshot = directory.snapshot();
            let policy = self.screener.policy();
            let state = Some((is_whole, snapshot.version(), policy.version.clone()));
            if state != seen {
                seen = state;
                listings = compute(move || {
                    listings.update(
                        &snapshot,
                        &policy.active_needs.listed_tags,
                        is_whole,
                        Timestamp::now(),
                    );
                    listings
                })
                .await;
            }
            match self.advance(&mut listings, &delays, &mut pace).await {
                Ok(true) => pace.rest_after(began.elapsed()).await,
                Ok(false) => sleep(TICK).await,
                Err(error) => self.wait_after(error).await,
            }
        }
    }

    /// Says whether there was anything to look for.
    async fn advance(
        &self,
        listings: &mut Listings,
        delays: &[Duration],
        pace: &mut Pace,
    ) -> Result<bool> {
        if listings.is_unsaved {
            listings.save(&self.store).await?;
        }
        let now = Timestamp::now();
        let Some(step) = listings.next(delays, now) else { return Ok(false) };
        let since = before(now, self.window);
        self.deposits.revise_from(&step.addresses, since, pace).await?;
        let since = step.repeats.map_or(since, |found_at| since.max(before(found_at, OVERLAP)));
        self.flag_payments_to(&step.addresses, since, pace).await?;
        listings.finish(&step, delays);
        Ok(true)
    }

    /// Few deposits are released, so all of them are looked at whenever any entry has changed.
    async fn follow_released(&self) {
        let mut pace = Pace::new(&self.screener);
        let mut seen = None;
        loop {
            sleep(TICK).await;
            let version = Some(self.screener.directory.snapshot().version());
            if version != seen {
                let since = before(Timestamp::now(), self.window);
                match self.deposits.revise_released(since, &mut pace).await {
                    Ok(()) => seen = version,
                    Err(error) => self.wait_after(error).await,
                }
            }
        }
    }

    /// A policy that fails open lets deposits be recorded while the directory is unavailable.
    async fn follow_unchecked(&self) {
        let mut pace = Pace::new(&self.screener);
        loop {
            sleep(RETRY).await;
            if self.screener.can_prove_unlisted()
                && let Err(error) = self.deposits.revise_unchecked(&mut pace).await
            {
                self.wait_after(error).await;
            }
        }
    }

    async fn wait_after(&self, error: impl std::fmt::Display) {
        tracing::warn!("the look-back has to wait, since {} failed: {error}", self.store);
        sleep(RETRY).await;
    }
}
