//! Reads ledger after ledger for the deposit watcher, from whichever server has all of them.

use std::{ops::RangeInclusive, time::Duration};

use anyhow::{Context, anyhow, ensure};
use foldhash::HashSet;
use jiff::Timestamp;
use tokio::time::{Instant, timeout};

use super::{
    Ledger,
    batch::{Batch, Collector, Kept, Wanted},
    horizon::Reader,
    rpc::events,
};
use crate::{
    transaction::Network,
    upstream::{Member, Service, Upstreams},
};

const QUESTION_TIMEOUT: Duration = Duration::from_secs(15);
const BATCH_TIMEOUT: Duration = Duration::from_secs(60);

/// With no new ledger for this long, the other servers are asked too.
const STALL: Duration = Duration::from_secs(30);

/// What is passed over is left to the operator. So if another server may yet have it, the watcher
/// waits this long for that server.
const PATIENCE: Duration = Duration::from_mins(5);

/// That classic events are off is a guess, so a server that has never shown any gets only this long.
const SHORT_PATIENCE: Duration = Duration::from_secs(10);

/// A page that fails is asked for again in smaller ones, since it may be too large for the guard or
/// for a provider. The size that worked is kept for this long.
const SMALL_PAGES: Duration = Duration::from_mins(1);
const PAGE_DIVISORS: [usize; 4] = [1, 5, 25, 100];

/// One reader's way through the ledgers. It reads RPC if there is one, and otherwise Horizon.
pub(crate) struct Feed<'a> {
    horizons: &'a Reader,
    upstreams: &'a Upstreams,
    service: Service,
    /// The newest ledger that any server had in the last `read`.
    pub(crate) latest: Option<u32>,
    /// The servers that, in the last `read`, lacked even the ledger before the one asked for.
    behind: Vec<&'a Member>,
    /// The ledger that was last asked for, and since when.
    asked: (u32, Instant),
    /// Since when a server has been waited for, because the others' batches have flaws.
    flawed_since: Option<Instant>,
    small_pages: Option<(usize, Instant)>,
    /// The places of the servers that have shown classic events.
    proven: HashSet<usize>,
}

/// What one server has for the ledger that is asked for.
enum Offer {
    Batch(Batch),
    NotYet,
    /// Its history begins later.
    Dropped(Kept),
}

impl<'a> Feed<'a> {
    pub(crate) fn new(ledger: &'a Ledger) -> Self {
        let upstreams = ledger.upstreams();
        Self {
            horizons: &ledger.horizons.for_feed,
            upstreams,
            service: Self::service(upstreams),
            latest: None,
            behind: Vec::new(),
            asked: (0, Instant::now()),
            flawed_since: None,
            small_pages: None,
            proven: HashSet::default(),
        }
    }

    pub(crate) fn service(upstreams: &Upstreams) -> Service {
        if upstreams.has(Service::Rpc) { Service::Rpc } else { Service::Horizon }
    }

    /// A warning of what it cannot find on these servers.
    pub(crate) fn blind_spot(upstreams: &Upstreams) -> Option<&'static str> {
        (Self::service(upstreams) == Service::Horizon).then_some(
            "without --rpc, the deposit watcher misses claimable balances, trades, withdrawals \
             from pools, and tokens that are no classic asset",
        )
    }

    /// The newest ledger of the first server that answers.
    pub(crate) async fn newest(&self, network: Network) -> anyhow::Result<u32> {
        let mut newest = Err(self.no_server());
        for server in self.upstreams.line(self.service) {
            let asking = async { Ok(self.kept(server).await?.latest) };
            newest = self.on_network(network, server, asking).await;
            if newest.is_ok() {
                break;
            }
        }
        newest
    }

    /// The ledgers from `first` on, or from a later one if no server has kept that. `None` if it
    /// has not closed yet. `lull` is how many ledgers just before `first` showed no classic event.
    pub(crate) async fn read(
        &mut self,
        first: u32,
        lull: u32,
        wanted: &Wanted,
    ) -> anyhow::Result<Option<Batch>> {
        let is_busy = wanted.network.is_public() && self.service == Service::Rpc;
        let mut batch = self.best_batch(first, wanted).await?;
        if let Some(batch) = batch.as_mut().filter(|_| is_busy) {
            batch.note_lulls(if *batch.ledgers.start() == first { lull } else { 0 });
        }
        Ok(batch)
    }

    /// After a `read` that gave nothing: the ledgers of a server whose latest is lower than the
    /// reader's `last`, and yet closed after it. The reader's ledger is then of another history.
    pub(crate) async fn other_history(
        &self,
        (last, closed_at): (u32, Timestamp),
        network: Network,
    ) -> anyhow::Result<Option<RangeInclusive<u32>>> {
        for &server in &self.behind {
            let asking = async {
                let kept = self.kept(server).await?;
                let latest = match self.service {
                    Service::Rpc => in_time(server, events::latest(server, kept)).await?,
                    Service::Horizon => (kept.latest, kept.latest_closed_at),
                };
                Ok((kept.oldest, latest))
            };
            let (oldest, (latest, time)) = self.on_network(network, server, asking).await?;
            if latest < last && time > Some(closed_at) {
                return Ok(Some(oldest..=latest));
            }
        }
        Ok(None)
    }

    async fn best_batch(&mut self, first: u32, wanted: &Wanted) -> anyhow::Result<Option<Batch>> {
        if self.asked.0 != first {
            self.asked = (first, Instant::now());
        }
        self.latest = None;
        self.behind.clear();
        let line = self.upstreams.line(self.service);
        let mut error =
            (line.len() < self.upstreams.all(self.service).len()).then(|| self.no_server());
        let mut partial = None;
        let mut dropped = Vec::new();
        let mut is_early = false;
        let mut awaited = self.proven.clone();
        for server in line {
            match self.offer(server, first, wanted).await {
                Ok(Offer::Batch(batch)) if self.is_whole(&batch, wanted) => {
                    self.flawed_since = None;
                    self.proven.insert(server.place);
                    return Ok(Some(batch));
                }
                Ok(Offer::Batch(batch)) => {
                    awaited.remove(&server.place);
                    partial = partial.or(Some(batch));
                }
                Ok(Offer::Dropped(kept)) => dropped.push((server, kept)),
                Ok(Offer::NotYet) => is_early = true,
                Err(cause) => error = Some(cause),
            }
            let has_no_flaw = partial.is_none() && dropped.is_empty();
            if is_early && has_no_flaw && self.asked.1.elapsed() < STALL {
                break;
            }
        }

        let longest = dropped.into_iter().min_by_key(|(_, kept)| kept.oldest);
        let patience =
            if partial.is_some() && awaited.is_empty() { SHORT_PATIENCE } else { PATIENCE };
        let is_flawed = partial.is_some() || longest.is_some();
        if !is_flawed || self.waits(is_early || error.is_some(), patience) {
            return error.filter(|_| !is_early).map_or(Ok(None), Err);
        }
        match longest.filter(|_| partial.is_none()) {
            Some((server, _)) => {
                // Again, so that no ledger is given up on the word of another network.
                let asking = self.kept(server);
                let kept = self.on_network(wanted.network, server, asking).await?;
                self.batch(server, kept, kept.oldest.max(first), wanted).await
            }
            None => Ok(partial),
        }
    }

    /// Whether to put off a batch that has a flaw.
    fn waits(&mut self, may_get_better: bool, patience: Duration) -> bool {
        self.flawed_since = may_get_better.then(|| self.flawed_since.unwrap_or_else(Instant::now));
        self.flawed_since.is_some_and(|since| since.elapsed() < patience)
    }

    /// Whether no other server could have more. A server with classic events off gives no event
    /// at all for a ledger of ordinary payments, so an empty batch proves nothing.
    fn is_whole(&self, batch: &Batch, wanted: &Wanted) -> bool {
        let has_lull = wanted.network.is_public() && batch.lulls(0).next().is_some();
        self.service == Service::Horizon
            || batch.without_classic.is_none() && !batch.with_classic.is_empty() && !has_lull
    }

    async fn offer(
        &mut self,
        server: &'a Member,
        first: u32,
        wanted: &Wanted,
    ) -> anyhow::Result<Offer> {
        let kept = self.kept(server).await?;
        self.latest = self.latest.max(Some(kept.latest));
        if kept.latest < first.saturating_sub(1) {
            self.behind.push(server);
        }
        Ok(match kept {
            kept if first < kept.oldest => Offer::Dropped(kept),
            kept if first > kept.latest => Offer::NotYet,
            kept => {
                let batch = self.batch(server, kept, first, wanted).await?;
                batch.map_or(Offer::NotYet, Offer::Batch)
            }
        })
    }

    async fn kept(&self, server: &Member) -> anyhow::Result<Kept> {
        match self.service {
            Service::Rpc => in_time(server, events::kept(server)).await,
            Service::Horizon => in_time(server, self.horizons.kept(server)).await,
        }
    }

    async fn confirm(&self, network: Network, server: &Member) -> anyhow::Result<()> {
        let named = match self.service {
            Service::Rpc => in_time(server, events::network(server)).await?,
            Service::Horizon => in_time(server, self.horizons.network(server)).await?,
        };
        expect(network, named, server)
    }

    /// What stands behind a URL can change at any moment, so it is asked before and after.
    async fn on_network<T>(
        &self,
        network: Network,
        server: &Member,
        request: impl Future<Output = anyhow::Result<T>>,
    ) -> anyhow::Result<T> {
        self.confirm(network, server).await?;
        let answer = request.await?;
        self.confirm(network, server).await?;
        Ok(answer)
    }

    /// As `on_network`, but without a request for what `kept` has told.
    async fn batch(
        &mut self,
        server: &Member,
        kept: Kept,
        first: u32,
        wanted: &Wanted,
    ) -> anyhow::Result<Option<Batch>> {
        match kept.network {
            Some(named) => expect(wanted.network, named, server)?,
            None => self.confirm(wanted.network, server).await?,
        }
        let batch = self.pages(server, kept, first, wanted).await?;
        if batch.is_some() {
            self.confirm(wanted.network, server).await?;
        }
        Ok(batch)
    }

    async fn pages(
        &mut self,
        server: &Member,
        kept: Kept,
        first: u32,
        wanted: &Wanted,
    ) -> anyhow::Result<Option<Batch>> {
        let recent = self.small_pages.filter(|(_, since)| since.elapsed() < SMALL_PAGES);
        let least = recent.map_or(1, |(divisor, _)| divisor);
        let mut outcome = Ok(None);
        for divisor in PAGE_DIVISORS.into_iter().filter(|divisor| *divisor >= least) {
            let collector = Collector::new(wanted.clone(), first);
            let reading = async {
                match self.service {
                    Service::Rpc => events::batch(server, divisor, collector).await,
                    Service::Horizon => self.horizons.batch(server, kept, divisor, collector).await,
                }
            };
            outcome = within(BATCH_TIMEOUT, server, reading).await;
            if outcome.is_ok() && divisor > least {
                self.small_pages = Some((divisor, Instant::now()));
            }
            if outcome.is_ok() {
                break;
            }
        }
        outcome
    }

    fn no_server(&self) -> anyhow::Error {
        anyhow!("a {} server has not named the guard's network", self.service)
    }
}

fn expect(network: Network, named: Network, server: &Member) -> anyhow::Result<()> {
    ensure!(named == network, "{} now serves another network", server.upstream);
    Ok(())
}

async fn in_time<T>(
    server: &Member,
    question: impl Future<Output = anyhow::Result<T>>,
) -> anyhow::Result<T> {
    within(QUESTION_TIMEOUT, server, question).await
}

async fn within<T>(
    limit: Duration,
    server: &Member,
    request: impl Future<Output = anyhow::Result<T>>,
) -> anyhow::Result<T> {
    let outcome = timeout(limit, Box::pin(request)).await.context("no answer").flatten();
    outcome.with_context(|| format!("cannot read {}", server.upstream))
}
