//! Ledgers with token events, and RPC servers that have some of them.

use std::sync::{Arc, Mutex, MutexGuard};

use jiff::Timestamp;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use stellar_xdr::{Asset, ScAddress, ScVal};

use super::*;

/// A new chain's latest ledger.
pub(crate) const FIRST_LEDGER: u32 = 1000;

/// An event, before it is in a ledger.
#[derive(Clone)]
pub(crate) struct TokenEvent {
    pub(crate) emitter: ScAddress,
    pub(crate) topics: Vec<ScVal>,
    pub(crate) data: ScVal,
    /// With `None`, it is in a transaction of its own.
    pub(crate) hash: Option<String>,
}

/// A clone shares the ledgers.
#[derive(Clone)]
pub(crate) struct Chain(Arc<Mutex<Ledgers>>);

pub(crate) struct Ledgers {
    pub(crate) events: Vec<Value>,
    pub(crate) latest: u32,
    closed_at: Timestamp,
}

/// How one server falls short.
#[derive(Clone, Copy, Default)]
pub(crate) struct Flaws {
    pub(crate) oldest: u32,
    pub(crate) has_classic_off: bool,
    /// It cuts each page to this, and says nothing.
    pub(crate) cuts_pages_to: Option<usize>,
    /// It refuses to be asked for more.
    pub(crate) max_limit: Option<usize>,
    /// Each page begins with the twenty events before it, and has each of its own twice.
    pub(crate) repeats: bool,
}

/// Lumens, by their genuine contract.
pub(crate) fn lumens(from: ScVal, to: ScVal, stroops: i128) -> TokenEvent {
    TokenEvent {
        emitter: asset_contract(PASSPHRASE, Asset::Native),
        topics: vec![symbol("transfer"), from, to, text_value("native")],
        data: stroops.into(),
        hash: None,
    }
}

pub(crate) fn sent(from: u8, to: u8, stroops: i128) -> TokenEvent {
    lumens(account_value(from), account_value(to), stroops)
}

impl TokenEvent {
    pub(crate) fn with_memo(self, memo: ScVal) -> Self {
        let data = map_value([(symbol("amount"), self.data), (symbol("to_muxed_id"), memo)]);
        Self { data, ..self }
    }

    pub(crate) fn in_transaction(self, hash: String) -> Self {
        Self { hash: Some(hash), ..self }
    }

    fn in_ledger(&self, ledger: u32, transaction: u64, time: Timestamp) -> Value {
        let id = format!("{:019}-0000000000", u64::from(ledger) << 32 | transaction << 12);
        json!({
            "type": "contract",
            "ledger": ledger,
            "ledgerClosedAt": time,
            "contractId": self.emitter.to_string(),
            "txHash": self.hash.clone().unwrap_or_else(|| hex::encode(Sha256::digest(&id))),
            "id": id,
            "topic": Vec::from_iter(self.topics.iter().map(encoded)),
            "value": encoded(&self.data),
        })
    }
}

impl Chain {
    pub(crate) fn new() -> Self {
        let ledgers =
            Ledgers { events: Vec::new(), latest: FIRST_LEDGER - 1, closed_at: Timestamp::MIN };
        let chain = Self(Arc::new(Mutex::new(ledgers)));
        chain.close([]);
        chain
    }

    pub(crate) fn ledgers(&self) -> MutexGuard<'_, Ledgers> {
        self.0.lock().unwrap()
    }

    /// Closes the next ledger, with a fee and these events, and gives its number.
    pub(crate) fn close(&self, events: impl IntoIterator<Item = TokenEvent>) -> u32 {
        self.close_at(Timestamp::now(), events)
    }

    pub(crate) fn close_at(
        &self,
        time: Timestamp,
        events: impl IntoIterator<Item = TokenEvent>,
    ) -> u32 {
        let fee = TokenEvent { topics: vec![symbol("fee"), account_value(99)], ..sent(0, 0, 100) };
        let mut ledgers = self.ledgers();
        let (ledger, time) =
            (ledgers.latest + 1, Timestamp::from_second(time.as_second()).unwrap());
        let all = (0..).zip([fee].into_iter().chain(events));
        ledgers.events.extend(all.map(|(place, event)| event.in_ledger(ledger, place, time)));
        (ledgers.latest, ledgers.closed_at) = (ledger, time);
        ledger
    }

    /// As `close`, with all of `events` from one operation.
    pub(crate) fn close_with_one_operation(&self, events: impl IntoIterator<Item = TokenEvent>) {
        let mut ledgers = self.ledgers();
        ledgers.latest += 1;
        for (index, event) in events.into_iter().enumerate() {
            let mut event = event.in_ledger(ledgers.latest, 1, ledgers.closed_at);
            event["id"] = format!("{:.19}-{index:010}", event["id"].as_str().unwrap()).into();
            ledgers.events.push(event);
        }
    }

    pub(crate) async fn rpc(&self) -> Mock {
        self.flawed_rpc(Flaws::default()).await
    }

    pub(crate) async fn flawed_rpc(&self, flaws: Flaws) -> Mock {
        let chain = self.clone();
        Mock::start(None, move |seen| chain.answer(seen, flaws)).await
    }

    pub(crate) fn answer(&self, seen: &Seen, flaws: Flaws) -> Reply {
        let (call, ledgers): (Value, _) =
            (serde_json::from_slice(&seen.body).unwrap(), self.ledgers());
        let result = match call["method"].as_str().unwrap() {
            "getHealth" => {
                Ok(json!({"oldestLedger": flaws.oldest.max(2), "latestLedger": ledgers.latest}))
            }
            "getEvents" => ledgers.page(&call["params"], flaws),
            _ => return answer_as_rpc(seen),
        };
        let reply = match result {
            Ok(result) => json!({"id": call["id"], "result": result}),
            Err(code) => json!({"id": call["id"], "error": {"code": code, "message": "refused"}}),
        };
        json_response(200, &reply).into()
    }
}

impl Ledgers {
    fn page(&self, params: &Value, flaws: Flaws) -> Result<Value, i64> {
        let (cursor, limit) =
            (params["pagination"]["cursor"].as_str(), &params["pagination"]["limit"]);
        let limit = usize::try_from(limit.as_u64().unwrap()).unwrap();
        let start = match (cursor, params["startLedger"].as_u64()) {
            _ if limit > flaws.max_limit.unwrap_or(10_000) => return Err(-32602),
            (Some(cursor), None) => cursor.split('-').next().unwrap().parse::<u64>().unwrap() >> 32,
            (None, Some(start)) => start,
            _ => return Err(-32602),
        };
        if !(flaws.oldest.into()..=self.latest.into()).contains(&start) {
            return Err(-32600);
        }
        let (patterns, fee) =
            (params["filters"][0]["topics"].as_array().unwrap(), encoded(&symbol("fee")));
        let is_wanted = |event: &&Value| {
            let name = &event["topic"][0];
            event["id"].as_str() > cursor
                && patterns.iter().any(|pattern| *pattern == json!([name, "**"]))
                && !(flaws.has_classic_off && *name == fee)
        };
        let from = self.events.partition_point(|event| event["ledger"].as_u64() < Some(start));
        let limit = limit.min(flaws.cuts_pages_to.unwrap_or(limit));
        let page = Vec::from_iter(self.events[from..].iter().filter(is_wanted).take(limit));
        let end = json!(format!(
            "{:019}-{}",
            u64::from(self.latest) << 32 | u64::from(u32::MAX),
            u32::MAX
        ));
        let mut events = page.clone();
        if flaws.repeats {
            let first = page.first().and_then(|first| first["id"].as_str());
            let earlier = self.events.iter().filter(|event| event["id"].as_str() < first);
            events = Vec::from_iter(earlier.rev().take(20));
            events.reverse();
            events.extend(page.iter().flat_map(|event| [*event; 2]));
        }
        Ok(json!({
            "cursor": if page.len() == limit { &page[limit - 1]["id"] } else { &end },
            "events": events,
            "latestLedger": self.latest,
            "latestLedgerCloseTime": self.closed_at.as_second().to_string(),
        }))
    }
}

/// Whether it is a call of this method.
pub(crate) fn is_call(seen: &Seen, method: &str) -> bool {
    serde_json::from_slice::<Value>(&seen.body).is_ok_and(|call| call["method"] == method)
}
