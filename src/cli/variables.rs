//! Finds environment variables that look like the guard's, and that no flag reads.

use clap::Command;

use crate::policy::closest;

pub(super) const PREFIX: &str = "HORIZON_GUARD_";

/// A warning for each of `names` that is meant for the guard and ignored. One environment may
/// serve several commands, so any command's variable is known.
pub(super) fn unknown(command: &Command, names: impl Iterator<Item = String>) -> Vec<String> {
    let known = variables_of(command);
    let flags = known.iter().filter_map(|name| name.strip_prefix(PREFIX));
    let flags = Vec::from_iter(flags.map(str::to_lowercase));
    let flags = Vec::from_iter(flags.iter().map(String::as_str));
    let warning = |name: String| {
        let usual = name.to_uppercase().replace('-', "_");
        let flag = usual.strip_prefix(PREFIX).filter(|flag| !is_from_kubernetes(flag))?;
        let hint = match closest(flag, &flags) {
            Some(meant) => format!("did you mean {PREFIX}{}?", meant.to_uppercase()),
            None => "--help shows the variables".to_owned(),
        };
        Some(format!("the variable {name} is unknown, and is ignored; {hint}"))
    };
    names.filter(|name| !known.contains(name)).filter_map(warning).collect()
}

fn variables_of(command: &Command) -> Vec<String> {
    let own = command.get_arguments().filter_map(|flag| Some(flag.get_env()?.to_str()?.to_owned()));
    own.chain(command.get_subcommands().flat_map(variables_of)).collect()
}

/// Kubernetes sets these in every pod, for each service whose name starts with `horizon-guard`.
fn is_from_kubernetes(name: &str) -> bool {
    name.ends_with("SERVICE_HOST") || name.split('_').any(|word| word == "PORT")
}
