//! Turns a policy file of version 1 into one of version 2, as it is read.

use toml::de::{DeTable, DeValue};

use super::{Decision, Diagnostic};

/// In version 1, one case of each of these checks took its action from a key of its own.
const CASE_KEYS: [(&str, &str); 3] = [
    ("lookalike", "on_recent_payee"),
    ("counterfeit_asset", "on_issued_xlm"),
    ("blocked_domain", "on_issuer_domain"),
];

/// Gives a warning for each rule that now decides more strictly than its file says.
pub(super) fn from_version_1(document: &mut DeTable<'_>) -> Vec<Diagnostic> {
    let Some(DeValue::Array(rules)) = document.get_mut("rule").map(|rules| rules.get_mut()) else {
        return Vec::new();
    };
    let tables = rules.iter_mut().filter_map(|rule| match rule.get_mut() {
        DeValue::Table(table) => Some(table),
        _ => None,
    });
    tables.filter_map(merge_actions).collect()
}

/// The whole rule takes the stricter of its two actions. A faulty value is left for the reader.
fn merge_actions(rule: &mut DeTable<'_>) -> Option<Diagnostic> {
    let text = |key| rule.get(key)?.get_ref().as_str();
    let (_, key) = CASE_KEYS.into_iter().find(|(check, _)| text("check") == Some(check))?;
    let of_rule: Decision = text("action")?.parse().ok()?;
    let of_case: Decision = text(key)?.parse().ok()?;

    let value = rule.remove(key)?;
    let span = value.span();
    if of_case > of_rule {
        *rule.get_mut("action")? = value;
    }
    let action = of_rule.max(of_case);
    let message = format!("a rule has one action for all its cases, so this one will {action}");
    let help = format!(r#"remove this line, and write action = "{action}""#);
    (of_case != of_rule).then(|| Diagnostic::new(span, message, help))
}
