//! `horizon-guard decisions`

use std::{
    io::{self, BufWriter, IsTerminal, Write},
    num::NonZeroUsize,
    pin::pin,
    process::ExitCode,
};

use anyhow::bail;
use clap::{Args, ValueEnum};
use futures_util::TryStreamExt;
use jiff::Timestamp;

use super::{report, store::StoreFlags, values};
use crate::{
    decision_log::{Filter, Record, Records, export::Format},
    directory::{Order, Snapshot},
    policy::Decision,
    store::Page,
    support::text::{once_each, printable},
    transaction::{Address, Described, TransactionHash},
};

const SHOWN: usize = 20;

/// The flags of `decisions`.
#[derive(Args)]
pub(super) struct Flags {
    /// text shows the newest decisions first. jsonl, csv and xlsx export the oldest first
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
    Xlsx,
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
        Output::Xlsx if io::stdout().is_terminal() => {
            bail!("a workbook is not text, so send it to a file: add > decisions.xlsx")
        }
        Output::Xlsx => Format::Xlsx,
        Output::Text => {
            list(&log, filter, limit.unwrap_or(SHOWN), &mut out).await?;
            return Ok(out.flush().map(|()| ExitCode::SUCCESS)?);
        }
    };
    let page = Page { limit: limit.unwrap_or(usize::MAX), ..Page::ALL };
    let mut file = format.write(log.described_pages(filter, page, Snapshot::default())).await?;
    while let Some(piece) = file.try_next().await? {
        out.write_all(&piece)?;
    }
    Ok(out.flush().map(|()| ExitCode::SUCCESS)?)
}

async fn list(
    log: &Records,
    filter: Filter,
    limit: usize,
    out: &mut impl Write,
) -> anyhow::Result<()> {
    let page = Page { order: Order::Desc, limit, cursor: None };
    let (mut pages, mut count) = (pin!(log.described_pages(filter, page, Snapshot::default())), 0);
    while let Some(records) = pages.try_next().await? {
        records.iter().try_for_each(|record| describe(out, record))?;
        count += records.len();
    }
    let more = if count == limit { "; raise --limit for any older ones" } else { "" };
    Ok(writeln!(out, "{}{more}.", report::counted(count, "decision"))?)
}

fn describe(
    out: &mut impl Write,
    Described { subject, description }: &Described<Record>,
) -> io::Result<()> {
    let Record { time, decision, hash, upstream, .. } = subject;
    writeln!(out, "{time:.0}  {:8}  {hash}  {}", report::label(*decision), upstream.outcome)?;
    let effects = description.iter().flat_map(report::effects);
    let findings = once_each(subject.of_findings("message"));
    let mut lines = effects.chain(findings.iter().map(|message| printable(message)));
    lines.try_for_each(|line| writeln!(out, "    {line}"))
}
