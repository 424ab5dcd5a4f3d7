//! `horizon-guard decisions`

use std::{
    io::{self, BufWriter, Write},
    num::NonZeroUsize,
    pin::pin,
    process::ExitCode,
};

use clap::{Args, ValueEnum};
use futures_util::TryStreamExt;
use jiff::Timestamp;

use super::{report, store::StoreFlags, values};
use crate::{
    decision_log::{Filter, Record, Records, export::Format},
    directory::Order,
    policy::Decision,
    store::Page,
    support::text::printable,
    transaction::{Address, TransactionHash},
};

const SHOWN: usize = 20;

/// The flags of `decisions`.
#[derive(Args)]
pub(super) struct Flags {
    /// text shows the newest decisions first. jsonl and csv export the oldest first
    #[arg(long, value_enum, default_value = "text")]
    format: Output,
    /// The largest number of decisions to print [default: 20 as text, and otherwise all]
    #[arg(long, value_name = "N")]
    limit: Option<NonZeroUsize>,
    #[command(flatten)]
    filter: FilterFlags,
    #[command(flatten)]
    store: StoreFlags,
}

/// The values of `--format`.
#[derive(Clone, Copy, ValueEnum)]
enum Output {
    Text,
    Jsonl,
    Csv,
}

/// The flags that choose decisions from the log.
#[derive(Args)]
#[command(next_help_heading = "Which decisions")]
pub(super) struct FilterFlags {
    /// Only the transaction with this hash, which may also be the hash of its fee bump
    #[arg(long, value_name = "HEX")]
    hash: Option<TransactionHash>,
    /// Only transactions that have this address as a party, in any role
    #[arg(long, value_parser = values::Secret(str::parse::<Address>))]
    address: Option<Address>,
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

impl From<&FilterFlags> for Filter {
    fn from(&FilterFlags { hash, address, decision, since, until }: &FilterFlags) -> Self {
        Self { hash, address, decision, since, until }
    }
}

pub(super) async fn run(flags: Flags) -> anyhow::Result<ExitCode> {
    let log = Records::new(flags.store.open_existing().await?);
    let (filter, limit) = (Filter::from(&flags.filter), flags.limit.map(NonZeroUsize::get));
    let mut out = BufWriter::new(io::stdout());
    let format = match flags.format {
        Output::Jsonl => Format::Jsonl,
        Output::Csv => Format::Csv,
        Output::Text => {
            let page = Page { order: Order::Desc, limit: limit.unwrap_or(SHOWN), cursor: None };
            let (mut records, mut count) = (pin!(log.stream(filter, page)), 0);
            while let Some(record) = records.try_next().await? {
                describe(&mut out, &record)?;
                count += 1;
            }
            let more = if count == page.limit { "; raise --limit for any older ones" } else { "" };
            writeln!(out, "{}{more}.", report::counted(count, "decision"))?;
            return Ok(out.flush().map(|()| ExitCode::SUCCESS)?);
        }
    };
    let page = Page { limit: limit.unwrap_or(usize::MAX), ..Page::ALL };
    let mut records = pin!(log.stream(filter, page));
    out.write_all(&format.heading()?)?;
    while let Some(record) = records.try_next().await? {
        out.write_all(&format.line(&record)?)?;
    }
    Ok(out.flush().map(|()| ExitCode::SUCCESS)?)
}

fn describe(out: &mut impl Write, record: &Record) -> io::Result<()> {
    let Record { time, decision, hash, upstream, .. } = record;
    writeln!(out, "{time:.0}  {:8}  {hash}  {}", report::label(*decision), upstream.outcome)?;
    let mut messages: Vec<_> = record.of_findings("message").collect();
    messages.dedup();
    messages.iter().try_for_each(|message| writeln!(out, "    {}", printable(message)))
}
