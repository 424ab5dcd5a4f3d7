//! The policy file format.

use jiff::{Timestamp, civil, tz::TimeZone};
use strum::VariantArray;
use toml::de::{DeTable, DeValue};

use super::{
    Check, Decision, Diagnostic, KNOWN_TAGS, Policy, Tags, misspelt_tag,
    rule::{Exception, Rule},
    table::{Outcome, Table, Value},
    tags::MEMO_REQUIRED,
};
use crate::transaction::{Address, AddressError, OperationKind, Role};

/// A file without `version` is of version 1.
const FORMAT_VERSION: u32 = 1;

const SETTINGS: [&str; 3] = ["version", "on_unavailable", "explain"];

impl Policy {
    /// Gives the policy and its warnings, or an error for each faulty section.
    pub(crate) fn parse(
        text: &str,
        now: Timestamp,
    ) -> Result<(Self, Vec<Diagnostic>), Vec<Diagnostic>> {
        let document = DeTable::parse(text).map_err(|error| {
            let help = "policies are TOML: text goes in straight double quotes, lists in brackets";
            vec![Diagnostic::new(error.span().unwrap_or_default(), error.message(), help)]
        })?;
        let mut reader = Reader { now, errors: Vec::new(), warnings: Vec::new() };
        match reader.policy(&Table::root(document.get_ref())) {
            Ok(policy) if reader.errors.is_empty() => Ok((policy, reader.warnings)),
            outcome => Err(reader.errors.into_iter().chain(outcome.err()).collect()),
        }
    }
}

struct Reader {
    now: Timestamp,
    errors: Vec<Diagnostic>,
    warnings: Vec<Diagnostic>,
}

impl Reader {
    fn policy(&mut self, root: &Table<'_>) -> Outcome<Policy> {
        // First, since a newer format may have keys that would look like mistakes.
        root.get("version").map(version).transpose()?;
        root.allow_only(&[SETTINGS.as_slice(), &["rule", "exception"]].concat())?;
        let on_unavailable = root.get("on_unavailable").map_or(Ok(Decision::Reject), |value| {
            value.choice("action", &[Decision::Reject, Decision::Annotate])
        })?;
        let explain = root.get("explain").map_or(Ok(true), |value| value.boolean())?;
        let mut policy = Policy { on_unavailable, explain, rules: vec![], exceptions: vec![] };

        // A faulty rule's name counts, so that its exceptions are not reported as faulty too.
        let mut names = Vec::new();
        for section in root.sections("rule")? {
            match self.rule(&section, &names) {
                Ok(rule) => policy.rules.push(rule),
                Err(error) => self.errors.push(error),
            }
            names.extend(section.get("name").and_then(|name| name.raw().as_str()));
        }
        if policy.rules.is_empty() && self.errors.is_empty() {
            let help = "start from a built-in one: horizon-guard policy show default";
            let message = "the policy has no [[rule]], so it would forward everything";
            return Err(Diagnostic::new(0..0, message, help));
        }
        for section in root.sections("exception")? {
            match self.exception(&section, &names) {
                Ok(exception) => policy.exceptions.push(exception),
                Err(error) => self.errors.push(error),
            }
        }
        Ok(policy)
    }

    fn rule(&mut self, section: &Table<'_>, taken: &[&str]) -> Outcome<Rule> {
        no_settings_in(section)?;
        section.allow_only(&[
            "name",
            "check",
            "tags",
            "roles",
            "operations",
            "action",
            "on_exit",
        ])?;
        let name = section.require("name", r#""listed-counterparty""#)?;
        if taken.contains(&name.text()?) {
            let help = "rename one, so that findings and exceptions can tell them apart";
            return Err(name.complain("two rules have this name", help));
        }
        let check = section.require("check", r#""listed""#)?.choice("check", &Check::OF_RULES)?;
        let tags = if check == Check::MemoMissing && section.get("tags").is_none() {
            Tags::from_iter([MEMO_REQUIRED])
        } else {
            let tags = section.require("tags", r#"["malicious", "unsafe"]"#)?;
            tags.list(|tag| self.tag(tag))?.into_iter().collect()
        };
        let roles = match check {
            Check::MemoMissing => &[Role::Destination],
            Check::Listed | Check::Unchecked => Role::VARIANTS,
        };
        let kinds: Vec<OperationKind> = OperationKind::all().collect();
        let action = |value: Value<'_>| value.choice("action", Decision::VARIANTS);
        let on_exit = section.get("on_exit");
        if let Some(on_exit) = on_exit.filter(|_| check == Check::MemoMissing) {
            let message = "`on_exit` does not apply to memos: an exit needs its memo too";
            return Err(on_exit.complain(message, "remove this line"));
        }
        Ok(Rule {
            name: name.text()?.to_owned(),
            check,
            tags,
            roles: choices(section, "roles", "role", roles)?.unwrap_or_else(|| roles.to_vec()),
            operations: choices(section, "operations", "operation", &kinds)?,
            action: action(section.require("action", r#""reject""#)?)?,
            on_exit: on_exit.map(action).transpose()?,
        })
    }

    fn tag(&mut self, value: Value<'_>) -> Outcome<String> {
        let tag = value.text()?.trim().to_lowercase();
        if let Some(meant) = misspelt_tag(&tag) {
            return Err(Diagnostic::unknown(value.span(), "tag", &tag, &[meant]));
        }
        if tag.contains([',', ';', ' ']) {
            let help = r#"give each tag its own quotes: ["malicious", "unsafe"]"#;
            return Err(value.complain("a tag is one word", help));
        }
        if !KNOWN_TAGS.contains(&tag.as_str()) {
            let mut warning = Diagnostic::unknown(value.span(), "tag", &tag, &KNOWN_TAGS);
            warning.message += ": it matches only your own lists and files";
            self.warnings.push(warning);
        }
        Ok(tag)
    }

    fn exception(&mut self, section: &Table<'_>, rules: &[&str]) -> Outcome<Exception> {
        no_settings_in(section)?;
        section.allow_only(&["address", "rules", "reason", "expires"])?;
        let address = base_address(section.require("address", r#""G…""#)?)?;
        let rules = choices(section, "rules", "rule", rules)?;
        let reason = section.require("reason", r#""Reviewed in ticket 4411""#)?.text()?;
        let date = section.require("expires", "2027-03-01")?;
        let expires = instant(date)?;
        if expires <= self.now {
            let warning = date.complain("this exception has expired", "renew it, or remove it");
            self.warnings.push(warning);
        }
        let rules = rules.map(|names| names.into_iter().map(str::to_owned).collect());
        Ok(Exception { address, rules, reason: reason.to_owned(), expires })
    }
}

fn version(value: Value<'_>) -> Outcome<()> {
    let number = value.raw().as_integer().map(|n| u32::from_str_radix(n.as_str(), n.radix()));
    match number {
        Some(Ok(FORMAT_VERSION)) => Ok(()),
        Some(Ok(newer @ 1..)) => Err(value.complain(
            format!("the policy is of version {newer}, and this guard reads {FORMAT_VERSION}"),
            "upgrade horizon-guard",
        )),
        _ => Err(value.wrong_type("a whole number from 1", "write version = 1")),
    }
}

/// In TOML, a setting appended to the file belongs to the last section.
fn no_settings_in(section: &Table<'_>) -> Outcome<()> {
    SETTINGS.into_iter().find_map(|key| Some((key, section.get(key)?))).map_or(
        Ok(()),
        |(key, value)| {
            let message =
                format!("`{key}` holds for the whole policy, but stands inside a section");
            Err(value.complain(message, "move it above the first [[rule]]"))
        },
    )
}

fn choices<T: std::fmt::Display + Clone>(
    section: &Table<'_>,
    key: &'static str,
    what: &str,
    known: &[T],
) -> Outcome<Option<Vec<T>>> {
    section.get(key).map(|list| list.list(|item| item.choice(what, known))).transpose()
}

fn base_address(value: Value<'_>) -> Outcome<Address> {
    let text = value.text()?.trim();
    match text.parse::<Address>() {
        Ok(address) if address.to_string() == text => Ok(address),
        Ok(address) => Err(value.complain(
            "an exception covers a whole account, not one muxed address of it",
            format!("if that is what you want, write {address}"),
        )),
        Err(error) => Err(Diagnostic {
            secret: error == AddressError::SecretKey,
            ..value.complain(format!("not an address: {error}"), "copy the whole address again")
        }),
    }
}

/// A date means the start of that day, and a time without an offset is UTC.
fn instant(value: Value<'_>) -> Outcome<Timestamp> {
    let text = match value.raw() {
        DeValue::Datetime(date) => date.to_string(),
        other => other.as_str().unwrap_or_default().to_owned(),
    };
    let in_utc = |_| TimeZone::UTC.to_timestamp(text.parse::<civil::DateTime>()?);
    let wrong = |_| value.wrong_type("a date", "write year-month-day, as in 2027-03-01");
    text.parse::<Timestamp>().or_else(in_utc).map_err(wrong)
}
