//! Domains in JSON or YAML. A key that is not known may hold honest sites, so it is never read.

use std::collections::BTreeSet;

use anyhow::{Context, bail};
use serde_json::{Map, Value};

use super::{ENTRY_KEYS, Found, Side, host, letters, names_honest_sites, refanged};
use crate::directory::files::{cell, yaml};

/// Words in the keys that hold blocked domains.
const BLOCKED: [&str; 9] =
    ["black", "block", "deny", "denied", "disallow", "phish", "malicious", "scam", "banned"];

/// The keys that merely hold the entries.
const CONTAINERS: [&str; 12] = [
    "domains", "hosts", "urls", "sites", "list", "entries", "records", "embedded", "items", "data",
    "result", "results",
];

/// A walk through one file.
struct Walk<'a> {
    found: &'a mut Found,
    /// The keys with domains that were passed over.
    unread: BTreeSet<String>,
}

pub(super) fn read_json(text: &str, found: &mut Found) -> anyhow::Result<()> {
    let lines = || (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty());
    if lines().next().is_none_or(|(_, first)| serde_json::from_str::<Value>(first).is_err()) {
        return read(&[serde_json::from_str(text).context("it is not valid JSON")?], found);
    }
    let documents = lines().filter_map(|(number, line)| {
        let skip = |_: &_| found.report.skip(format_args!("line {number}"), "it is not valid JSON");
        serde_json::from_str(line).inspect_err(skip).ok()
    });
    read(&Vec::from_iter(documents), found)
}

/// `None` unless it is valid YAML that holds a list.
pub(super) fn yaml(text: &str) -> Option<Value> {
    let has_items = |line: &str| line.trim_start().starts_with("- ") || line.contains(": [");
    let document = text.lines().any(has_items).then(|| yaml::parse::<Value>(text).ok())??;
    (document.is_array() || document.is_object()).then_some(document)
}

pub(super) fn read(documents: &[Value], found: &mut Found) -> anyhow::Result<()> {
    let mut walk = Walk { found, unread: BTreeSet::new() };
    documents.iter().for_each(|document| walk.value(document, None));
    let Walk { found, unread } = walk;
    let keys = cell::quoted(unread.iter().map(String::as_str));
    let is_known = |document: &Value| {
        document.as_object().is_none_or(|object| object.keys().any(|key| holds_entries(key)))
    };
    if found.blocked.is_empty() && !unread.is_empty() {
        bail!(
            "its domains are under {keys}, which may be an allow-list; name that key `blocklist`"
        );
    } else if found.blocked.is_empty() && !documents.iter().any(is_known) {
        bail!("it has no key such as `blocklist` or `domains`");
    } else if !unread.is_empty() {
        found.report.warn(format!("the domains under {keys} are not read"));
    }
    Ok(())
}

impl Walk<'_> {
    /// `side` is `None` until a key has said which it is.
    fn value(&mut self, value: &Value, side: Option<Side>) {
        match value {
            Value::String(text) => self.text(text, side),
            Value::Array(items) => items.iter().for_each(|item| self.value(item, side)),
            Value::Object(object) => self.object(object, side),
            Value::Null => {}
            Value::Bool(_) | Value::Number(_) => self.found.add(None, Side::Blocked, value),
        }
    }

    fn text(&mut self, text: &str, side: Option<Side>) {
        let (place, text) = (cell::quoted([text].into_iter()), refanged(text.trim()));
        // MetaMask blocks single pages of shared hosts in this way.
        if !text.contains("://") && text.trim_end_matches('/').contains('/') {
            return self.found.report.skip(place, "it is one page, and not a whole domain");
        }
        self.found.add(host(&text), side.unwrap_or(Side::Blocked), place);
    }

    fn object(&mut self, object: &Map<String, Value>, side: Option<Side>) {
        let is_nested = |value: &Value| value.is_array() || value.is_object();
        let is_document = object.iter().any(|(key, value)| holds_entries(key) && is_nested(value));
        let own = |wanted| object.iter().find(|(key, _)| letters(key) == wanted)?.1.as_str();
        if let Some(text) = ENTRY_KEYS.into_iter().find_map(own).filter(|_| !is_document) {
            return self.text(text, is_marked_honest(object).then_some(Side::Honest).or(side));
        }
        for (key, value) in object {
            if key.contains('.') && host(&refanged(key)).is_some() {
                let is_honest = *value == false
                    || value.as_str().is_some_and(names_honest_sites)
                    || value.as_object().is_some_and(is_marked_honest);
                self.text(key, is_honest.then_some(Side::Honest).or(side));
            } else if !is_nested(value) {
                // A version, a date, or the publisher's own address.
            } else if side == Some(Side::Honest) || names_honest_sites(key) {
                self.value(value, Some(Side::Honest));
            } else if names_blocked_sites(key) || side.is_some() {
                self.value(value, Some(Side::Blocked));
            } else if holds_entries(key) {
                self.value(value, side);
            } else if has_a_domain(value) && key != "_links" {
                self.unread.insert(key.clone());
            }
        }
    }
}

/// As in `"status": "allowed"`, or `"whitelisted": true`.
fn is_marked_honest(entry: &Map<String, Value>) -> bool {
    entry.iter().any(|(key, value)| match value {
        Value::String(text) => !text.contains('.') && names_honest_sites(text),
        value => *value == true && names_honest_sites(key),
    })
}

fn names_blocked_sites(key: &str) -> bool {
    let key = letters(key);
    let is_negated = ["un", "no"].iter().any(|negation| key.starts_with(negation));
    BLOCKED.iter().any(|word| key.contains(word)) && !is_negated && !key.ends_with("paths")
}

fn holds_entries(key: &str) -> bool {
    !key.contains('.') && (names_blocked_sites(key) || CONTAINERS.contains(&&*letters(key)))
}

fn has_a_domain(value: &Value) -> bool {
    match value {
        Value::String(text) => {
            host(&refanged(text)).is_some_and(|name| name.contains(char::is_alphabetic))
        }
        Value::Array(items) => items.iter().any(has_a_domain),
        Value::Object(object) => object.values().any(has_a_domain),
        Value::Null | Value::Bool(_) | Value::Number(_) => false,
    }
}
