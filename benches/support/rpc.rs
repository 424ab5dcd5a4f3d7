//! An RPC with a long history of token events, written out in advance so that serving them is cheap.

use std::{
    fmt::Write,
    net::SocketAddr,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use anyhow::Context;
use bytes::Bytes;
use http_body_util::{BodyExt, Full};
use hyper::{body::Incoming, service::service_fn};
use hyper_util::rt::TokioIo;
use jiff::Timestamp;
use serde_json::{Value, json};
use stellar_xdr::{
    AccountId, Limits, PublicKey, ScAddress, ScMap, ScString, ScSymbol, ScVal, WriteXdr,
};
use tokio::net::TcpListener;

use super::{PASSPHRASE, digest};

pub(crate) const FIRST_LEDGER: u64 = 1000;

/// About as many transfers as a ledger of the public network has. One fee event comes before them.
pub(crate) const TRANSFERS: u64 = 350;

const LUMENS: &str = "CAS3J7GYLGXMF6TDJBBYYSE3HQ6BBSMLNUQ34T6TZMYMW2EVH34XOWMA";

pub(crate) struct Rpc {
    /// Each event with a comma after it.
    text: String,
    /// Where each begins, and where the last ends.
    starts: Vec<usize>,
    /// The last ledger that it admits to having.
    pub(crate) latest: AtomicU64,
    /// How often it has been asked for that.
    pub(crate) polls: AtomicU64,
}

impl Rpc {
    /// `parties` gives the numbers of the sender and the payee of transfer `n`.
    pub(crate) fn new(ledgers: u64, parties: impl Fn(u64) -> (u64, u64)) -> anyhow::Result<Self> {
        let encode = |value: ScVal| {
            anyhow::Ok(base64_simd::STANDARD.encode_to_string(value.to_xdr(Limits::none())?))
        };
        let symbol = |name: &str| encode(ScVal::Symbol(ScSymbol(name.try_into()?)));
        let address = |n| {
            encode(ScVal::Address(ScAddress::Account(AccountId(PublicKey::PublicKeyTypeEd25519(
                digest(n).into(),
            )))))
        };
        let (fee, transfer) = (symbol("fee")?, symbol("transfer")?);
        let native = encode(ScVal::String(ScString("native".try_into()?)))?;
        let with_memo = |memo| {
            let key = |name: &str| anyhow::Ok(ScVal::Symbol(ScSymbol(name.try_into()?)));
            let fields = [(key("amount")?, 1_i128.into()), (key("to_muxed_id")?, ScVal::U64(memo))];
            encode(ScVal::Map(Some(ScMap::sorted_from(fields)?)))
        };
        let (mut text, mut starts, now) = (String::new(), Vec::new(), Timestamp::now());
        for (ledger, place) in
            (0..ledgers).flat_map(|ledger| (0..=TRANSFERS).map(move |place| (ledger, place)))
        {
            let n = ledger * TRANSFERS + place;
            let (from, to) = parties(n);
            let (topic, amount) = match place {
                0 => (json!([fee, address(from)?]), encode(1_i128.into())?),
                _ => (json!([transfer, address(from)?, address(to)?, native]), with_memo(n)?),
            };
            let (ledger, hash) = (FIRST_LEDGER + ledger, hex::encode(digest(n)));
            starts.push(text.len());
            write!(
                text,
                r#"{{"type":"contract","ledger":{ledger},"ledgerClosedAt":"{now:.0}","contractId":"{LUMENS}","id":"{}","operationIndex":0,"transactionIndex":{place},"txHash":"{hash}","inSuccessfulContractCall":true,"topic":{topic},"value":"{amount}"}},"#,
                id(ledger << 32 | place << 12, 0)
            )?;
        }
        starts.push(text.len());
        Ok(Self {
            text,
            starts,
            latest: AtomicU64::new(FIRST_LEDGER - 1),
            polls: AtomicU64::new(0),
        })
    }

    /// Serves for as long as the runtime is driven.
    pub(crate) async fn start(self: &Arc<Self>) -> anyhow::Result<SocketAddr> {
        let rpc = Arc::clone(self);
        serve(move |call| rpc.answer(call)).await
    }

    fn answer(&self, call: &Value) -> anyhow::Result<String> {
        let latest = self.latest.load(Relaxed);
        let result = match call.get("method").and_then(Value::as_str) {
            Some("getEvents") => return self.page(call, latest),
            Some("getHealth") => {
                self.polls.fetch_add(1, Relaxed);
                json!({"oldestLedger": 2, "latestLedger": latest})
            }
            _ => json!({"passphrase": PASSPHRASE}),
        };
        Ok(json!({"id": 1, "result": result}).to_string())
    }

    fn page(&self, call: &Value, latest: u64) -> anyhow::Result<String> {
        let number = |path| call.pointer(path).and_then(Value::as_u64).context("not a first page");
        let first = (number("/params/startLedger")? - FIRST_LEDGER) * (TRANSFERS + 1);
        let all = (latest + 1 - FIRST_LEDGER) * (TRANSFERS + 1);
        let end = (first + number("/params/pagination/limit")?).min(all).max(first);
        let cursor = match end >= all {
            true => id(latest << 32 | u64::from(u32::MAX), u32::MAX),
            false => id((FIRST_LEDGER + (end - 1) / (TRANSFERS + 1)) << 32, 0),
        };
        let start_of =
            |event: u64| self.starts.get(event as usize).copied().context("no such event");
        let events = self
            .text
            .get(start_of(first)?..start_of(end)?)
            .unwrap_or_default()
            .trim_end_matches(',');
        Ok(format!(
            r#"{{"id":1,"result":{{"events":[{events}],"cursor":"{cursor}","latestLedger":{latest}}}}}"#
        ))
    }
}

/// An RPC that gives `answer`'s text for each call.
pub(crate) async fn serve(
    answer: impl Fn(&Value) -> anyhow::Result<String> + Send + Sync + 'static,
) -> anyhow::Result<SocketAddr> {
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let (address, answer) = (listener.local_addr()?, Arc::new(answer));
    let service = service_fn(move |request: http::Request<Incoming>| {
        let answer = Arc::clone(&answer);
        async move {
            let call = serde_json::from_slice(&request.collect().await?.to_bytes())?;
            anyhow::Ok(http::Response::new(Full::new(Bytes::from(answer(&call)?))))
        }
    });
    tokio::spawn(async move {
        while let Ok((stream, _)) = listener.accept().await {
            let server = hyper::server::conn::http1::Builder::new();
            stream.set_nodelay(true).ok();
            tokio::spawn(server.serve_connection(TokioIo::new(stream), service.clone()));
        }
    });
    Ok(address)
}

fn id(position: u64, index: u32) -> String {
    format!("{position:019}-{index:010}")
}
