//! `horizon-guard rescan`

use std::{
    io::{self, Write},
    process::ExitCode,
};

use anyhow::{Context, ensure};
use clap::Args;

use super::{
    deposits::describe,
    offline,
    report::{counted, progress},
    values,
};
use crate::{
    deposits::{Rescan, RescanNews},
    ledger::Feed,
};

/// The flags of `rescan`.
#[derive(Args)]
pub(super) struct Flags {
    /// The first ledger to read again. Without it, those of every gap are read
    #[arg(requires = "last")]
    first: Option<u32>,
    /// The last ledger to read again
    last: Option<u32>,
    /// A payee counts as recent for this long
    #[arg(long, value_name = "DUR", default_value = "90d", value_parser = values::duration)]
    look_back: humantime::Duration,
    #[command(flatten)]
    offline: offline::Flags,
}

pub(super) async fn run(mut flags: Flags) -> anyhow::Result<ExitCode> {
    ensure!(flags.first <= flags.last, "the first ledger comes after the last");
    let (store, screener, network) = flags.offline.open_with_store().await?;
    let ledger = screener.ledger().context("give --rpc or --horizon, to read the ledgers from")?;
    let feed = Feed::new(ledger);
    let mut out = io::stdout();
    if let Some(blind_spot) = Feed::blind_spot(ledger.upstreams()) {
        writeln!(out, "Warning: {blind_spot}.")?;
    }

    let mut rescan = Rescan::open(&store, &screener, feed, network, *flags.look_back).await?;
    let ranges = match flags.first.zip(flags.last) {
        Some((first, last)) => vec![first..=last],
        None => rescan.gaps().await?,
    };
    if ranges.is_empty() {
        writeln!(out, "There is no gap to fill in {store}.")?;
    }
    let mut is_whole = true;
    for ledgers in ranges {
        let (first, last) = ledgers.clone().into_inner();
        let bar = progress("reading", (last - first).into())?;
        let mut deposits = 0;
        let mut unreadable = 0;
        let tell = |found: RescanNews<'_>| {
            match found {
                RescanNews::Deposit(deposit) => {
                    deposits += 1;
                    bar.suspend(|| describe(&mut out, deposit))?;
                }
                RescanNews::Unreadable { events } => unreadable += events,
                RescanNews::Reached { ledger } => bar.set_position((ledger - first).into()),
            }
            Ok(())
        };
        let missed = rescan.read(&ledgers, tell).await;
        bar.finish_and_clear();
        let missed = missed?;
        writeln!(out, "Ledgers {first} to {last}: {}.", counted(deposits, "new deposit"))?;
        if unreadable > 0 {
            let events = counted(unreadable, "event");
            writeln!(out, "Warning: {events} could not be read; see /api/unreadable-events.")?;
        }
        missed.iter().try_for_each(|gap| writeln!(out, "Warning: {gap}."))?;
        is_whole &= missed.is_empty();
    }
    Ok(if is_whole { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
