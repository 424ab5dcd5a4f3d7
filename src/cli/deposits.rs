//! `horizon-guard deposits`

use std::io::{self, Write};

use anyhow::Context;
use clap::Args;
use jiff::Timestamp;

use super::{
    listing::{ListingFlags, shown},
    report,
    store::StoreFlags,
    values::{self, Unechoed},
};
use crate::{
    deposits::{Deposit, DepositFilter, Deposits, WatcherProgress},
    policy::Decision,
    support::text::printable,
    transaction::{Holder, Payee, TransactionHash},
};

/// The flags of `deposits`.
#[derive(Args)]
pub(super) struct Flags {
    #[command(flatten)]
    listing: ListingFlags,
    #[command(flatten)]
    filter: FilterFlags,
    #[command(flatten)]
    store: StoreFlags,
}

/// The flags that choose deposits.
#[derive(Args)]
#[command(next_help_heading = "Which deposits")]
struct FilterFlags {
    /// Only those to this address. A muxed one stands for its one customer
    #[arg(long, value_name = "ADDRESS", value_parser = Unechoed(Payee::parse))]
    to: Option<Payee>,
    /// Only those with this memo or muxed id
    #[arg(long, value_name = "TEXT")]
    memo: Option<String>,
    /// Only those from this address, claimable balance or pool
    #[arg(long, value_name = "ADDRESS", value_parser = Unechoed(Holder::parse_sender))]
    from: Option<Holder>,
    /// Only those of the transaction with this hash. For a fee bump, give the outer hash
    #[arg(long, value_name = "HEX")]
    hash: Option<TransactionHash>,
    /// Only those that have this decision now
    #[arg(long, value_name = "forward|annotate|reject", value_parser = values::decision)]
    decision: Option<Decision>,
    /// Only those whose ledger closed from this moment on. Give a date such as 2027-03-01, a time,
    /// which is in UTC unless it has an offset, or an age such as 24h
    #[arg(long, value_name = "TIME", value_parser = values::time)]
    since: Option<Timestamp>,
    /// Only those whose ledger closed before this moment, which is written as for --since
    #[arg(long, value_name = "TIME", value_parser = values::time)]
    until: Option<Timestamp>,
}

pub(super) async fn run(Flags { listing, filter, store }: Flags) -> anyhow::Result<()> {
    let store = store.open_existing().await?;
    let FilterFlags { to, memo, from, hash, decision, since, until } = filter;
    let progress = WatcherProgress::read(&store).await?;
    let deposits = Deposits::new(store.clone());
    let customer = DepositFilter::of_customer(to, memo.as_deref())
        .context("the muxed address of --to is for another customer than --memo")?;
    let filter =
        DepositFilter { hash: hash.map(Into::into), from, decision, since, until, ..customer };
    let filters = [
        ("to", shown(&to)),
        ("memo", shown(&memo)),
        ("from", shown(&from)),
        ("hash", shown(&hash)),
        ("decision", shown(&decision)),
        ("since", shown(&since)),
        ("until", shown(&until)),
    ];
    listing
        .print("deposit", &store, &filters, |page| deposits.pages([filter].into(), page), describe)
        .await?;

    // On stderr, so that it is no part of an export.
    let cursor = progress.cursor;
    let mut out = io::stderr();
    match cursor.first_ledger.zip(cursor.ledger) {
        Some((first, last)) => writeln!(out, "The watcher has read ledgers {first} to {last}.")?,
        None => writeln!(out, "No ledger has been read for deposits; `serve --watch` does that.")?,
    }
    for warning in progress.warnings(Timestamp::now()) {
        writeln!(out, "Warning: {warning}.")?;
    }
    Ok(())
}

pub(super) fn describe(out: &mut dyn Write, deposit: &Deposit) -> io::Result<()> {
    let Deposit { time, decision, first_decision, hash, movement, .. } = deposit;
    write!(out, "{time:.0}  {:8}  {hash}  ledger {}", report::label(*decision), deposit.ledger())?;
    if decision != first_decision {
        write!(out, "  (was {first_decision})")?;
    }
    if let Some(release) = &deposit.release {
        write!(out, "  (released by {})", release.by)?;
    }
    let mut lines = [movement.sentence()].into_iter().chain(deposit.messages());
    writeln!(out)?;
    lines.try_for_each(|line| writeln!(out, "    {}", printable(&line)))
}
