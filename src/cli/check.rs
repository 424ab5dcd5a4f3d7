//! `horizon-guard check`

use std::{
    io::{self, Write},
    process::ExitCode,
    sync::Arc,
};

use clap::{Args, builder::FalseyValueParser};
use futures_util::{StreamExt, stream};
use indicatif::ProgressBar;
use jiff::Timestamp;

use super::{
    FAILED, input, offline,
    proposal_flags::ProposalFlags,
    report::{CheckOutput, CheckResult, Checked, progress},
};
use crate::{
    controls::{ControlState, Controls},
    gate::{Screened, Screener, Unscreened, screened_at_once},
    lists::{BatchInput, BatchItem, BatchSubject},
    policy::Case,
    store::Store,
    support::metrics::Metrics,
    transaction::{Envelope, Network, Proposal},
};

const REJECTED: u8 = 1;

/// From this many items on, there is a progress bar and the report leaves out clean ones.
const LONG_INPUT: usize = 25;

/// What tells how much of each limit is used, and what is approved.
type Stored = (Store, Arc<ControlState>);

/// The flags of `check`.
#[derive(Args)]
pub(super) struct Flags {
    /// Base64 envelopes, addresses, files with either, or - for standard input. A file may be plain
    /// lines, CSV, JSON Lines or an Excel workbook
    #[arg(value_name = "XDR|ADDRESS|FILE|-")]
    inputs: Vec<String>,
    /// Print one verdict on each line, as JSON
    #[arg(long, value_parser = FalseyValueParser::new())]
    json: bool,
    /// Screen under the --client-policy of this name, and not under --policy
    #[arg(long, value_name = "NAME")]
    under: Option<String>,
    /// Do not have --rpc simulate contract calls
    #[arg(long, value_parser = FalseyValueParser::new())]
    no_simulate: bool,
    #[command(flatten)]
    offline: offline::Flags,
    #[command(flatten)]
    proposal: ProposalFlags,
}

/// What screens each input.
struct Checker {
    screener: Screener,
    network: Network,
    stored: Option<Stored>,
    simulates: bool,
}

pub(super) async fn run(mut flags: Flags) -> anyhow::Result<ExitCode> {
    let proposal = flags.proposal.text(&flags.inputs)?;
    let BatchInput { items, report: skipped } = match proposal {
        Some(_) => BatchInput::default(),
        None => input::read(&flags.inputs)?,
    };
    let store = flags.offline.screening.store.open_if_any().await?;
    let (screener, network) = flags.offline.open(flags.under.as_deref()).await?;
    let stored = match store {
        Some(store) => read_store(&screener, store).await?,
        None => None,
    };
    let checker = Checker { screener, network, stored, simulates: !flags.no_simulate };

    let is_long = items.len() >= LONG_INPUT;
    let progress =
        if is_long { progress("screening", items.len() as u64)? } else { ProgressBar::hidden() };
    let mut report = CheckOutput::new(flags.json, is_long, &items);
    if let Some(proposal) = proposal {
        let origin = format!("--{}", proposal.kind.name());
        let outcome = checker.proposal(proposal.read(network)?).await;
        io::stdout().write_all(report.add(&origin, outcome)?.as_bytes())?;
    }
    let mut outcomes = stream::iter(&items)
        .map(async |item| (item, checker.item(item).await))
        .buffered(screened_at_once(&items));
    while let Some((item, outcome)) = outcomes.next().await {
        let text = report.add(&item.origin, outcome)?;
        if !text.is_empty() {
            progress.suspend(|| io::stdout().write_all(text.as_bytes()))?;
        }
        progress.inc(1);
    }
    progress.finish_and_clear();
    io::stdout().write_all(report.summary(&skipped).as_bytes())?;

    Ok(match (report.failed, report.rejected) {
        (1.., _) => ExitCode::from(FAILED),
        (0, 1..) => ExitCode::from(REJECTED),
        (0, 0) => ExitCode::SUCCESS,
    })
}

/// Applies the store's overrides. Gives its counts and approvals, unless they cannot serve.
async fn read_store(screener: &Screener, store: Store) -> anyhow::Result<Option<Stored>> {
    screener.read_overrides(&store).await?;
    let state = Controls::open(store.clone(), Arc::new(Metrics::new()?)).await?.state();
    if !state.scope.serves(&[screener.policies.main.in_force()]) {
        tracing::warn!(
            "no guard has counted for this policy's limits, so each envelope is counted alone; \
             `replay` tries limits on the decision log"
        );
        return Ok(None);
    }
    Ok(Some((store, state)))
}

impl Checker {
    async fn item(&self, item: &BatchItem) -> CheckResult {
        let text = match &item.subject {
            BatchSubject::Envelope(text) => text,
            BatchSubject::Address(key) => {
                let verdict = self.screener.screen_address(key).await;
                return verdict.map(Checked::Address).map_err(|cause| cause.to_string());
            }
            BatchSubject::Unreadable(cause) => return Err(cause.clone()),
        };
        let envelope = text.parse::<Envelope>().map_err(|cause| {
            let other = input::other_reading(&item.origin, text);
            format!("not a transaction envelope{other}: {cause}")
        })?;
        self.proposal(envelope.into()).await
    }

    async fn proposal(&self, proposal: Proposal) -> CheckResult {
        let policy = self.screener.policies.main.in_force();
        let case = Case::of_proposal(proposal, self.network, policy, Timestamp::now());
        let screened = self.screener.inspect(case, self.simulates, |case| self.judge(case)).await;
        screened.map(|one| Checked::Envelope(Box::new(one))).map_err(|cause| cause.to_string())
    }

    async fn judge(&self, case: Case) -> Result<Screened, Unscreened> {
        let mut screened = self.screener.screen_case(case).await?;
        if let Some((store, settings)) = &self.stored {
            screened.preview(store, &settings.scope).await?;
        }
        Ok(screened)
    }
}
