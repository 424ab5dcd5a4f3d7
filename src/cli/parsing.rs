//! From arguments and environment variables to a command.

use std::{env, path::Path};

use clap::{
    Arg, ArgAction, Command, CommandFactory, FromArgMatches,
    error::{ContextKind, ErrorKind},
    parser::ValueSource,
};

use super::{Cli, variables};

/// Also gives warnings of variables that have no effect, since a lost list stops nothing.
pub(super) fn parse() -> Result<(Cli, Vec<String>), clap::Error> {
    let command = with_environment(Cli::command());
    let matches = command.clone().try_get_matches().map_err(without_stray_word)?;
    let names = env::vars_os().filter_map(|(name, _)| name.into_string().ok());
    let mut warnings = variables::unknown(&command, names);
    if let Some((name, given)) = matches.subcommand() {
        let flags = command.find_subcommand(name).into_iter().flat_map(Command::get_arguments);
        let source = |flag: &Arg| given.value_source(flag.get_id().as_str());
        let typed = flags.filter(|flag| {
            has_list_variable(flag) && source(flag) == Some(ValueSource::CommandLine)
        });
        let replaced =
            |name| format!("the flag on the command line replaces all that {name} names");
        warnings.extend(typed.filter_map(variable).map(replaced));
    }
    Ok((Cli::from_arg_matches(&matches)?, warnings))
}

/// Makes every flag an environment variable too, so that none can be forgotten.
fn with_environment(command: Command) -> Command {
    let add_variable = |flag: Arg| {
        let Some(name) = variable(&flag) else { return flag };
        let is_list = has_list_variable(&flag) && !holds_one_value(&name);
        let delimiter = flag.get_value_delimiter().or(is_list.then_some(','));
        flag.env(name).hide_env_values(true).value_delimiter(delimiter)
    };
    command.mut_args(add_variable).mut_subcommands(with_environment)
}

fn variable(flag: &Arg) -> Option<String> {
    Some(format!("{}{}", variables::PREFIX, flag.get_long()?.to_uppercase().replace('-', "_")))
}

/// A variable cannot repeat as its flag does, so it holds a list.
fn has_list_variable(flag: &Arg) -> bool {
    matches!(flag.get_action(), ArgAction::Append) && variable(flag).and_then(env::var_os).is_some()
}

/// Released set-ups rely on the one value of these variables staying whole, even if it has a comma.
fn holds_one_value(variable: &str) -> bool {
    let value = env::var(variable).unwrap_or_default();
    match variable.strip_prefix(variables::PREFIX) {
        Some("RPC") => value.matches("://").count() == 1,
        Some("BLOCKED_DOMAINS") => Path::new(&value).exists(),
        _ => false,
    }
}

/// A header that lost its quotes, or a URL that lost its flag, would be echoed with its key.
fn without_stray_word(error: clap::Error) -> clap::Error {
    let word = |kind| error.get(kind).map(ToString::to_string).unwrap_or_default();
    let is_stray = match error.kind() {
        ErrorKind::UnknownArgument => !word(ContextKind::InvalidArg).starts_with('-'),
        ErrorKind::InvalidSubcommand => word(ContextKind::InvalidSubcommand).contains('/'),
        _ => false,
    };
    let message = "a value stands without its flag; put quotes around a value with spaces";
    if is_stray { Cli::command().error(ErrorKind::UnknownArgument, message) } else { error }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mistyped_variable_gets_a_suggestion() {
        let command = with_environment(Cli::command());
        let warn = |name: &str| variables::unknown(&command, [name.to_owned()].into_iter()).pop();
        for (typed, meant) in [
            ("HORIZON_GUARD_POLCY", "_POLICY?"),
            ("HORIZON_GUARD_LISTS", "_LIST?"),
            ("HORIZON_GUARD_DATA-DIR", "_DATA_DIR?"),
            ("horizon_guard_policy", "_POLICY?"),
            ("HORIZON_GUARD_XYZZY", "variables"),
        ] {
            assert!(warn(typed).unwrap().ends_with(meant), "{:?}", warn(typed));
        }
        let injected = ["SERVICE_HOST", "PORT", "PORT_8800_TCP_ADDR", "DB_SERVICE_PORT_ADMIN"];
        for quiet in injected.into_iter().chain(["ADMIN", "LOG_LEVEL", "RPC"]) {
            assert_eq!(warn(&format!("HORIZON_GUARD_{quiet}")), None);
        }
        assert_eq!(warn("PATH"), None);
    }

    #[test]
    fn every_flag_has_a_variable() {
        let command = with_environment(Cli::command());
        command.clone().debug_assert();
        let commands = command.get_subcommands().flat_map(|c| c.get_subcommands().chain([c]));
        let flags = commands.flat_map(|c| c.get_arguments());
        for flag in flags.chain(command.get_arguments()).filter(|flag| !flag.is_positional()) {
            assert!(flag.get_env().is_some(), "{flag}");
            assert!(flag.is_hide_env_values_set(), "{flag}");
        }
    }
}
