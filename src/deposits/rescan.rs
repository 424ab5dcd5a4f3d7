//! Reads ledgers that the watcher has passed, records the deposits that the store lacks, and closes
//! the gaps among them. It may run beside the watcher.

use std::{ops::RangeInclusive, sync::Arc, time::Duration};

use anyhow::{Context, ensure};
use bytes::Bytes;
use tokio::time::sleep;

use super::{
    cursor::Cursor,
    deposit::Deposit,
    gaps::Gap,
    recording::{Recorder, split_off_a_commit},
    watch_list::all_watched,
};
use crate::{
    gate::Screener,
    ledger::{Batch, Event, Feed, Wanted},
    store::{Session, Store},
    support::net::backoff,
    transaction::Network,
};

const RETRIES: usize = 3;
const FIRST_RETRY: Duration = Duration::from_millis(500);
const LONGEST_RETRY: Duration = Duration::from_secs(10);

/// A rescan of one store.
pub(crate) struct Rescan<'a> {
    recorder: Recorder<'a>,
    feed: Feed<'a>,
    /// Those that the watcher has passed, and whose deposits have not expired.
    passed: RangeInclusive<u32>,
}

/// What a rescan tells as it goes.
pub(crate) enum RescanNews<'a> {
    Deposit(&'a Deposit),
    Unreadable { events: usize },
    Reached { ledger: u32 },
}

impl<'a> Rescan<'a> {
    pub(crate) async fn open(
        store: &'a Store,
        screener: &'a Screener,
        feed: Feed<'a>,
        network: Network,
        look_back: Duration,
    ) -> anyhow::Result<Self> {
        let cursor = Cursor::read(&mut store.read().await?).await?;
        let passed = cursor.first_ledger.zip(cursor.ledger).map(|(first, last)| first..=last);
        let passed =
            passed.with_context(|| format!("no watcher has read a ledger into {store}"))?;
        ensure!(cursor.network == Some(network), "{store} has the deposits of another network");
        ensure!(
            store.policy(&screener.policy().version).await?.is_some(),
            "no guard has run on {store} with this policy; give this command the guard's --config, \
             or its --policy and its lists"
        );
        let addresses = Arc::new(all_watched(store, Bytes::new()).await?);
        let wanted = Wanted { network, addresses };
        Ok(Self { recorder: Recorder { store, screener, wanted, look_back }, feed, passed })
    }

    /// The ledgers of each gap, in order.
    pub(crate) async fn gaps(&self) -> anyhow::Result<Vec<RangeInclusive<u32>>> {
        let gaps = Gap::within(&self.passed, &mut self.recorder.store.read().await?).await?;
        Ok(gaps.iter().map(Gap::ledgers).collect())
    }

    /// Gives the parts of `ledgers` that it could not read in full either.
    pub(crate) async fn read(
        &mut self,
        ledgers: &RangeInclusive<u32>,
        mut tell: impl FnMut(RescanNews<'_>) -> anyhow::Result<()>,
    ) -> anyhow::Result<Vec<Gap>> {
        // Before those, a deposit may have been credited and then deleted.
        ensure!(
            self.passed.contains(ledgers.start()) && self.passed.contains(ledgers.end()),
            "only ledgers {} to {} can be read again, since the store has the deposits of no others",
            self.passed.start(),
            self.passed.end()
        );
        let mut missed = Vec::new();
        let mut first = *ledgers.start();
        let mut lull = 0;
        while first <= *ledgers.end() {
            let mut batch = self.batch(first, lull).await?;
            let gaps = Gap::in_batch(&batch, first);
            missed.extend(gaps.iter().filter_map(|gap| gap.part(ledgers.clone())));
            batch.events.retain(|event| ledgers.contains(&event.ledger));
            self.record(&batch.events, ledgers, &mut tell).await?;
            let last = *batch.ledgers.end().min(ledgers.end());
            tell(RescanNews::Reached { ledger: last })?;
            lull = batch.lull_at(last, lull);
            let Some(next) = last.checked_add(1) else { break };
            first = next;
        }

        // Only now, since a later batch can show that an earlier one lacked classic events.
        let mut session = self.locked(ledgers).await?;
        for whole in apart_from(&missed, ledgers) {
            Gap::close(&whole, &mut session).await?;
        }
        session.commit().await?;
        Ok(missed)
    }

    async fn batch(&mut self, first: u32, lull: u32) -> anyhow::Result<Batch> {
        let mut waits = backoff(FIRST_RETRY, LONGEST_RETRY).take(RETRIES);
        loop {
            let read = self.feed.read(first, lull, &self.recorder.wanted).await;
            let absent = || format!("no server has all of ledger {first} yet");
            match read.and_then(|batch| batch.with_context(absent)) {
                Ok(batch) => return Ok(batch),
                Err(error) => sleep(waits.next().ok_or(error)?).await,
            }
        }
    }

    async fn record(
        &self,
        mut rest: &[Event],
        ledgers: &RangeInclusive<u32>,
        tell: &mut impl FnMut(RescanNews<'_>) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        while !rest.is_empty() {
            let events;
            (events, rest) = split_off_a_commit(rest);
            let mut recording = self.recorder.screen(events).await?;
            // So the running guard applies its own lists too, which may be newer than the command's.
            recording.deposits.iter_mut().for_each(|deposit| deposit.is_unchecked = true);
            let mut session = self.locked(ledgers).await?;
            let recording = recording.store(&mut session).await?;
            session.commit().await?;
            recording.deposits.iter().try_for_each(|deposit| tell(RescanNews::Deposit(deposit)))?;
            tell(RescanNews::Unreadable { events: recording.unreadable.len() })?;
        }
        Ok(())
    }

    async fn locked(&self, ledgers: &RangeInclusive<u32>) -> anyhow::Result<Session> {
        let mut session = self.recorder.store.write().await?;
        ensure!(
            Cursor::lock(ledgers, &mut session).await?,
            "the store no longer has the deposits of all those ledgers; run this command again"
        );
        Ok(session)
    }
}

/// The parts of `ledgers` that are in none of `gaps`.
fn apart_from(gaps: &[Gap], ledgers: &RangeInclusive<u32>) -> Vec<RangeInclusive<u32>> {
    let mut gaps = Vec::from_iter(gaps.iter().map(Gap::ledgers));
    gaps.sort_unstable_by_key(|gap| *gap.start());
    let mut parts = Vec::new();
    let mut first = *ledgers.start();
    for gap in gaps {
        parts.extend(gap.start().checked_sub(1).map(|last| first..=last));
        first = first.max(gap.end().saturating_add(1));
    }
    parts.push(first..=*ledgers.end());
    parts.retain(|part| !part.is_empty());
    parts
}
