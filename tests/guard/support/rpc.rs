//! A Stellar RPC that accepts every call, and answers a batch backwards.

use serde_json::{Value, json};

use super::{Answer, Guard, Mock, PASSPHRASE, Reply, Seen, json_response, response};

pub(crate) async fn rpc() -> Mock {
    Mock::start(None, answer_as_rpc).await
}

pub(crate) fn answer_as_rpc(seen: &Seen) -> Reply {
    let reply = |call: &Value| {
        let result = match call["method"].as_str() {
            Some("getNetwork") => json!({"passphrase": PASSPHRASE}),
            Some("getLedgerEntries") => json!({"entries": null, "latestLedger": 7}),
            Some("getTransaction") => {
                json!({"latestLedgerCloseTime": jiff::Timestamp::now().as_second()})
            }
            method => json!({"status": "PENDING", "method": method}),
        };
        (!call["id"].is_null())
            .then(|| json!({"jsonrpc": "2.0", "id": call["id"], "result": result}))
    };
    let replies = match serde_json::from_slice(&seen.body).unwrap() {
        Value::Array(calls) => Some(calls.iter().rev().filter_map(reply).collect()),
        call => reply(&call),
    };
    replies.map_or(response(204, &[], ""), |replies| json_response(200, &replies)).into()
}

/// The requests that the guard made for its clients.
pub(crate) fn calls(rpc: &Mock) -> Vec<Seen> {
    rpc.seen().into_iter().filter(|seen| !seen.is_the_guards_own()).collect()
}

/// Scripts the answer to each of those requests.
pub(crate) fn answer_calls(rpc: &Mock, reply: impl Fn() -> Reply + Send + 'static) {
    rpc.script(move |seen| (!seen.is_the_guards_own()).then(&reply));
}

pub(crate) fn send_transaction(id: impl Into<Value>, envelope: &str) -> Value {
    json!({"jsonrpc": "2.0", "id": id.into(), "method": "sendTransaction", "params": {"transaction": envelope}})
}

impl Guard {
    pub(crate) async fn call(&self, body: impl ToString) -> Answer {
        self.post("/rpc", "application/json", body.to_string()).await
    }
}
