//! The policy file format.

use std::sync::Arc;

use foldhash::{HashMap, fast::RandomState};
use indexmap::IndexSet;
use jiff::Timestamp;
use sha2::{Digest, Sha256};
use toml::de::{DeTable, DeValue};

use super::{
    Decision, Diagnostic, Exception, Needs, Policy,
    global_keys::{GLOBAL_KEYS, refuse_global_keys},
    migration, parse_instant,
    rule::Rule,
    rule_section,
    table::{Diagnosed, Table, TomlValue},
    ways_around,
};
use crate::transaction::{AnyAddress, Foreign, Payee, fits_in_a_memo};

const FORMAT_VERSION: u32 = 2;

/// No further exception is read after this many errors, since each may list every rule's name.
const MAX_ERRORS: usize = 100;

/// In the order of the file.
type RuleNames<'a> = IndexSet<&'a str, RandomState>;

impl Policy {
    /// Gives the policy and its warnings, or an error for each faulty section.
    pub(crate) fn parse(
        text: &str,
        now: Timestamp,
    ) -> Result<(Self, Vec<Diagnostic>), Vec<Diagnostic>> {
        let mut document = DeTable::parse(text).map_err(|error| {
            let help = "policies are TOML: text goes in straight double quotes, lists in brackets";
            vec![Diagnostic::new(error.span().unwrap_or_default(), error.message(), help)]
        })?;
        // First, since a newer format may have keys that would look like mistakes.
        let format =
            format_version(&Table::root(document.get_ref())).map_err(|error| vec![error])?;
        let mut reader = Reader { now, format, errors: Vec::new(), warnings: Vec::new() };
        if format == 1 {
            reader.warnings = migration::from_version_1(document.get_mut());
        }
        match reader.policy(text, &Table::root(document.get_ref())) {
            Ok(policy) if reader.errors.is_empty() => Ok((policy, reader.warnings)),
            outcome => Err(reader.errors.into_iter().chain(outcome.err()).collect()),
        }
    }
}

/// Reads one file, and collects its errors and warnings.
struct Reader {
    now: Timestamp,
    /// The version of the file's format.
    format: u32,
    errors: Vec<Diagnostic>,
    warnings: Vec<Diagnostic>,
}

impl Reader {
    fn policy(&mut self, text: &str, root: &Table<'_>) -> Diagnosed<Policy> {
        root.allow_only(&[GLOBAL_KEYS.as_slice(), &["rule", "exception"]].concat())?;
        let on_unavailable =
            root.get("on_unavailable").map_or(Ok(Decision::Reject), |value| value.fallback())?;
        let explain = root.get("explain").map_or(Ok(true), |value| value.boolean())?;
        let version: Arc<str> = format!("{:.16}", hex::encode(Sha256::digest(text))).into();
        let mut rules = Vec::new();

        // A faulty rule's name counts, so that its exceptions are not reported as faulty too.
        let mut names = RuleNames::default();
        let sections = root.sections("rule")?;
        for section in &sections {
            let name = section.get("name").and_then(|name| name.raw().as_str());
            let is_name_taken = name.is_some_and(|name| !names.insert(name));
            match rule_section::read(section, &version, is_name_taken, &mut self.warnings) {
                Ok(rule) => rules.push(rule),
                Err(error) => self.errors.push(error),
            }
        }
        if rules.is_empty() && self.errors.is_empty() {
            let help = "start from a built-in one: horizon-guard policy show default";
            let message = "the policy has no [[rule]], so it would forward everything";
            return Err(Diagnostic::new(0..0, message, help));
        }
        let exceptions = self.exceptions(root, &names, &rules)?;
        let rules = with_exceptions(rules, &exceptions);
        let policy = Policy {
            text: text.to_owned(),
            version: version.to_string(),
            needs: Needs::of(&rules),
            active_needs: Needs::of_active(&rules),
            on_unavailable,
            explain,
            rules,
            exceptions,
        };
        self.warnings.extend(ways_around::find(&policy, &sections));
        Ok(policy)
    }

    fn exceptions(
        &mut self,
        root: &Table<'_>,
        names: &RuleNames<'_>,
        rules: &[Rule],
    ) -> Diagnosed<Vec<Exception>> {
        let by_name = HashMap::from_iter(rules.iter().map(|rule| (rule.name.as_str(), rule)));
        let general = Vec::from_iter(rules.iter().filter(|rule| !rule.is_spending_control()));
        let mut exceptions = Vec::new();
        for section in root.sections("exception")? {
            match self.exception(&section, names) {
                Ok(exception) => {
                    self.refuse_if_idle(&exception, &section, &by_name, &general)?;
                    exceptions.push(exception);
                }
                Err(_) if self.errors.len() >= MAX_ERRORS => break,
                Err(error) => self.errors.push(error),
            }
        }
        Ok(exceptions)
    }

    /// An operator would rely on an exception that can never apply. A file of version 1 must still
    /// open, so it gets a warning. `general` are the rules that an exception need not name.
    fn refuse_if_idle(
        &mut self,
        exception: &Exception,
        section: &Table<'_>,
        by_name: &HashMap<&str, &Rule>,
        general: &[&Rule],
    ) -> Diagnosed<()> {
        let misses = |rule: &&Rule| {
            !rule.check.can_find(&exception.address)
                || exception.memo.is_some() && rule.is_spending_control()
        };
        let names = exception.rules.iter().flatten();
        let missed = names.filter_map(|name| by_name.get(name.as_str()).copied()).find(misses);
        let (message, help) = match missed {
            Some(rule) => (
                format!("the rule `{}` never has a finding about this address", rule.name),
                "an exception from a limit or an operation list names the account that pays, \
                 and only `listed` finds addresses of other chains",
            ),
            None if exception.rules.is_none() && general.iter().all(misses) => (
                "this exception applies to no rule".to_owned(),
                "name the rule in `rules`: a spending control takes no other exception",
            ),
            None => return Ok(()),
        };
        let fault = section.require("address", "")?.complain(message, help);
        if self.format == 1 { &mut self.warnings } else { &mut self.errors }.push(fault);
        Ok(())
    }

    fn exception(&mut self, section: &Table<'_>, names: &RuleNames<'_>) -> Diagnosed<Exception> {
        refuse_global_keys(section, &[])?;
        section.allow_only(&["address", "memo", "rules", "reason", "expires"])?;
        let (address, memo) = excepted(section)?;
        let rules = section.get("rules").map(|list| list.list(|item| rule_name(item, names)));
        let rules = rules.transpose()?;
        let reason = section.require("reason", r#""Reviewed in ticket 4411""#)?.text()?;
        let date = section.require("expires", "2027-03-01")?;
        let expires = instant(date)?;
        if expires <= self.now {
            let warning = date.complain("this exception has expired", "renew it, or remove it");
            self.warnings.push(warning);
        }
        Ok(Exception { address, memo, rules, reason: reason.to_owned(), expires })
    }
}

fn rule_name(value: TomlValue<'_>, names: &RuleNames<'_>) -> Diagnosed<String> {
    let name = value.text()?;
    if !names.contains(name) {
        let known = Vec::from_iter(names.iter().copied());
        return Err(Diagnostic::unknown(value.span(), "rule", name, &known));
    }
    Ok(name.to_owned())
}

/// Gives each rule the exceptions that name it.
fn with_exceptions(rules: Vec<Rule>, exceptions: &[Exception]) -> Vec<Arc<Rule>> {
    let mut by_rule = HashMap::<&str, Vec<Exception>>::default();
    for exception in exceptions {
        for name in exception.rules.iter().flatten() {
            by_rule.entry(name).or_default().push(exception.only_for(name));
        }
    }
    let complete = |rule: Rule| {
        let exceptions = by_rule.remove(rule.name.as_str()).unwrap_or_default();
        Arc::new(Rule { exceptions, ..rule })
    };
    rules.into_iter().map(complete).collect()
}

fn format_version(root: &Table<'_>) -> Diagnosed<u32> {
    let Some(value) = root.get("version") else { return Ok(1) };
    let number = value.raw().as_integer().map(|n| u32::from_str_radix(n.as_str(), n.radix()));
    match number {
        Some(Ok(known @ 1..=FORMAT_VERSION)) => Ok(known),
        Some(Ok(newer @ 1..)) => Err(value.complain(
            format!("the policy is of version {newer}, and this guard reads {FORMAT_VERSION}"),
            "upgrade horizon-guard",
        )),
        _ => Err(value.wrong_type("a whole number from 1", "write version = 2")),
    }
}

/// The address of an exception, and the memo of its customer.
fn excepted(section: &Table<'_>) -> Diagnosed<(AnyAddress, Option<Box<str>>)> {
    let value = section.require("address", r#""G…""#)?;
    let text = value.text()?.trim();
    let (address, id) = match (Foreign::recognise(text), Payee::parse(text)) {
        (Some(address), _) => (AnyAddress::Foreign(address), None),
        (None, Ok(Payee { address, muxed_id: Some(id) })) => (address.into(), Some(id.to_string())),
        (None, _) => (value.account("an exception")?.into(), None),
    };
    let Some(value) = section.get("memo") else { return Ok((address, id.map(Into::into))) };
    let memo = value.text()?;
    if id.is_some() || address.stellar().is_none() || !fits_in_a_memo(memo) {
        let help = "give a G or C address, and one memo as a transaction carries it";
        return Err(value.complain("this memo names no customer of the address", help));
    }
    Ok((address, Some(memo.into())))
}

fn instant(value: TomlValue<'_>) -> Diagnosed<Timestamp> {
    let text = match value.raw() {
        DeValue::Datetime(date) => date.to_string(),
        other => other.as_str().unwrap_or_default().to_owned(),
    };
    let wrong = || value.wrong_type("a date", "write year-month-day, as in 2027-03-01");
    parse_instant(&text).ok_or_else(wrong)
}
