//! A SEP-37 service whose entries a test can change.

use std::sync::{Arc, Mutex};

use serde_json::{Value, json};

use super::{Mock, Reply, Seen, entries, g, json_response, response};

/// Small, so that a mirror takes several pages.
const PAGE_CAP: usize = 10;

/// One a page.
const DOMAINS: [&str; 2] = ["bad.example", "evil.example"];

pub(crate) struct Service {
    pub(crate) mock: Mock,
    pub(crate) source: String,
    pub(crate) entries: Arc<Mutex<Vec<Value>>>,
}

impl Service {
    /// The usual cast, and accounts 100 to 139 as `unsafe`.
    pub(crate) async fn start() -> Self {
        let extras =
            (100..140).map(|n| json!({"address": g(n), "name": "Old", "tags": ["unsafe"]}));
        let entries = Arc::new(Mutex::new(entries().into_iter().chain(extras).collect::<Vec<_>>()));
        let shared = Arc::clone(&entries);
        let mock =
            Mock::start(None, move |seen| answer(seen, shared.lock().unwrap().clone())).await;
        Self { source: format!("{}/directory", mock.url), mock, entries }
    }

    pub(crate) fn go_down(&self) {
        self.mock.script(|_| Some(response(500, &[("retry-after", "0")], "").into()));
    }

    pub(crate) fn recover(&self) {
        self.mock.script(|_| None);
    }

    /// The addresses of each look-up so far.
    pub(crate) fn lookups(&self) -> Vec<Vec<String>> {
        let asked = self.mock.seen().into_iter().map(|seen| seen.query("address[]"));
        asked.filter(|addresses| !addresses.is_empty()).collect()
    }
}

fn answer(seen: &Seen, mut entries: Vec<Value>) -> Reply {
    if seen.uri.path().ends_with("/tags") {
        return json_response(200, &json!([{"name": "defi", "description": ""}])).into();
    }
    if seen.uri.path().ends_with("/blocked-domains") {
        let after = DOMAINS.iter().find(|domain| **domain > seen.query("cursor").concat().as_str());
        return page_of(
            after.map(|d| json!({"domain": d, "paging_token": d})).into_iter().collect(),
        );
    }
    let address = |entry: &Value| entry["address"].as_str().unwrap().to_owned();
    let (wanted, tags) = (seen.query("address[]"), seen.query("tag[]"));
    let cursor = seen.query("cursor").concat();
    entries.retain(|entry| {
        address(entry) > cursor
            && (wanted.is_empty() || wanted.contains(&address(entry)))
            && (tags.is_empty() || tags.iter().any(|tag| entry["tags"][0] == *tag))
    });
    entries.sort_by_key(address);
    entries.truncate(seen.query("limit")[0].parse::<usize>().unwrap().min(PAGE_CAP));
    page_of(entries)
}

pub(crate) fn page_of(records: Vec<Value>) -> Reply {
    json_response(200, &json!({"_embedded": {"records": records}})).into()
}
