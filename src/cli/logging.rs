//! Logs, to stderr.

use std::{
    io::{self, IsTerminal},
    sync::Arc,
    time::Duration,
};

use clap::{Args, ValueEnum};
use tracing::Level;
use tracing_subscriber::{filter::Targets, fmt, fmt::writer::BoxMakeWriter, prelude::*};

use super::log_fields;
use crate::{store::decisions::MIGRATION_PROGRESS, support::log_output::LogOutput};

/// How long the last lines may keep a guard from exiting.
const EXIT_TIMEOUT: Duration = Duration::from_secs(3);

/// The flags for logs, which every command has.
#[derive(Args)]
#[group(id = "logging")]
#[command(next_help_heading = "Logs")]
pub(super) struct Flags {
    /// How log lines are written to stderr: text or json
    #[arg(long, global = true, value_enum, default_value = "text", value_name = "FORMAT")]
    log_format: Format,
    /// The least severe level to log: error, warn, info or debug. Decisions are logged at info
    /// [default: info when serving, and otherwise warn]
    #[arg(long, global = true, value_name = "LEVEL")]
    log_level: Option<Level>,
}

/// The values of `--log-format`.
#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    Text,
    Json,
}

/// The log of this process, once it has started.
pub(super) struct Log(Option<Arc<LogOutput>>);

impl Log {
    pub(super) fn flush(&self) {
        if let Some(output) = &self.0 {
            output.wait_until_written(EXIT_TIMEOUT);
        }
    }
}

impl Flags {
    pub(super) fn is_json(&self) -> bool {
        self.log_format == Format::Json
    }

    /// A guard that serves must not wait for whoever reads its log. Any other command may.
    pub(super) fn start(&self, is_serving: bool) -> Log {
        let default_level = if is_serving { Level::INFO } else { Level::WARN };
        let output = is_serving.then(LogOutput::stderr).and_then(Result::ok);
        let writer =
            output.clone().map_or_else(|| BoxMakeWriter::new(io::stderr), BoxMakeWriter::new);
        // Dependencies stay silent: their lines may hold URLs and headers.
        let ours = Targets::new()
            .with_target("horizon_guard", self.log_level.unwrap_or(default_level))
            .with_target(MIGRATION_PROGRESS, self.log_level.unwrap_or(Level::INFO));
        let lines = fmt::layer().with_writer(writer).with_target(false).log_internal_errors(false);
        let lines = match self.log_format {
            Format::Text => {
                let has_colours = io::stderr().is_terminal() && console::colors_enabled_stderr();
                lines.with_ansi(has_colours).fmt_fields(log_fields::escaped()).boxed()
            }
            Format::Json => lines.json().flatten_event(true).with_span_list(false).boxed(),
        };
        // Fails only if the program that embeds this one has its own subscriber, which then stands.
        tracing_subscriber::registry().with(lines).with(ours).try_init().ok();
        Log(output)
    }
}
