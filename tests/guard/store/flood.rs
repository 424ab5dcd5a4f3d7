//! Envelopes that are full of addresses harm only their sender.

use std::{
    collections::HashSet,
    sync::atomic::{AtomicUsize, Ordering::SeqCst},
};

use futures_util::future::join_all;
use stellar_xdr::{ContractId, Hash, ScAddress, ScVal};

use crate::support::*;

on_both_stores!(
    no_payment_fails_during_a_flood,
    a_record_costs_about_twice_its_envelope,
    the_large_runs_of_a_flood_are_merged
);

/// 853 kB of addresses that no other envelope has, and then `last`.
fn flood(last: ScVal) -> String {
    let address = |_| {
        let mut id = [0; 32];
        fastrand::fill(&mut id);
        ScVal::Address(ScAddress::Contract(ContractId(Hash(id))))
    };
    xdr(tx([invoke(call(9, "f", (0..16_000).map(address).chain([last]).collect()), vec![])]))
}

async fn no_payment_fails_during_a_flood(site: Site) {
    let (guard, load) = (site.guard(&["--workers=1"]).await, Load::default());
    let (envelope, answered) = (flood(account_value(9)), AtomicUsize::new(0));
    let flooder = async |_| {
        while answered.load(SeqCst) < 8 {
            guard.submit(&envelope).await;
            answered.fetch_add(1, SeqCst);
        }
    };
    load.during(&[&guard], async { drop(join_all((0..16).map(flooder)).await) }).await;
    assert_eq!(*load.held_back.lock().unwrap(), NOTHING);
}

async fn a_record_costs_about_twice_its_envelope(site: Site) {
    const RECORDS: i64 = 4;
    let guard = site.guard(&[]).await;
    let size = match site.postgres {
        Some(_) => "SELECT pg_database_size(current_database())",
        None => "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size",
    };
    let database = site.database().await;
    let before = database.number(size).await;
    for _ in 1..RECORDS {
        assert_eq!(guard.submit(&flood(account_value(9))).await.status, 200);
    }
    let envelope = flood(account_value(SCAM));
    let verdict = &guard.submit(&envelope).await.json["extras"]["guard"];
    assert_eq!(verdict["findings"][0]["address"], g(SCAM));
    let cost = (database.number(size).await - before) / RECORDS;
    assert!(cost < 2 * envelope.len() as i64, "{cost}");

    let found = site.records(&guard, &format!("/api/decisions?address={}", g(SCAM))).await;
    assert_eq!(column(&found, "envelope_xdr"), json!([envelope]));
    assert_eq!(found[0]["parties"].as_array().unwrap().len(), 16_003);
}

async fn the_large_runs_of_a_flood_are_merged(site: Site) {
    let (guard, database) = (site.guard(&[]).await, site.database().await);
    for _ in 0..8 {
        assert_eq!(guard.submit(&flood(account_value(10))).await.status, 200);
    }
    // The guard goes by these sizes, and runs that really had them would take minutes to make.
    database.run("UPDATE index_runs SET size = 300000").await;
    guard.submit(&clean()).await;
    let large = "SELECT COUNT(*) FROM index_runs WHERE size >= 300000";
    eventually("they are one", async || database.number(large).await == 1).await;
    let entries = database.number("SELECT SUM(LENGTH(entries)) / 16 FROM index_blocks").await;
    assert_eq!(entries, 8 * 16_004 + 4, "the payment has its hash, two parties and a payee");
    // Account 9 has the same key in the index as the contract that was called.
    for (account, expected) in [(10, 8), (9, 0)] {
        let found = site.records(&guard, &format!("/api/decisions?address={}", g(account))).await;
        assert_eq!(found.len(), expected);
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_flood_leaves_room_in_the_buffer_for_payments() {
    let site = Site::on_sqlite().await;
    let guard = site.guard(&["--decision-log=buffered"]).await;
    let (_jam, envelope) = (site.sql("BEGIN IMMEDIATE").await, flood(account_value(9)));
    while guard.submit(&envelope).await.status == 200 {
        site.horizon.forget();
    }
    assert_eq!(guard.admin("/readyz").await.status, 200);
    assert_eq!(guard.submit(&clean()).await.status, 200);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_flood_leaves_room_for_a_payments_look_ups() {
    let (service, horizon) = (Service::start().await, horizon().await);
    let flags = ["--directory", &service.mock.url, "--directory-mode=lookup", "--directory-rate=5"];
    let guard = Guard::start(workplace(), &horizon.url, &flags).await.ready().await;
    let flooders = (0..16).map(async |n| {
        let address = |m: u16| {
            let mut id = [100 + n; 32];
            id[..2].copy_from_slice(&m.to_be_bytes());
            ScVal::Address(ScAddress::Contract(ContractId(Hash(id))))
        };
        let call = call(9, "f", (0..1500).map(address).collect());
        guard.submit(&xdr(tx([invoke(call, vec![])]))).await
    });
    let payment = async {
        eventually("the flood is looked up", async || service.lookups().len() >= 8).await;
        guard.submit(&xdr(tx([pay(77)]))).await
    };
    assert_eq!(tokio::join!(join_all(flooders), payment).1.status, 200);

    // The addresses of one flooder are the same in the middle.
    let (asked, shared) = (service.lookups()[..8].concat(), [g(SENDER), contract(9).to_string()]);
    let own = asked.iter().filter(|address| !shared.contains(address));
    let flooders = HashSet::<_>::from_iter(own.map(|address| address.get(10..50)));
    assert_eq!(flooders.len(), 1, "flooders did not take turns");
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn the_metrics_show_the_size_of_the_store_and_the_room_beside_it() {
    let site = Site::on_sqlite().await;
    let guard = site.guard(&[]).await;
    let is_measured = async || guard.admin("/metrics").await.text.contains("store_size_bytes");
    eventually("the store is measured", is_measured).await;
    let pages = site.database().await.number("PRAGMA page_count").await;
    assert_eq!(guard.metric("store_size_bytes").await, pages as f64 * 4096.0);
    let disk = rustix::fs::statvfs(site.data_dir()).unwrap();
    let free = guard.metric("store_free_bytes").await;
    assert!(free > 1e6 && free < (disk.f_blocks * disk.f_frsize) as f64, "{free}");
}
