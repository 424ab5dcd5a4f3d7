//! `horizon-guard decisions`

use std::io::{self, Write};

use clap::Args;
use jiff::Timestamp;

use super::{
    listing::{ListingFlags, shown},
    report,
    store::StoreFlags,
    values,
};
use crate::{
    decision_log::{DecisionFilter, Record, Records},
    directory::Snapshot,
    policy::Decision,
    support::text::{once_each, printable},
    transaction::{Described, Payee, TransactionHash},
};

/// The flags of `decisions`.
#[derive(Args)]
pub(super) struct Flags {
    #[command(flatten)]
    listing: ListingFlags,
    #[command(flatten)]
    filter: FilterFlags,
    #[command(flatten)]
    store: StoreFlags,
}

/// The flags that choose decisions from the log.
#[derive(Args)]
#[command(next_help_heading = "Which decisions")]
pub(super) struct FilterFlags {
    /// Only the transaction with this hash, which may also be the hash of its fee bump
    #[arg(long, value_name = "HEX")]
    hash: Option<TransactionHash>,
    /// Only transactions that have this address as a party, in any role. A muxed one stands for its
    /// one customer
    #[arg(long, value_parser = values::Unechoed(Payee::parse))]
    address: Option<Payee>,
    /// Only those that were recorded with this decision
    #[arg(long, value_name = "forward|annotate|reject", value_parser = values::decision)]
    decision: Option<Decision>,
    /// Only decisions from this moment on. Give a date such as 2027-03-01, a time, which is in UTC
    /// unless it has an offset, or an age such as 24h
    #[arg(long, value_name = "TIME", value_parser = values::time)]
    since: Option<Timestamp>,
    /// Only decisions before this moment, which is written as for --since
    #[arg(long, value_name = "TIME", value_parser = values::time)]
    until: Option<Timestamp>,
}

impl From<&FilterFlags> for DecisionFilter {
    fn from(&FilterFlags { hash, address, decision, since, until }: &FilterFlags) -> Self {
        let muxed_id = address.and_then(|payee| payee.muxed_id);
        let address = address.map(|payee| payee.address);
        Self { hash, address, muxed_id, request: None, decision, since, until }
    }
}

pub(super) async fn run(flags: Flags) -> anyhow::Result<()> {
    let store = flags.store.open_existing().await?;
    let log = Records::new(store.clone());
    let FilterFlags { hash, address, decision, since, until } = &flags.filter;
    let filters = [
        ("hash", shown(hash)),
        ("address", shown(address)),
        ("decision", shown(decision)),
        ("since", shown(since)),
        ("until", shown(until)),
    ];
    let pages =
        |page| log.describe_all(log.pages((&flags.filter).into(), page), Snapshot::default());
    flags.listing.print("decision", &store, &filters, pages, describe).await
}

fn describe(
    out: &mut dyn Write,
    Described { subject, description }: &Described<Record>,
) -> io::Result<()> {
    let Record { time, decision, hash, upstream, .. } = subject;
    writeln!(out, "{time:.0}  {:8}  {hash}  {}", report::label(*decision), upstream.outcome)?;
    let effects = description.iter().flat_map(report::effects);
    let findings = once_each(subject.messages());
    let mut lines = effects.chain(findings.iter().map(|message| printable(message)));
    lines.try_for_each(|line| writeln!(out, "    {line}"))
}
