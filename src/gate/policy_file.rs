//! Finds a policy by name or path.

use std::{io, path::Path};

use anyhow::{anyhow, bail};
use jiff::Timestamp;

use super::policies::{ClientPolicy, Policies, PolicySlot};
use crate::{
    policy::{BUILTIN_NAMES, Diagnostic, Policy, builtin_text, closest},
    support::text,
};

/// For a screener that reloads nothing.
pub(crate) fn load_policies(main: &str, named: &[ClientPolicy]) -> anyhow::Result<Policies> {
    let mut policies = Policies::new(PolicySlot::new(None, main, load_policy(main)?));
    for ClientPolicy { name, source } in named {
        policies.add(PolicySlot::new(Some(name), source, load_policy(source)?))?;
    }
    Ok(policies)
}

/// As `read_policy`, with the warnings logged.
pub(super) fn load_policy(name: &str) -> anyhow::Result<Policy> {
    let (policy, warnings) = read_policy(name)?;
    for warning in &warnings {
        tracing::warn!("{}", warning.lines().next().unwrap_or_default());
    }
    Ok(policy)
}

/// A built-in name wins over a file of that name, which `./default` still reaches.
pub(crate) fn read_policy(name: &str) -> anyhow::Result<(Policy, Vec<String>)> {
    let text = match builtin_text(name) {
        Some(text) => text.to_owned(),
        None => match text::read(Path::new(name)) {
            Ok(text) => text,
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                let hint = closest(name, &BUILTIN_NAMES).map_or_else(
                    || format!("those are {}", BUILTIN_NAMES.join(", ")),
                    |meant| format!("did you mean `{meant}`?"),
                );
                bail!("no policy file is named `{name}`, and no built-in policy; {hint}")
            }
            Err(error) => bail!("cannot read the policy {name}: {error}"),
        },
    };
    if text::has_stray_bytes(&text) {
        tracing::warn!("{name}: {}", text::STRAY_BYTES);
    }
    let render = |all: Vec<Diagnostic>| Diagnostic::render_all(&all, name, &text);
    match Policy::parse(&text, Timestamp::now()) {
        Ok((policy, warnings)) => Ok((policy, render(warnings))),
        Err(errors) => Err(anyhow!(render(errors).join("\n\nerror: "))),
    }
}
