//! An RPC that answers from the engine, and the guard in front of it.

use std::{
    env, fs,
    io::{BufRead, BufReader},
    net::{TcpListener, TcpStream},
    os::fd::OwnedFd,
    process::{Child, Command, Stdio},
    sync::{Arc, Mutex},
    thread,
};

use serde_json::{Value, json};
use soroban_env_host::xdr::*;
use tempfile::TempDir;

use crate::ledger::{Ledger, PASSPHRASE, SEQUENCE};

pub struct Guard {
    url: String,
    process: Child,
    _dir: TempDir,
}

impl Guard {
    /// `GUARD` names the binary.
    pub fn start(ledger: Arc<Mutex<Ledger>>) -> Self {
        let dir = tempfile::tempdir().unwrap();
        let entry = json!([{"address": AccountId(PublicKey::PublicKeyTypeEd25519([99; 32].into())).to_string(), "tags": ["malicious"]}]);
        fs::write(dir.path().join("directory.json"), entry.to_string()).unwrap();
        let usual = concat!(env!("CARGO_MANIFEST_DIR"), "/../../target/debug/horizon-guard");
        let mut process = Command::new(env::var("GUARD").as_deref().unwrap_or(usual))
            .args(["serve", "--directory", "directory.json", "--rpc", &start_rpc(ledger)])
            .args([
                "--listen",
                "127.0.0.1:0",
                "--admin-listen",
                "127.0.0.1:0",
                "--log-format",
                "json",
            ])
            .current_dir(&dir)
            .stderr(Stdio::piped())
            .spawn()
            .expect("build the guard first");
        let mut log = BufReader::new(process.stderr.take().unwrap()).lines().map(Result::unwrap);
        let address = |line: String| {
            Some(serde_json::from_str::<Value>(&line).ok()?.get("public")?.as_str()?.to_owned())
        };
        let url = format!("http://{}/guard/check", log.find_map(address).unwrap());
        thread::spawn(move || log.for_each(drop));
        Self { url, process, _dir: dir }
    }

    pub fn check(&self, transaction: &Transaction, simulate: bool) -> Value {
        let tx = encoded(&TransactionEnvelope::from(transaction.clone()));
        let request = ureq::post(&self.url).config().proxy(None).build();
        let answer = request.send(json!({"tx": tx, "simulate": simulate}).to_string()).unwrap();
        serde_json::from_reader(answer.into_body().into_reader()).unwrap()
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        self.process.kill().ok();
        self.process.wait().ok();
    }
}

fn start_rpc(ledger: Arc<Mutex<Ledger>>) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    // Its connections inherit this. Without it, each long answer waits 40 ms.
    TcpStream::from(OwnedFd::from(listener.try_clone().unwrap())).set_nodelay(true).unwrap();
    let server = tiny_http::Server::from_listener(listener, None).unwrap();
    let url = format!("http://{}", server.server_addr());
    thread::spawn(move || {
        for mut request in server.incoming_requests() {
            let call: Value = serde_json::from_reader(request.as_reader()).unwrap();
            let result = answer(&call, &ledger.lock().unwrap());
            let reply = json!({"jsonrpc": "2.0", "id": call["id"], "result": result});
            request.respond(tiny_http::Response::from_string(reply.to_string())).ok();
        }
    });
    url
}

fn answer(call: &Value, ledger: &Ledger) -> Value {
    let parameters = &call["params"];
    match call["method"].as_str().unwrap() {
        "getNetwork" => json!({"passphrase": PASSPHRASE}),
        "getLedgerEntries" => {
            let keys = parameters["keys"].as_array().unwrap().iter();
            let found = keys.filter_map(|key| {
                Some(json!({"key": key, "xdr": encoded(ledger.entry(&decoded(key))?)}))
            });
            json!({"entries": Vec::from_iter(found), "latestLedger": SEQUENCE})
        }
        "simulateTransaction" => {
            assert_eq!(parameters["authMode"], "record_allow_nonroot");
            simulate(&decoded(&parameters["transaction"]), ledger)
        }
        _ => json!({"status": "healthy", "latestLedger": SEQUENCE}),
    }
}

fn simulate(envelope: &TransactionEnvelope, ledger: &Ledger) -> Value {
    let TransactionEnvelope::Tx(TransactionV1Envelope { tx, .. }) = envelope else { panic!() };
    let [Operation { source_account, body: OperationBody::InvokeHostFunction(op) }] =
        &tx.operations[..]
    else {
        panic!()
    };
    assert!(op.auth.is_empty(), "RPC records only for a call without auth");
    let source = source_account.as_ref().unwrap_or(&tx.source_account).clone().account_id();
    let outcome = ledger.simulate(&source, op.host_function.clone());
    let events = Vec::from_iter(outcome.diagnostic_events.iter().map(encoded));
    match outcome.invoke_result {
        Err(error) => {
            json!({"latestLedger": SEQUENCE, "events": events, "error": format!("{error:?}")})
        }
        Ok(value) => json!({
            "latestLedger": SEQUENCE,
            "events": events,
            "transactionData": encoded(&outcome.transaction_data.unwrap()),
            "results": [{"xdr": encoded(&value), "auth": Vec::from_iter(outcome.auth.iter().map(encoded))}],
        }),
    }
}

fn encoded(value: &impl WriteXdr) -> String {
    value.to_xdr_base64(Limits::none()).unwrap()
}

fn decoded<T: ReadXdr>(text: &Value) -> T {
    T::from_xdr_base64(text.as_str().unwrap(), Limits::none()).unwrap()
}
