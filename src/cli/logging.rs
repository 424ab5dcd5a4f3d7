//! Logs, to stderr.

use std::io::{self, IsTerminal};

use clap::{Args, ValueEnum};
use tracing::Level;
use tracing_subscriber::{filter::Targets, fmt, prelude::*};

use super::log_line::PlainLine;

#[derive(Args)]
#[group(id = "logging")]
#[command(next_help_heading = "Logs")]
pub(super) struct Flags {
    /// How log lines are written to stderr
    #[arg(long, global = true, value_enum, default_value = "text", value_name = "FORMAT")]
    log_format: Format,
    /// error, warn, info or debug [default: info when serving, otherwise warn]
    #[arg(long, global = true, value_name = "LEVEL")]
    log_level: Option<Level>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    Text,
    Json,
}

impl Flags {
    pub(super) fn is_json(&self) -> bool {
        self.log_format == Format::Json
    }

    pub(super) fn start(&self, default_level: Level) {
        // Dependencies stay silent: their lines may hold URLs and headers.
        let ours =
            Targets::new().with_target("horizon_guard", self.log_level.unwrap_or(default_level));
        let lines =
            fmt::layer().with_writer(io::stderr).with_target(false).log_internal_errors(false);
        let lines = match self.log_format {
            Format::Text if io::stderr().is_terminal() && console::colors_enabled_stderr() => {
                lines.with_ansi(true).boxed()
            }
            Format::Text => lines.event_format(PlainLine).boxed(),
            Format::Json => lines.json().flatten_event(true).with_span_list(false).boxed(),
        };
        // Fails only if the program that embeds this one has its own subscriber, which then stands.
        tracing_subscriber::registry().with(lines).with(ours).try_init().ok();
    }
}
