//! A pretend Horizon and RPC on loopback, which moves no funds and says what it is.

use std::{
    net::{Ipv4Addr, SocketAddr},
    sync::Arc,
};

use http::{Method, StatusCode};
use jiff::Timestamp;
use serde_json::{Value, json};
use tokio_util::sync::CancellationToken;

use super::{accounts::DemoAccounts, calls, feed::DemoFeed};
use crate::{
    http::{
        server::Listener,
        web::{self, Handled, Problem, Request, body, form, form::Accept},
    },
    transaction::{Address, Envelope},
};

const LABEL: &str = "This answer is from the demo's stand-in Horizon. Nothing reached a network.";

pub(super) fn start(passphrase: &str, accounts: DemoAccounts) -> anyhow::Result<SocketAddr> {
    let listener = Listener::bind((Ipv4Addr::LOCALHOST, 0).into(), "the stand-in Horizon")?;
    let address = listener.address;
    let network = Arc::new((DemoFeed::new(passphrase), accounts));
    listener.serve(CancellationToken::new(), move |request, _| {
        let network = Arc::clone(&network);
        async move {
            answer(request, &network.0, &network.1).await.unwrap_or_else(Problem::into_response)
        }
    });
    Ok(address)
}

async fn answer(request: Request, feed: &DemoFeed, accounts: &DemoAccounts) -> Handled {
    let (head, body) = request.into_parts();
    let (status, mut document) = match (&head.method, head.uri.path()) {
        (&Method::POST, path @ ("/transactions" | "/transactions_async")) => {
            let body = body::read(&head.headers, body).await?;
            let envelope = form::envelope(&head, body, Accept::Forms).await?;
            let hash = envelope.hash(feed.network);
            if let Some(code) = accounts.refusal(&envelope, feed.network) {
                let problem = json!({
                    "type": "https://stellar.org/horizon-errors/transaction_failed",
                    "title": "Transaction Failed",
                    "status": 400,
                    "extras": {"result_codes": {"transaction": code}},
                });
                (StatusCode::BAD_REQUEST, problem)
            } else if path == "/transactions" {
                (StatusCode::OK, json!({"hash": hash, "successful": true}))
            } else {
                (StatusCode::CREATED, json!({"hash": hash, "tx_status": "PENDING"}))
            }
        }
        (&Method::POST, "/rpc") => {
            let body = body::read(&head.headers, body).await?;
            let answers = match serde_json::from_slice(&body).unwrap_or_default() {
                Value::Array(calls) => {
                    calls.iter().map(|call| reply(call, feed, accounts)).collect()
                }
                call => reply(&call, feed, accounts),
            };
            return Ok(web::json(StatusCode::OK, &answers));
        }
        (_, "/") => (
            StatusCode::OK,
            json!({
                "network_passphrase": feed.passphrase,
                "history_latest_ledger_closed_at": Timestamp::now(),
            }),
        ),
        // An SDK reads the source's sequence number before it builds a transaction.
        (&Method::GET, path) if let Some(account) = account_in(path) => {
            (StatusCode::OK, accounts.document(account))
        }
        _ => (
            StatusCode::NOT_FOUND,
            json!({
                "type": "https://stellar.org/horizon-errors/not_found",
                "title": "Resource Missing",
                "status": 404,
                "detail": "The demo's stand-in Horizon has no ledger to read.",
            }),
        ),
    };
    if let Some(fields) = document.as_object_mut() {
        fields.insert("stand_in".to_owned(), LABEL.into());
    }
    Ok(web::json(status, &document))
}

fn account_in(path: &str) -> Option<Address> {
    path.strip_prefix("/accounts/")?.parse().ok()
}

fn reply(call: &Value, feed: &DemoFeed, accounts: &DemoAccounts) -> Value {
    let envelope = call.pointer("/params/transaction").and_then(Value::as_str);
    let envelope = envelope.and_then(|text| text.parse::<Envelope>().ok());
    let method = call.get("method").and_then(Value::as_str);
    let result = match (method, envelope) {
        (Some("simulateTransaction"), Some(envelope)) => {
            calls::simulate(&envelope, feed.network).unwrap_or_default()
        }
        (_, Some(envelope)) => {
            let status = accounts.refusal(&envelope, feed.network).map_or("PENDING", |_| "ERROR");
            json!({"status": status, "hash": envelope.hash(feed.network), "stand_in": LABEL})
        }
        (Some("getNetwork"), None) => json!({"passphrase": feed.passphrase, "stand_in": LABEL}),
        (Some("getLedgerEntries"), None) => {
            let keys = call.pointer("/params/keys").and_then(Value::as_array).into_iter().flatten();
            let entries = Vec::from_iter(keys.filter_map(|key| accounts.entry(key)));
            json!({"entries": entries, "latestLedger": 1, "stand_in": LABEL})
        }
        (Some("getHealth"), None) => feed.health(),
        (Some("getEvents"), None) => feed
            .events(call.pointer("/params/startLedger").and_then(Value::as_u64))
            .unwrap_or_default(),
        (_, None) => json!({"stand_in": LABEL}),
    };
    json!({"jsonrpc": "2.0", "id": call.get("id"), "result": result})
}
