//! A pretend Horizon and RPC on loopback, which accepts every submission and says what it is.

use std::{
    net::{Ipv4Addr, SocketAddr},
    sync::Arc,
};

use http::{Method, StatusCode};
use jiff::Timestamp;
use serde_json::{Value, json};
use tokio_util::sync::CancellationToken;

use super::feed::DemoFeed;
use crate::{
    http::{
        server::Listener,
        web::{self, Handled, Problem, Request, body, form, form::Accept},
    },
    transaction::{Address, Envelope},
};

const LABEL: &str = "This answer is from the demo's stand-in Horizon. Nothing reached a network.";

pub(super) fn start(passphrase: &str) -> anyhow::Result<SocketAddr> {
    let listener = Listener::bind((Ipv4Addr::LOCALHOST, 0).into(), "the stand-in Horizon")?;
    let address = listener.address;
    let feed = Arc::new(DemoFeed::new(passphrase));
    listener.serve(CancellationToken::new(), move |request, _| {
        let feed = Arc::clone(&feed);
        async move { answer(request, &feed).await.unwrap_or_else(Problem::into_response) }
    });
    Ok(address)
}

async fn answer(request: Request, feed: &DemoFeed) -> Handled {
    let (head, body) = request.into_parts();
    let (status, mut document) = match (&head.method, head.uri.path()) {
        (&Method::POST, path @ ("/transactions" | "/transactions_async")) => {
            let body = body::read(&head.headers, body).await?;
            let hash = form::envelope(&head, body, Accept::Forms).await?.hash(feed.network);
            if path == "/transactions" {
                (StatusCode::OK, json!({"hash": hash, "successful": true}))
            } else {
                (StatusCode::CREATED, json!({"hash": hash, "tx_status": "PENDING"}))
            }
        }
        (&Method::POST, "/rpc") => {
            let body = body::read(&head.headers, body).await?;
            let answers = match serde_json::from_slice(&body).unwrap_or_default() {
                Value::Array(calls) => calls.iter().map(|call| reply(call, feed)).collect(),
                call => reply(&call, feed),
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
            let document = json!({
                "account_id": account,
                "sequence": "0",
                "signers": [{"key": account, "weight": 1}],
                "thresholds": {"low_threshold": 0, "med_threshold": 0, "high_threshold": 0},
            });
            (StatusCode::OK, document)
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

fn reply(call: &Value, feed: &DemoFeed) -> Value {
    let envelope = call.pointer("/params/transaction").and_then(Value::as_str);
    let hash = envelope.and_then(|text| text.parse::<Envelope>().ok());
    let method = call.get("method").and_then(Value::as_str);
    let result = match (method, hash.map(|envelope| envelope.hash(feed.network))) {
        (_, Some(hash)) => json!({"status": "PENDING", "hash": hash, "stand_in": LABEL}),
        (Some("getNetwork"), None) => json!({"passphrase": feed.passphrase, "stand_in": LABEL}),
        (Some("getLedgerEntries"), None) => {
            json!({"entries": [], "latestLedger": 1, "stand_in": LABEL})
        }
        (Some("getHealth"), None) => feed.health(),
        (Some("getEvents"), None) => feed
            .events(call.pointer("/params/startLedger").and_then(Value::as_u64))
            .unwrap_or_default(),
        (_, None) => json!({"stand_in": LABEL}),
    };
    json!({"jsonrpc": "2.0", "id": call.get("id"), "result": result})
}
