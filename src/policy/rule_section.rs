//! Reads a `[[rule]]` section of a policy file.

use std::sync::Arc;

use foldhash::fast::RandomState;
use indexmap::IndexSet;

use super::{
    Decision, Diagnostic,
    check::Definition,
    checks::{self, CheckId},
    global_keys::refuse_global_keys,
    rule::Rule,
    settings::RuleSettings,
    table::{Diagnosed, Table, TomlValue},
};
use crate::transaction::{OperationKind, Role};

const COMMON_KEYS: [&str; 6] = ["name", "check", "roles", "operations", "action", "approvals"];
const MAX_APPROVALS: u8 = 20;

/// `is_name_taken` says whether a rule before this one has its name.
pub(super) fn read(
    table: &Table<'_>,
    policy_version: &Arc<str>,
    is_name_taken: bool,
    warnings: &mut Vec<Diagnostic>,
) -> Diagnosed<Rule> {
    let all_keys = checks::ALL.iter().flat_map(|check| check.keys).copied();
    let check_keys = Vec::from_iter(IndexSet::<_, RandomState>::from_iter(all_keys));
    refuse_global_keys(table, &check_keys)?;
    table.allow_only(&[COMMON_KEYS.as_slice(), &check_keys].concat())?;
    let name = table.require("name", r#""listed-counterparty""#)?;
    if is_name_taken {
        let help = "rename one, so that findings and exceptions can tell them apart";
        return Err(name.complain("two rules have this name", help));
    }
    let (check_id, definition) = which_check(table)?;
    // Again, now that the check says whether `on_unavailable` can be this rule's own.
    refuse_global_keys(table, definition.keys)?;
    for key in check_keys.into_iter().filter(|key| !definition.keys.contains(key)) {
        if let Some(value) = table.get(key) {
            let message = format!("`{key}` does not apply to the check `{}`", definition.name);
            return Err(value.complain(message, "remove this line"));
        }
    }
    let action = table.require("action", r#""reject""#)?.action()?;
    let name = name.text()?;
    let check =
        (definition.read)(&mut RuleSettings { table, policy_version, name, action, warnings })?;
    let roles = table.choices("roles", "role", definition.roles)?;
    let default_roles = check.default_roles().unwrap_or(definition.roles);
    let kinds: Vec<OperationKind> = OperationKind::all().collect();
    Ok(Rule {
        name: name.to_owned(),
        check_id,
        check,
        covers_senders: roles.is_none() || !definition.roles.contains(&Role::Source),
        roles: roles.unwrap_or_else(|| default_roles.to_vec()),
        operations: table.choices("operations", "operation", &kinds)?,
        action,
        on_exit: table.get("on_exit").map(|value| value.action()).transpose()?,
        approvals: table.get("approvals").map(|value| approvals(value, action)).transpose()?,
        exceptions: Vec::new(),
    })
}

fn approvals(value: TomlValue<'_>, action: Decision) -> Diagnosed<u8> {
    if !action.stops_transaction() {
        let message = "this rule does not reject, so there is nothing to approve";
        return Err(value.complain(message, r#"remove this line, or write action = "reject""#));
    }
    value.number(1..=MAX_APPROVALS)
}

fn which_check(table: &Table<'_>) -> Diagnosed<(CheckId, &'static Definition)> {
    let value = table.require("check", r#""listed""#)?;
    let name = value.text()?;
    checks::find(name).ok_or_else(|| {
        let known = Vec::from_iter(checks::ALL.iter().map(|check| check.name));
        Diagnostic::unknown(value.span(), "check", name, &known)
    })
}
