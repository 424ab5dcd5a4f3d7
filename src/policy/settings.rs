//! Readers for the settings that several checks have.

use std::sync::Arc;

use super::{
    Decision, Diagnostic, KNOWN_TAGS, Tags,
    table::{Diagnosed, Table, TomlValue},
};

/// A `[[rule]]` section, as its check reads it.
pub(super) struct RuleSettings<'a> {
    pub(super) table: &'a Table<'a>,
    pub(super) policy_version: &'a Arc<str>,
    /// The rule's.
    pub(super) name: &'a str,
    /// The rule's.
    pub(super) action: Decision,
    pub(super) warnings: &'a mut Vec<Diagnostic>,
}

impl RuleSettings<'_> {
    pub(super) fn required_tags(&mut self) -> Diagnosed<Tags> {
        let tags = self.table.require("tags", r#"["malicious", "unsafe"]"#)?;
        Ok(tags.list(|value| tag(value, self.warnings))?.into_iter().collect())
    }

    pub(super) fn tags_or(&mut self, default: &[&str]) -> Diagnosed<Tags> {
        match self.table.get("tags") {
            Some(_) => self.required_tags(),
            None => Ok(Tags::from_iter(default)),
        }
    }

    /// What to do when the ledger does not answer, from `ask_horizon` and `on_unavailable`.
    /// `None` if the rule does not ask it.
    pub(super) fn if_unanswered(&self) -> Diagnosed<Option<Decision>> {
        self.if_unanswered_or(Decision::Annotate)
    }

    /// The same, for a check whose harm cannot be undone: a rule that rejects fails closed.
    pub(super) fn if_unanswered_strictly(&self) -> Diagnosed<Option<Decision>> {
        self.if_unanswered_or(self.action.max(Decision::Annotate))
    }

    fn if_unanswered_or(&self, default: Decision) -> Diagnosed<Option<Decision>> {
        if !self.may_ask()? {
            return self.never_asks();
        }
        self.on_unavailable_or(default).map(Some)
    }

    /// The same, for a check that cannot do without the ledger.
    pub(super) fn on_unavailable_or(&self, default: Decision) -> Diagnosed<Decision> {
        self.table.get("on_unavailable").map_or(Ok(default), |value| value.fallback())
    }

    /// The same, for a rule that has nothing to ask.
    pub(super) fn never_asks(&self) -> Diagnosed<Option<Decision>> {
        self.may_ask()?;
        self.table.get("on_unavailable").map_or(Ok(None), |value| {
            Err(value.complain(
                "in a rule, `on_unavailable` is about the ledger, and this rule never asks it",
                "remove it; to set it for the directory, move it above the first [[rule]]",
            ))
        })
    }

    pub(super) fn may_ask(&self) -> Diagnosed<bool> {
        self.table.get("ask_horizon").map_or(Ok(true), |value| value.boolean())
    }
}

fn tag(value: TomlValue<'_>, warnings: &mut Vec<Diagnostic>) -> Diagnosed<String> {
    let tag = value.tag()?;
    if !KNOWN_TAGS.contains(&tag.as_str()) {
        let mut warning = Diagnostic::unknown(value.span(), "tag", &tag, &KNOWN_TAGS);
        warning.message += ": it matches only your own lists and files";
        warnings.push(warning);
    }
    Ok(tag)
}
