//! `horizon-guard replay`

mod windows;

use std::{
    collections::BTreeMap,
    io::{self, Write},
    pin::pin,
    process::ExitCode,
};

use anyhow::Context;
use clap::{Args, builder::FalseyValueParser};
use futures_util::{StreamExt, TryStreamExt, stream};
use serde_json::json;

use self::windows::Windows;
use super::{
    FAILED,
    decisions::FilterFlags,
    offline,
    report::{counted, label, progress},
};
use crate::{
    decision_log::{DecisionFilter, Record, Records},
    gate::{ENVELOPES_AT_ONCE, Screened, Screener},
    policy::{Decision, Finding, Verdict},
    store::{self, Page},
    support::text::{once_each, printable},
    transaction::Envelope,
};

/// The flags of `replay`.
#[derive(Args)]
pub(super) struct Flags {
    /// Print one change on each line, as JSON
    #[arg(long, value_parser = FalseyValueParser::new())]
    json: bool,
    #[command(flatten)]
    offline: offline::Flags,
    #[command(flatten)]
    filter: FilterFlags,
}

/// The counts for the summary of a replay.
#[derive(Default)]
struct Tally {
    replayed: usize,
    /// By the decision then, and now.
    changes: BTreeMap<(Decision, Decision), usize>,
    /// Those of the changes that approvers could lift.
    held: usize,
    failed: usize,
}

pub(super) async fn run(mut flags: Flags) -> anyhow::Result<ExitCode> {
    let (store, screener, _) = flags.offline.open_with_store().await?;

    let log = Records::new(store);
    // A running guard keeps adding to the record.
    let filter = DecisionFilter::from(&flags.filter);
    let filter = DecisionFilter { until: filter.until.or(Some(jiff::Timestamp::now())), ..filter };
    let mut windows = Windows::new(&screener.policies.all());
    // A window holds what came before the first decision, and what the filter leaves out.
    let read = windows.longest().map_or(filter, |window| DecisionFilter {
        since: filter.since.and_then(|since| since.checked_sub(window).ok()),
        until: filter.until,
        ..DecisionFilter::default()
    });
    let progress = progress("screening", log.count(&read).await?)?;
    let pages = log.pages(read, Page::ALL);
    let records = pages.map_ok(|page| stream::iter(page).map(store::Result::Ok)).try_flatten();
    let replays = records.map_ok(|record| async {
        let screened = screen(&screener, &record).await;
        Ok((record, screened))
    });
    let mut replays = pin!(replays.try_buffered(ENVELOPES_AT_ONCE));
    let mut tally = Tally::default();
    while let Some((record, screened)) = replays.try_next().await? {
        progress.inc(1);
        if record.is_beyond_policies() {
            continue;
        }
        let is_shown = filter.matches(&record);
        let verdict = screened.and_then(|screened| windows.judge(&record, screened, is_shown));
        if is_shown && let Some(text) = tally.add(&record, verdict, flags.json) {
            progress.suspend(|| writeln!(io::stdout(), "{text}"))?;
        }
    }
    progress.finish_and_clear();

    let out: &mut dyn Write = if flags.json { &mut io::stderr() } else { &mut io::stdout() };
    let sources = screener.policies.slots().map(|slot| slot.source.as_str());
    tally.summarise(out, &Vec::from_iter(sources).join(", "))?;
    windows.summarise(out)?;
    if !flags.offline.asks_the_ledger() {
        writeln!(
            out,
            "Without --horizon or --rpc, the ledger was not asked for accounts' memo flags, signers \
             and home domains, or who is behind claimable balances and liquidity pools."
        )?;
    }
    Ok(if tally.failed == 0 { ExitCode::SUCCESS } else { ExitCode::from(FAILED) })
}

async fn screen(screener: &Screener, record: &Record) -> anyhow::Result<Screened> {
    let envelope: Envelope = record.details.envelope_xdr.parse()?;
    let name = record.details.client_policy.as_deref();
    let policy = screener.policies.select(name).with_context(|| {
        format!(
            "its key had a policy of its own; give --client-policy {}=FILE",
            name.unwrap_or_default()
        )
    })?;
    Ok(screener.screen(envelope, record.details.network_id, policy.in_force()).await?)
}

impl Tally {
    /// Gives the text for a change or a failure. A finding that the record lacks is a change, since
    /// under `monitor` the decision may stay the same.
    fn add(
        &mut self,
        record: &Record,
        verdict: anyhow::Result<Verdict>,
        json: bool,
    ) -> Option<String> {
        let Record { id, time, hash, decision: before, upstream, .. } = record;
        self.replayed += 1;
        let verdict = match verdict {
            Ok(verdict) => verdict,
            Err(error) => {
                self.failed += 1;
                let text = format!("{time:.0}  {hash}  could not be screened: {error}");
                let object = json!({"id": id, "hash": hash, "error": error.to_string()});
                return Some(if json { object.to_string() } else { text });
            }
        };
        let is_new = |finding: &&Finding| finding.among(&record.details.findings).next().is_none();
        let is_same = verdict.decision == *before;
        let told: Vec<_> = verdict.findings.iter().filter(|f| !is_same || is_new(f)).collect();
        if is_same && told.is_empty() {
            return None;
        }
        *self.changes.entry((*before, verdict.decision)).or_default() += 1;
        let is_held = verdict.hold().is_some();
        self.held += usize::from(is_held);
        if json {
            let outcome = upstream.outcome;
            let change = json!({
                "id": id, "time": time, "hash": hash, "outcome": outcome,
                "before": before, "after": verdict, "held": is_held,
            });
            return Some(change.to_string());
        }
        let lines = once_each(told.iter().map(|finding| finding.message.as_str()));
        let lines = Vec::from_iter(lines.iter().map(|line| format!("\n    {}", printable(line))));
        let before = label(*before);
        let after = label(verdict.decision);
        let held = if is_held { ", held for approval" } else { "" };
        Some(format!(
            "{time:.0}  {before} → {after}{held}  {hash}  {}{}",
            upstream.outcome,
            lines.concat()
        ))
    }

    fn summarise(&self, out: &mut dyn Write, policy: &str) -> io::Result<()> {
        let total = counted(self.replayed, "decision");
        let changed = self.changes.values().sum::<usize>();
        writeln!(
            out,
            "\n{total} replayed under {policy}: {changed} would change. Nothing was sent."
        )?;
        for ((before, after), count) in &self.changes {
            let note = if before == after { ", with new findings" } else { "" };
            writeln!(out, "{count:>8}  {before} → {after}{note}")?;
        }
        if self.held > 0 {
            writeln!(out, "{:>8}  of the rejections would be held for approval", self.held)?;
        }
        if self.failed > 0 {
            writeln!(out, "{:>8}  could not be screened", self.failed)?;
        }
        Ok(())
    }
}
