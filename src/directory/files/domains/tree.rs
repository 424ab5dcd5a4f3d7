//! Domains in JSON or YAML. A key that is not known may hold honest sites, so it is never read.

use std::collections::BTreeSet;

use anyhow::{Context, bail};
use serde_json::{Map, Value};

use super::{ENTRY_KEYS, Found, Side, host, is_a_domain, refanged};
use crate::directory::files::{
    cell::{self, letters},
    side::{self, mentions_the_honest},
    yaml,
};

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
    match documents {
        [only] => walk.value(only, None),
        lines => lines.iter().for_each(|line| walk.item(line, None)),
    }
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
            Value::Array(items) => items.iter().for_each(|item| self.item(item, side)),
            Value::Object(object) => self.object(object, side),
            Value::Null => {}
            Value::Bool(_) | Value::Number(_) => self.found.add(None, Side::Blocked, value),
        }
    }

    /// An object in an array is one entry. What else it has, such as its targets, is about that one.
    fn item(&mut self, item: &Value, side: Option<Side>) {
        let Value::Object(object) = item else { return self.value(item, side) };
        let named = || text_under(object, "name").filter(|name| is_a_domain(&refanged(name)));
        let is_part =
            |key: &String| key.contains('.') || holds_entries(key) || mentions_the_honest(key);
        match domain_of(object).or_else(named) {
            Some(text) => self.entry(text, object, side),
            None if object.keys().any(is_part) => self.object(object, side),
            None => self.found.add(None, Side::Blocked, "an entry"),
        }
    }

    fn entry(&mut self, text: &str, entry: &Map<String, Value>, side: Option<Side>) {
        self.text(text, is_marked_honest(entry).then_some(Side::Honest).or(side));
    }

    fn text(&mut self, text: &str, side: Option<Side>) {
        let place = cell::quoted([text].into_iter());
        let text = refanged(text.trim());
        // MetaMask blocks single pages of shared hosts in this way.
        if !text.contains("://") && text.trim_end_matches('/').contains('/') {
            return self.found.report.skip(place, "it is one page, and not a whole domain");
        }
        self.found.add(host(&text), side.unwrap_or(Side::Blocked), place);
    }

    fn object(&mut self, object: &Map<String, Value>, side: Option<Side>) {
        let is_nested = |value: &Value| value.is_array() || value.is_object();
        let is_document = object.iter().any(|(key, value)| holds_entries(key) && is_nested(value));
        if let Some(text) = domain_of(object).filter(|_| !is_document) {
            return self.entry(text, object, side);
        }
        for (key, value) in object {
            if key.contains('.') && host(&refanged(key)).is_some() {
                let is_honest = *value == false
                    || value.as_str().is_some_and(side::names_the_honest)
                    || value.as_object().is_some_and(is_marked_honest);
                self.text(key, is_honest.then_some(Side::Honest).or(side));
            } else if !is_nested(value) {
                // A version, a date, or the publisher's own address.
            } else if side == Some(Side::Honest) || mentions_the_honest(key) {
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

fn domain_of(entry: &Map<String, Value>) -> Option<&str> {
    ENTRY_KEYS.into_iter().find_map(|key| text_under(entry, key))
}

fn text_under<'a>(object: &'a Map<String, Value>, wanted: &str) -> Option<&'a str> {
    object.iter().find(|(key, _)| letters(key) == wanted)?.1.as_str()
}

fn is_marked_honest(entry: &Map<String, Value>) -> bool {
    entry.iter().any(|(key, value)| match value {
        Value::String(text) => side::marks_as_honest(key, text),
        Value::Bool(flag) => side::marks_as_honest(key, &flag.to_string()),
        _ => false,
    })
}

fn names_blocked_sites(key: &str) -> bool {
    side::names_the_blocked(key) && !mentions_the_honest(key) && !letters(key).ends_with("paths")
}

fn holds_entries(key: &str) -> bool {
    !key.contains('.') && (names_blocked_sites(key) || CONTAINERS.contains(&&*letters(key)))
}

fn has_a_domain(value: &Value) -> bool {
    match value {
        Value::String(text) => is_a_domain(&refanged(text)),
        Value::Array(items) => items.iter().any(has_a_domain),
        Value::Object(object) => object.values().any(has_a_domain),
        Value::Null | Value::Bool(_) | Value::Number(_) => false,
    }
}
