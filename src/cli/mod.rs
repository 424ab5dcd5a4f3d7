//! The command line: flags in, wiring, an exit code out.

mod approvals;
mod check;
mod config;
mod cosigner;
mod cosigner_flags;
mod decisions;
mod demo;
mod deposits;
mod flags;
mod freeze;
mod input;
mod keys;
mod listing;
mod log_fields;
mod logging;
mod offline;
mod parsing;
mod policy;
mod proposal_flags;
mod replay;
mod report;
mod rescan;
mod serve;
mod services;
mod store;
mod store_commands;
mod values;
mod variables;

#[cfg(test)]
mod reference_tests;

use std::{
    io::{self, Write},
    num::NonZeroU16,
    path::PathBuf,
    process::{ExitCode, Termination},
};

use clap::{CommandFactory, Parser, Subcommand};
use clap_complete::Shell;
use tokio::runtime::Builder;

/// The exit code for "could not do the job", as for a mistake in the flags.
const FAILED: u8 = 2;

/// Screens Stellar transactions before they reach Horizon
#[derive(Parser)]
#[command(name = "horizon-guard", version, max_term_width = 100)]
#[command(after_help = "New here? Run `horizon-guard demo`.")]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// A TOML file whose keys are the names of flags. Each command takes the keys that it has flags
    /// for. A flag or a variable wins over the file
    #[arg(long, global = true, value_name = "FILE")]
    config: Option<PathBuf>,
    #[command(flatten)]
    logging: logging::Flags,
}

/// The commands.
#[derive(Subcommand)]
enum Command {
    /// Run the guard in front of Horizon, Stellar RPC or both
    Serve(serve::Flags),
    /// Run the guard offline, with a sample directory and a simulated Horizon
    Demo(demo::Flags),
    /// Screen envelopes or addresses without sending anything
    #[command(after_help = "Exit 0: none rejected. 1: some rejected. 2: could not screen.")]
    Check(check::Flags),
    /// Check a policy file, or print a built-in one
    #[command(subcommand)]
    Policy(policy::Command),
    /// Create, list and revoke API keys
    #[command(subcommand)]
    Keys(keys::Command),
    /// Review the payments that wait for approval, and vote on them
    #[command(subcommand)]
    Approvals(approvals::Command),
    /// Make the guard a signer of an account, so that the ledger enforces the policy
    #[command(subcommand)]
    Cosigner(cosigner::Command),
    /// Stop all submissions, or those of one address, on every replica
    Freeze(freeze::Flags),
    /// Lift a freeze
    Unfreeze(freeze::Flags),
    /// Search or export the decision log
    Decisions(decisions::Flags),
    /// Search or export the deposits to the watched addresses
    Deposits(deposits::Flags),
    /// Read ledgers again, record the deposits that were missed, and close the gaps
    #[command(after_help = "Exit 0: all were read. 1: some were not read in full. 2: failed.")]
    Rescan(rescan::Flags),
    /// Show what another policy, or today's lists, would change about recorded decisions
    Replay(replay::Flags),
    /// Back up the store, restore it, or move it from SQLite to PostgreSQL
    #[command(subcommand)]
    Store(store_commands::Command),
    /// Print the completions for a shell
    Completions { shell: Shell },
}

/// The `horizon-guard` binary's `main`.
pub fn run_command_line() -> ExitCode {
    let (Cli { command, config: _, logging }, warnings) =
        parsing::parse().unwrap_or_else(|error| error.exit());
    let serving = matches!(command, Command::Serve(_) | Command::Demo(_));
    let log = logging.start(serving);
    warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
    let outcome = match command {
        Command::Serve(flags) => on_runtime(flags.proxy.workers, serve::run(flags)),
        Command::Demo(flags) => on_runtime(flags.proxy.workers, demo::run(flags)),
        Command::Check(flags) => on_one_thread(check::run(flags)),
        Command::Keys(command) => on_one_thread(keys::run(command)),
        Command::Approvals(command) => on_one_thread(approvals::run(command)),
        Command::Cosigner(command) => on_one_thread(cosigner::run(command)),
        Command::Freeze(flags) => on_one_thread(freeze::run(flags, true)),
        Command::Unfreeze(flags) => on_one_thread(freeze::run(flags, false)),
        Command::Decisions(flags) => on_one_thread(decisions::run(flags)),
        Command::Deposits(flags) => on_one_thread(deposits::run(flags)),
        Command::Rescan(flags) => on_one_thread(rescan::run(flags)),
        Command::Replay(flags) => on_one_thread(replay::run(flags)),
        Command::Store(command) => on_one_thread(store_commands::run(command)),
        Command::Completions { shell } => completions(shell),
        Command::Policy(command) => policy::run(command).map(Termination::report),
    };
    log.flush();
    outcome.unwrap_or_else(|error| {
        let reader_left = error.downcast_ref::<io::Error>().map(io::Error::kind)
            == Some(io::ErrorKind::BrokenPipe);
        if logging.is_json() {
            tracing::error!("{error:#}");
            log.flush();
        } else if !reader_left {
            writeln!(io::stderr(), "error: {error:#}").ok();
        }
        ExitCode::from(FAILED)
    })
}

/// Whether `text` would pass as the file of `--config`, and if not, why.
#[cfg(any(fuzzing, test))]
pub(crate) fn complaints_about_config(text: &str) -> Vec<crate::policy::Diagnostic> {
    thread_local!(static PROGRAM: clap::Command = parsing::program());
    PROGRAM.with(|program| config::parse(text, program).err().unwrap_or_default())
}

fn completions(shell: Shell) -> anyhow::Result<ExitCode> {
    // Into memory, since the generator panics if a write fails.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "horizon-guard", &mut script);
    Ok(io::stdout().write_all(&script).map(|()| ExitCode::SUCCESS)?)
}

fn on_one_thread(
    work: impl Future<Output = anyhow::Result<impl Termination>>,
) -> anyhow::Result<ExitCode> {
    on_runtime(Some(NonZeroU16::MIN), work)
}

fn on_runtime(
    workers: Option<NonZeroU16>,
    work: impl Future<Output = anyhow::Result<impl Termination>>,
) -> anyhow::Result<ExitCode> {
    let mut builder = match workers {
        // Spares the hand-overs between threads.
        Some(NonZeroU16::MIN) => Builder::new_current_thread(),
        _ => Builder::new_multi_thread(),
    };
    if let Some(workers) = workers {
        builder.worker_threads(workers.get().into());
    }
    let runtime = builder.enable_all().build()?;
    let outcome = runtime.block_on(work);
    // A name look-up or a file read that hangs must not keep the process alive.
    runtime.shutdown_background();
    outcome.map(Termination::report)
}
