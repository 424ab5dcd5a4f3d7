//! `horizon-guard policy`

use std::io::{self, Write};

use clap::Subcommand;

use crate::{
    gate::read_policy,
    policy::{BUILTIN_NAMES, builtin_text},
};

/// The subcommands of `policy`.
#[derive(Subcommand)]
pub(super) enum Command {
    /// Validate a policy: exit 0 if it is valid, 2 if not
    Check {
        /// A TOML file, or the name of a built-in policy
        file: String,
    },
    /// Print a built-in policy, as a start for your own
    Show {
        #[arg(value_parser = BUILTIN_NAMES, default_value = "default")]
        name: String,
    },
}

pub(super) fn run(command: Command) -> anyhow::Result<()> {
    match command {
        Command::Show { name } => {
            write!(io::stdout(), "{}", builtin_text(&name).unwrap_or_default())?
        }
        Command::Check { file } => {
            let (policy, warnings) = read_policy(&file)?;
            for warning in &warnings {
                writeln!(io::stderr(), "warning: {warning}\n")?;
            }
            let rules = super::report::counted(policy.rules.len(), "rule");
            let exceptions = super::report::counted(policy.exceptions.len(), "exception");
            writeln!(io::stdout(), "{file} is valid: {rules}, {exceptions}")?;
            let lacking = policy.lacks_checks_of(&read_policy("default")?.0);
            if !lacking.is_empty() {
                writeln!(
                    io::stderr(),
                    "note: it has no rule for these checks: {}\n  \
                     = help: copy their rules from: horizon-guard policy show default",
                    lacking.join(", ")
                )?;
            }
        }
    }
    Ok(())
}
