//! From arguments, environment variables and `--config` to a command. They win in that order.

use std::{env, ffi::OsString, path::PathBuf};

use clap::{
    Arg, ArgAction, ArgMatches, Command, CommandFactory, FromArgMatches,
    error::{ContextKind, ErrorKind},
    parser::ValueSource,
};

use super::{
    Cli, config, config::SettingsFile, keys::KEY_POLICY, proposal_flags::PROPOSAL_HEADING,
    variables,
};

/// Also gives warnings of settings that have no effect, since a lost list stops nothing.
pub(super) fn parse() -> Result<(Cli, Vec<String>), clap::Error> {
    let command = program();
    let mut arguments = Vec::from_iter(env::args_os());
    let names = env::vars_os().filter_map(|(name, _)| name.into_string().ok());
    let mut warnings = variables::unknown(&command, names);

    // What is required may be missing so far. Any other error comes up again below.
    let typed = Cli::command().ignore_errors(true).try_get_matches_from(&arguments);
    if let Ok(typed) = typed {
        let more = configured(&command, &typed, &mut warnings);
        let more = more.map_err(|error| clap::Error::raw(ErrorKind::Io, format!("{error:#}\n")))?;
        let end_of_flags = arguments.iter().position(|one| one == "--").unwrap_or(arguments.len());
        arguments.splice(end_of_flags..end_of_flags, more.into_iter().map(OsString::from));
    }
    let matches = command.try_get_matches_from(arguments).map_err(without_stray_word)?;
    Ok((Cli::from_arg_matches(&matches)?, warnings))
}

pub(super) fn program() -> Command {
    with_environment(Cli::command())
}

/// The arguments that `--config` adds to those that were `typed`.
fn configured(
    program: &Command,
    mut typed: &ArgMatches,
    warnings: &mut Vec<String>,
) -> anyhow::Result<Vec<String>> {
    let mut command = program;
    while let Some((name, matches)) = typed.subcommand()
        && let Some(inner) = command.find_subcommand(name)
    {
        command = inner;
        typed = matches;
    }
    if command.has_subcommands() {
        return Ok(Vec::new());
    }
    let flags = || command.get_arguments().chain(program.get_arguments());
    let path = typed.get_one::<PathBuf>(config::FLAG).cloned();
    let path = path.or_else(|| {
        Some(value_of_variable(flags().find(|flag| flag.get_id() == config::FLAG)?)?.into())
    });
    let config = path.map(|path| SettingsFile::read(&path, program)).transpose()?;

    let mut arguments = Vec::new();
    for flag in flags() {
        let Some((long, name)) = flag.get_long().zip(variable(flag)) else { continue };
        let is_typed = typed.value_source(flag.get_id().as_str()) == Some(ValueSource::CommandLine);
        if is_typed && has_list_variable(flag) {
            warnings.push(format!("the flag on the command line replaces all that {name} names"));
        }
        let Some(config) = &config else { continue };
        if !is_typed && value_of_variable(flag).is_none() {
            arguments.extend(config.arguments_for(flag)?);
        } else if config.sets(flag) && matches!(flag.get_action(), ArgAction::Append) {
            let winner = if is_typed { format!("--{long}") } else { name };
            warnings.push(format!("{winner} replaces all that `{long}` names in --config"));
        }
    }
    Ok(arguments)
}

/// An unset `${NAME}` leaves an empty one, which must not turn off what the file turns on.
fn value_of_variable(flag: &Arg) -> Option<OsString> {
    variable(flag).and_then(env::var_os).filter(|value| !value.is_empty())
}

/// Makes every flag an environment variable too, so that none can be forgotten.
fn with_environment(command: Command) -> Command {
    let add_variable = |flag: Arg| {
        let Some(name) = variable(&flag) else { return flag };
        let delimiter = flag.get_value_delimiter().or(has_list_variable(&flag).then_some(','));
        flag.env(name).hide_env_values(true).value_delimiter(delimiter)
    };
    command.mut_args(add_variable).mut_subcommands(with_environment)
}

fn variable(flag: &Arg) -> Option<String> {
    let is_an_input = flag.get_help_heading() == Some(PROPOSAL_HEADING);
    let long = flag.get_long().filter(|_| flag.get_id() != KEY_POLICY && !is_an_input)?;
    Some(format!("{}{}", variables::PREFIX, long.to_uppercase().replace('-', "_")))
}

/// A variable cannot repeat as its flag does, so it holds a list.
fn has_list_variable(flag: &Arg) -> bool {
    matches!(flag.get_action(), ArgAction::Append) && variable(flag).and_then(env::var_os).is_some()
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
    fn every_setting_has_a_variable() {
        let command = with_environment(Cli::command());
        command.clone().debug_assert();
        let commands = command.get_subcommands().flat_map(|c| c.get_subcommands().chain([c]));
        let flags = commands.flat_map(|c| c.get_arguments());
        for flag in flags.chain(command.get_arguments()).filter(|flag| !flag.is_positional()) {
            let name = flag.get_id().as_str();
            let inputs = ["auth", "uri", "address", "asset", "url", "memo", "authorizer"];
            let is_an_input = flag.get_help_heading() == Some(PROPOSAL_HEADING);
            assert!(!is_an_input || inputs.contains(&name), "{name}");
            assert_eq!(flag.get_env().is_none(), name == KEY_POLICY || is_an_input, "{name}");
            assert_eq!(flag.is_hide_env_values_set(), flag.get_env().is_some(), "{name}");
        }
    }
}
