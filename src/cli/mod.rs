//! The command line: flags in, wiring, an exit code out.

mod check;
mod demo;
mod flags;
mod input;
mod logging;
mod policy;
mod report;
mod serve;
mod values;

use std::{
    io::{self, Write},
    num::NonZeroU16,
    process::ExitCode,
};

use clap::{
    Arg, ArgAction, CommandFactory, FromArgMatches, Parser, Subcommand,
    error::{ContextKind, ErrorKind},
};
use tracing::Level;

/// The exit code for "could not do the job", as for a mistake in the flags.
const FAILED: u8 = 2;

/// Screens Stellar transactions before they reach Horizon
#[derive(Parser)]
#[command(name = "horizon-guard", version, max_term_width = 100)]
#[command(after_help = "New here? Run `horizon-guard demo`.")]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    logging: logging::Flags,
}

#[derive(Subcommand)]
enum Command {
    /// Run the proxy in front of a Horizon
    Serve(serve::Flags),
    /// Run the proxy offline, with a sample directory and a stand-in Horizon
    Demo(demo::Flags),
    /// Screen envelopes without sending them
    #[command(
        after_help = "Exit code: 0 if none is rejected, 1 if some are, 2 if some could not be screened."
    )]
    Check(check::Flags),
    /// Check a policy file, or print a built-in one
    #[command(subcommand)]
    Policy(policy::Command),
}

/// The `horizon-guard` binary's `main`.
pub fn run_command_line() -> ExitCode {
    let Cli { command, logging } = parse().unwrap_or_else(|error| error.exit());
    let serving = matches!(command, Command::Serve(_) | Command::Demo(_));
    logging.start(if serving { Level::INFO } else { Level::WARN });
    let outcome = match command {
        Command::Serve(flags) => on_runtime(flags.proxy.workers, serve::run(flags)),
        Command::Demo(flags) => on_runtime(flags.proxy.workers, demo::run(flags)),
        Command::Check(flags) => on_runtime(Some(NonZeroU16::MIN), check::run(flags)),
        Command::Policy(command) => policy::run(command),
    };
    outcome.unwrap_or_else(|error| {
        let reader_left = error.downcast_ref::<io::Error>().map(io::Error::kind)
            == Some(io::ErrorKind::BrokenPipe);
        if logging.is_json() {
            tracing::error!("{error:#}");
        } else if !reader_left {
            writeln!(io::stderr(), "error: {error:#}").ok();
        }
        ExitCode::from(FAILED)
    })
}

fn parse() -> Result<Cli, clap::Error> {
    let matches = with_environment(Cli::command()).try_get_matches().map_err(|error| {
        // A header that lost its quotes leaves its key as a stray word, which must not be echoed.
        let stray = error.get(ContextKind::InvalidArg).map(ToString::to_string);
        if error.kind() == ErrorKind::UnknownArgument && stray.is_some_and(|w| !w.starts_with('-'))
        {
            let message = "a value stands without a flag; put quotes around a value with spaces";
            return Cli::command().error(ErrorKind::UnknownArgument, message);
        }
        error
    })?;
    Cli::from_arg_matches(&matches)
}

/// Makes every flag an environment variable too, so that none can be forgotten.
fn with_environment(command: clap::Command) -> clap::Command {
    let add_variable = |flag: Arg| {
        let Some(long) = flag.get_long() else { return flag };
        let name = format!("HORIZON_GUARD_{}", long.to_uppercase().replace('-', "_"));
        // A variable cannot repeat, so it holds a list.
        let is_list =
            matches!(flag.get_action(), ArgAction::Append) && std::env::var_os(&name).is_some();
        let delimiter = flag.get_value_delimiter().or(is_list.then_some(','));
        flag.env(name).hide_env_values(true).value_delimiter(delimiter)
    };
    command.mut_args(add_variable).mut_subcommands(with_environment)
}

fn on_runtime(
    workers: Option<NonZeroU16>,
    work: impl Future<Output = anyhow::Result<ExitCode>>,
) -> anyhow::Result<ExitCode> {
    let mut builder = tokio::runtime::Builder::new_multi_thread();
    if let Some(workers) = workers {
        builder.worker_threads(workers.get().into());
    }
    let runtime = builder.enable_all().build()?;
    let outcome = runtime.block_on(work);
    // A name look-up or a file read that hangs must not keep the process alive.
    runtime.shutdown_background();
    outcome
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_flag_is_in_the_reference_and_has_a_variable() {
        let reference = include_str!("../../docs/flags.md");
        let command = with_environment(Cli::command());
        command.clone().debug_assert();
        let flags = command.get_subcommands().flat_map(|c| c.get_arguments());
        for flag in flags.chain(command.get_arguments()).filter(|flag| !flag.is_positional()) {
            let long = flag.get_long().unwrap();
            assert!(
                reference.contains(&format!("| `--{long}")),
                "--{long} is not in docs/flags.md"
            );
            assert!(flag.get_env().is_some() && flag.is_hide_env_values_set(), "--{long}");
        }
    }
}
