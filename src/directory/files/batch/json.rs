//! What to check in JSON Lines or JSON, such as an export of decisions, or a page from Horizon.

use serde_json::Value;

use super::{
    BatchItem, BatchLimits, BatchSubject, holds_a_subject, is_envelope, items, may_be_an_envelope,
};
use crate::directory::files::{
    json::{CONTAINERS, starts},
    memo,
};

/// `None` if it is not JSON.
pub(super) fn read(
    text: &str,
    name: &str,
    limits: BatchLimits,
) -> anyhow::Result<Option<Vec<BatchItem>>> {
    let lines = (1_usize..).zip(text.lines().map(str::trim));
    let mut lines = lines.filter(|(_, line)| !line.is_empty() && !line.starts_with('#')).peekable();
    if !lines.peek().is_some_and(|(_, first)| starts(first)) {
        return Ok(None);
    }
    let records: Vec<(usize, Option<Value>)> = match serde_json::from_str(text) {
        Ok(document) => (1..).zip(records_in(document).into_iter().map(Some)).collect(),
        Err(_) => {
            let records = |(number, line)| match serde_json::from_str(line) {
                Ok(document) => {
                    Vec::from_iter(records_in(document).into_iter().map(|r| (number, Some(r))))
                }
                Err(_) => vec![(number, None)],
            };
            lines.flat_map(records).collect()
        }
    };
    limits.check(records.len())?;
    // An envelope's parties are not to be checked in its place.
    let has_envelopes = records
        .iter()
        .flat_map(|(_, record)| record)
        .any(|record| texts_in(record).into_iter().any(may_be_an_envelope));
    let items = records.into_iter().flat_map(|(number, record)| {
        let subjects = match record {
            Some(record) if has_envelopes => envelopes_of(&record),
            Some(record) => addresses_of(&record),
            None => vec![BatchSubject::Unreadable("it is not valid JSON".into())],
        };
        items(format!("{name}:{number}"), subjects)
    });
    Ok(Some(items.collect()))
}

fn records_in(document: Value) -> Vec<Value> {
    match document {
        Value::Array(items) => items.into_iter().flat_map(records_in).collect(),
        Value::Object(mut object) => {
            match CONTAINERS.iter().find_map(|key| object.remove_entry(*key)) {
                Some((_, inner @ (Value::Array(_) | Value::Object(_)))) => {
                    object.remove("_links");
                    let rest = Some(Value::Object(object)).filter(has_a_subject);
                    records_in(inner).into_iter().chain(rest).collect()
                }
                other => vec![Value::Object(object.into_iter().chain(other).collect())],
            }
        }
        other => vec![other],
    }
}

fn has_a_subject(value: &Value) -> bool {
    texts_in(value).into_iter().any(holds_a_subject)
}

fn envelopes_of(record: &Value) -> Vec<BatchSubject> {
    let texts = texts_in(record);
    let mut found = Vec::from_iter(texts.iter().filter(|text| is_envelope(text)));
    if found.is_empty() {
        found.extend(texts.iter().find(|text| may_be_an_envelope(text)));
    }
    match *found {
        [] => vec![BatchSubject::Unreadable("it holds no envelope".into())],
        _ => found.into_iter().map(|text| BatchSubject::Envelope((*text).to_owned())).collect(),
    }
}

fn addresses_of(record: &Value) -> Vec<BatchSubject> {
    let memo = record.as_object().map(memo::in_fields).unwrap_or_default();
    let found = texts_in(record).into_iter().flat_map(BatchSubject::addresses_in);
    match Vec::from_iter(found.map(|subject| subject.or_for(&memo))) {
        none if none.is_empty() => {
            vec![BatchSubject::Unreadable("it holds no envelope or address".into())]
        }
        found => found,
    }
}

/// Recursion is bounded by the depth at which the JSON parser gives up.
fn texts_in(value: &Value) -> Vec<&str> {
    match value {
        Value::String(text) => vec![text],
        Value::Array(items) => items.iter().flat_map(texts_in).collect(),
        Value::Object(object) => {
            object.keys().map(String::as_str).chain(object.values().flat_map(texts_in)).collect()
        }
        Value::Null | Value::Bool(_) | Value::Number(_) => Vec::new(),
    }
}
