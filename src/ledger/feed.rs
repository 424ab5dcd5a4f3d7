//! Reads ledger after ledger for the deposit watcher, from whichever server has all of them.

use std::time::Duration;

use anyhow::{Context, anyhow};
use tokio::time::{Instant, timeout};

use super::{
    Ledger,
    batch::{Batch, BatchSource, Collector, Kept, Wanted},
};
use crate::upstream::{Member, Service, Upstreams};

const KEPT_TIMEOUT: Duration = Duration::from_secs(15);
const BATCH_TIMEOUT: Duration = Duration::from_secs(60);

/// With no new ledger for this long, the other servers are asked too.
const STALL: Duration = Duration::from_secs(30);

/// What is passed over is never read again. So if another server may yet have it, the watcher waits
/// this long for that server.
const PATIENCE: Duration = Duration::from_mins(5);

/// A page that fails is asked for again in smaller ones, since it may be too large for the guard or
/// for a provider. The size that worked is kept for this long.
const SMALL_PAGES: Duration = Duration::from_mins(1);
const PAGE_DIVISORS: [usize; 4] = [1, 5, 25, 100];

/// The public network is never without a transaction for this many ledgers.
pub(crate) const LONGEST_LULL: u32 = 12;

/// One reader's way through the ledgers. It reads RPC if there is one, and otherwise Horizon.
pub(crate) struct Feed<'a> {
    ledger: &'a Ledger,
    upstreams: &'a Upstreams,
    service: Service,
    /// The newest ledger that any server has said it has.
    pub(crate) latest: Option<u32>,
    /// The ledger that was last asked for, and since when.
    asked: (u32, Instant),
    /// Since when no server has given a batch without a flaw.
    flawed_since: Option<Instant>,
    small_pages: Option<(usize, Instant)>,
    /// The last ledger that was read, and the last that showed classic events.
    read: Option<(u32, u32)>,
}

/// What one server has for the ledger that is asked for.
enum Offer {
    Batch(Batch),
    NotYet,
    /// Its history begins later.
    Dropped(Kept),
}

impl<'a> Feed<'a> {
    pub(crate) fn new(ledger: &'a Ledger, upstreams: &'a Upstreams) -> Self {
        let (latest, flawed_since, small_pages, read) = Default::default();
        let (service, asked) = (Self::service(upstreams), (0, Instant::now()));
        Self { ledger, upstreams, service, latest, asked, flawed_since, small_pages, read }
    }

    pub(crate) fn service(upstreams: &Upstreams) -> Service {
        if upstreams.has(Service::Rpc) { Service::Rpc } else { Service::Horizon }
    }

    /// The newest ledger of the first server that answers.
    pub(crate) async fn newest(&mut self) -> anyhow::Result<u32> {
        let mut newest = Err(self.no_server());
        for (place, server) in self.upstreams.line(self.service) {
            newest = self.kept(place, server).await.map(|kept| kept.latest);
            if newest.is_ok() {
                break;
            }
        }
        newest
    }

    /// The ledgers from `first` on, or from a later one if no server has kept that. `None` if it
    /// has not closed yet.
    pub(crate) async fn read(
        &mut self,
        first: u32,
        wanted: &Wanted,
    ) -> anyhow::Result<Option<Batch>> {
        if self.asked.0 != first {
            self.asked = (first, Instant::now());
        }
        let line = self.upstreams.line(self.service);
        let mut error =
            (line.len() < self.upstreams.all(self.service).len()).then(|| self.no_server());
        let (mut partial, mut dropped, mut is_early) = (None, Vec::new(), false);
        for (place, server) in line {
            match self.offer(place, server, first, wanted).await {
                Ok(Offer::Batch(batch)) if batch.without_classic.is_none() => {
                    self.flawed_since = None;
                    return Ok(Some(self.accept(batch)));
                }
                Ok(Offer::Batch(batch)) => partial = partial.or(Some(batch)),
                Ok(Offer::Dropped(kept)) => dropped.push((place, server, kept)),
                Ok(Offer::NotYet) => is_early = true,
                Err(cause) => error = Some(cause),
            }
            let has_no_flaw = partial.is_none() && dropped.is_empty();
            if is_early && has_no_flaw && self.asked.1.elapsed() < STALL {
                break;
            }
        }

        let longest = dropped.into_iter().min_by_key(|(.., kept)| kept.oldest);
        let is_flawed = partial.is_some() || longest.is_some();
        let may_wait =
            is_flawed && self.flawed_since.get_or_insert_with(Instant::now).elapsed() < PATIENCE;
        if !is_flawed || may_wait && (is_early || error.is_some()) {
            return error.filter(|_| !is_early).map_or(Ok(None), Err);
        }
        let batch = match longest.filter(|_| partial.is_none()) {
            Some((place, server, kept)) => {
                self.batch(place, server, kept, kept.oldest, wanted).await?
            }
            None => partial,
        };
        Ok(batch.map(|batch| self.accept(batch)))
    }

    async fn offer(
        &mut self,
        place: usize,
        server: &Member,
        first: u32,
        wanted: &Wanted,
    ) -> anyhow::Result<Offer> {
        Ok(match self.kept(place, server).await? {
            kept if first < kept.oldest => Offer::Dropped(kept),
            kept if first > kept.latest => Offer::NotYet,
            kept => {
                let batch = self.batch(place, server, kept, first, wanted).await?;
                batch.map_or(Offer::NotYet, Offer::Batch)
            }
        })
    }

    async fn kept(&mut self, place: usize, server: &Member) -> anyhow::Result<Kept> {
        let Ledger { rpcs, horizons, .. } = self.ledger;
        let asking = async {
            match self.service {
                Service::Rpc => rpcs.kept(place).await,
                Service::Horizon => horizons.kept(place).await,
            }
        };
        let kept = in_time(KEPT_TIMEOUT, server, asking).await?;
        self.latest = self.latest.max(Some(kept.latest));
        Ok(kept)
    }

    async fn batch(
        &mut self,
        place: usize,
        server: &Member,
        kept: Kept,
        first: u32,
        wanted: &Wanted,
    ) -> anyhow::Result<Option<Batch>> {
        /// With pages of the source's size, divided by `divisor`.
        async fn read<S: BatchSource>(
            source: &S,
            (place, kept, divisor): (usize, Kept, usize),
            collector: Collector,
        ) -> anyhow::Result<Option<Batch>> {
            source.batch(place, kept, S::PAGE_SIZE / divisor, collector).await
        }
        let Ledger { rpcs, horizons, .. } = self.ledger;
        let recent = self.small_pages.filter(|(_, since)| since.elapsed() < SMALL_PAGES);
        let least = recent.map_or(1, |(divisor, _)| divisor);
        let mut outcome = Ok(None);
        for divisor in PAGE_DIVISORS.into_iter().filter(|divisor| *divisor >= least) {
            let (how, collector) = ((place, kept, divisor), Collector::new(wanted.clone(), first));
            let reading = async {
                match self.service {
                    Service::Rpc => read(rpcs, how, collector).await,
                    Service::Horizon => read(horizons, how, collector).await,
                }
            };
            outcome = in_time(BATCH_TIMEOUT, server, reading).await;
            if outcome.is_ok() && divisor > least {
                self.small_pages = Some((divisor, Instant::now()));
            }
            if outcome.is_ok() {
                break;
            }
        }
        let is_busy = wanted.network.is_public() && self.service == Service::Rpc;
        Ok(outcome?.map(|batch| if is_busy { self.with_lull(batch) } else { batch }))
    }

    /// A ledger with no events at all shows nothing by itself, but a long row of them does.
    fn with_lull(&self, mut batch: Batch) -> Batch {
        let (since, last) = (self.last_classic(&batch), *batch.ledgers.end());
        if last - since >= LONGEST_LULL {
            let first =
                batch.without_classic.map_or(since + 1, |known| *known.start().min(&(since + 1)));
            batch.without_classic = Some(first..=last);
        }
        batch
    }

    /// The ledger before the batch, if nothing is known of earlier ones.
    fn last_classic(&self, batch: &Batch) -> u32 {
        let before = batch.ledgers.start().saturating_sub(1);
        let earlier = self.read.filter(|(last, _)| *last == before).map(|(_, classic)| classic);
        batch.with_classic.or(earlier).unwrap_or(before)
    }

    fn accept(&mut self, batch: Batch) -> Batch {
        self.read = Some((*batch.ledgers.end(), self.last_classic(&batch)));
        batch
    }

    fn no_server(&self) -> anyhow::Error {
        anyhow!("a {} server has not named the guard's network", self.service)
    }
}

async fn in_time<T>(
    limit: Duration,
    server: &Member,
    request: impl Future<Output = anyhow::Result<T>>,
) -> anyhow::Result<T> {
    let outcome = timeout(limit, Box::pin(request)).await.context("no answer").flatten();
    outcome.with_context(|| format!("cannot read {}", server.upstream))
}
