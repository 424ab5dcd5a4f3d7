//! A file of addresses that loses some.

use std::fs;

use jiff::{SignedDuration, Timestamp};

use super::*;

on_both_stores!(a_file_that_is_cut_short_loses_no_deposit_and_is_reported);

const LOSS: &str = "--watch has lost 2 of its addresses";

async fn a_file_that_is_cut_short_loses_no_deposit_and_is_reported(site: Site) {
    let chain = Chain::new();
    let rpc = chain.rpc().await;
    let file = site.dir.path().join("watched.txt");
    let whole = [11, 12, 13].map(g).join("\n");
    fs::write(&file, &whole).unwrap();
    let guard = watcher(&site, &[&rpc], &["--watch", file.to_str().unwrap()]).await;
    let dropped = async || guard.metric("watcher_dropped_addresses").await;

    fs::write(&file, g(11)).unwrap();
    wait_for_warning(&site, &guard, LOSS).await;
    eventually("it is counted", async || dropped().await == 2.0).await;
    let ledger = chain.close([sent(STRANGER, 12, 1), sent(STRANGER, 13, 2)]);
    assert_eq!(amounts(&deposits(&site, &guard, ledger).await), [1, 2]);

    fs::write(&file, &whole).unwrap();
    eventually("they are back", async || dropped().await == 0.0).await;
    assert_eq!(reached(&site, &guard, ledger).await["warnings"], json!([]));
}

#[tokio::test(flavor = "multi_thread")]
async fn an_address_that_a_restart_drops_is_watched_for_an_hour_of_ledgers() {
    let site = Site::on_sqlite().await;
    let chain = Chain::new();
    let rpc = chain.rpc().await;
    let guard = watcher(&site, &[&rpc], &["--watch", &g(11), "--watch", &g(12)]).await;
    reached(&site, &guard, FIRST_LEDGER).await;
    guard.crash();
    site.sql("UPDATE watch_lists SET wanted_at = 0").await;

    let while_stopped = chain.close([sent(STRANGER, 11, 1)]);
    let guard = watcher(&site, &[&rpc], &[]).await;
    wait_for_warning(&site, &guard, LOSS).await;
    assert_eq!(amounts(&deposits(&site, &guard, while_stopped).await), [1]);

    chain.close_at(Timestamp::now() + SignedDuration::from_mins(61), []);
    guard.wait_for_log("are no longer watched").await;
    let ledger = chain.close([sent(STRANGER, 11, 2), sent(STRANGER, OURS, 3)]);
    assert_eq!(amounts(&deposits(&site, &guard, ledger).await), [1, 3]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_flawed_line_keeps_no_new_address_from_being_watched() {
    let site = Site::on_sqlite().await;
    let chain = Chain::new();
    let rpc = chain.rpc().await;
    let file = site.dir.path().join("watched.txt");
    fs::write(&file, g(11)).unwrap();
    let guard = watcher(&site, &[&rpc], &["--watch", file.to_str().unwrap()]).await;
    let count = async || site.get(&guard, "/api/watcher").await.json["addresses"].as_u64().unwrap();
    let before = count().await;

    fs::write(&file, format!("{}X\n{}", g(11), g(12))).unwrap();
    eventually("it is watched", async || count().await == before + 1).await;
    let ledger = chain.close([sent(STRANGER, 11, 1), sent(STRANGER, 12, 2)]);
    assert_eq!(amounts(&deposits(&site, &guard, ledger).await), [1, 2]);
    assert_eq!(guard.metric("reload_failing{kind=\"source\"}").await, 1.0);
}
