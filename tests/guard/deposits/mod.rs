//! Money that comes in: the watcher, the look-back and poisoning.

mod changes;
mod exactly_once;
mod horizon;
mod look_back;
mod other_networks;
mod poisoning;
mod rescan;
mod screening;
mod search;
mod unrecorded;
mod upstreams;
mod watch_file;

use crate::support::*;

const PUBLIC: &str = "Public Global Stellar Network ; September 2015";

/// The watched account.
const OURS: u8 = 10;

/// A guard on these servers that watches `OURS`, from the first ledger.
async fn watcher(site: &Site, rpcs: &[&Mock], flags: &[&str]) -> Guard {
    let mut all = Vec::from_iter(rpcs.iter().map(|rpc| format!("--rpc={}", rpc.url)));
    all.extend([format!("--watch={}", g(OURS)), format!("--watch-from={FIRST_LEDGER}")]);
    site.serve(&Vec::from_iter(all.iter().map(String::as_str).chain(flags.iter().copied()))).await
}

/// Waits until the watcher has read `ledger`, and gives its report.
async fn reached(site: &Site, guard: &Guard, ledger: u32) -> Value {
    let report = async || site.get(guard, "/api/watcher").await.json;
    eventually("the ledger is read", async || {
        report().await["ledger"].as_u64() >= Some(ledger.into())
    })
    .await;
    report().await
}

/// All deposits, once `ledger` has been read.
async fn deposits(site: &Site, guard: &Guard, ledger: u32) -> Vec<Value> {
    reached(site, guard, ledger).await;
    site.records(guard, "/api/deposits?limit=200").await
}

/// Each amount, in stroops.
fn amounts(deposits: &[Value]) -> Vec<i128> {
    let stroops = |one: &Value| one["amount"].as_str().unwrap().replace('.', "").parse().unwrap();
    deposits.iter().map(stroops).collect()
}

/// Each as `cause first last`.
fn gaps(report: &Value) -> Vec<String> {
    let brief =
        |gap: &Value| format!("{} {} {}", gap["cause"], gap["first_ledger"], gap["last_ledger"]);
    report["gaps"].as_array().unwrap().iter().map(|gap| brief(gap).replace('"', "")).collect()
}

/// Ledgers 1001 to 1005, with a deposit of 1 to 5 stroops.
fn five_ledgers() -> Chain {
    let chain = Chain::new();
    (1..=5).for_each(|stroops| _ = chain.close([sent(STRANGER, OURS, stroops)]));
    chain
}

/// As `decision check check…`.
fn advice(deposit: &Value) -> String {
    let checks =
        deposit["findings"].as_array().unwrap().iter().map(|one| format!(" {}", one["check"]));
    (deposit["decision"].to_string() + &String::from_iter(checks)).replace('"', "")
}

/// A receiver of notifications, and the flags that name it.
async fn receiver() -> (Mock, [String; 2]) {
    let receiver = Mock::start(None, |_| response(204, &[], "").into()).await;
    let flags = [format!("--notify={}", receiver.url), "--notify-secret=s".to_owned()];
    (receiver, flags)
}

/// The bodies that it got, in order, without repeated deliveries.
fn notifications(receiver: &Mock) -> Vec<Value> {
    let (mut seen, mut ids) = (receiver.seen(), std::collections::HashSet::new());
    seen.retain(|one| ids.insert(one.headers["webhook-id"].clone()));
    seen.iter().map(|one| serde_json::from_slice(&one.body).unwrap()).collect()
}

async fn wait_for_warning(site: &Site, guard: &Guard, words: &str) {
    eventually(words, async || {
        site.get(guard, "/api/status").await.json["warnings"].to_string().contains(words)
    })
    .await;
    guard.wait_for_log(words).await;
    assert_eq!(guard.admin("/readyz").await.status, 200);
}
