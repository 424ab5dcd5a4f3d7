//! A server that turns into another network for a while, and a test network that starts again.

use std::sync::atomic::{AtomicBool, Ordering};

use jiff::{SignedDuration, Timestamp};

use super::*;

on_both_stores!(after_a_reset_new_deposits_follow_the_old_ones);

const FAR_AHEAD: u32 = 5_000_000;

/// It has the ledger after `latest`, with a deposit of 99 stroops.
fn chain_after(latest: u32) -> Chain {
    let chain = Chain::new();
    chain.ledgers().events.clear();
    chain.ledgers().latest = latest;
    chain.close([sent(STRANGER, OURS, 99)]);
    chain
}

fn naming(passphrase: &str) -> Reply {
    json_response(200, &json!({"id": 1, "result": {"passphrase": passphrase}})).into()
}

/// Close times are whole seconds, so this one is certainly after all that closed until now.
fn later() -> Timestamp {
    Timestamp::now() + SignedDuration::from_secs(2)
}

#[tokio::test(flavor = "multi_thread")]
async fn nothing_is_taken_from_another_network() {
    for latest in [20, 1005, FAR_AHEAD] {
        let site = Site::on_sqlite().await;
        let chain = five_ledgers();
        let rpc = chain.rpc().await;
        let guard = watcher(&site, &[&rpc], &[]).await;
        reached(&site, &guard, 1005).await;

        let other = chain_after(latest);
        let flaws = Flaws { oldest: latest, ..Flaws::default() };
        rpc.script(move |seen| match is_call(seen, "getNetwork") {
            true => Some(naming("Another")),
            false => Some(other.answer(seen, flaws)),
        });
        wait_for_warning(&site, &guard, "now serves another network").await;
        rpc.script(|_| None);
        let ledger = chain.close([sent(STRANGER, OURS, 6)]);
        assert_eq!(amounts(&deposits(&site, &guard, ledger).await), [1, 2, 3, 4, 5, 6]);
        assert_eq!(gaps(&reached(&site, &guard, ledger).await), NOTHING);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_page_is_dropped_if_the_network_changed_while_it_was_read() {
    let site = Site::on_sqlite().await;
    let rpc = five_ledgers().rpc().await;
    let other = chain_after(FIRST_LEDGER);
    let has_changed = AtomicBool::new(false);
    rpc.script(move |seen| {
        if is_call(seen, "getEvents") {
            has_changed.store(true, Ordering::Relaxed);
            return Some(other.answer(seen, Flaws::default()));
        }
        (is_call(seen, "getNetwork") && has_changed.load(Ordering::Relaxed))
            .then(|| naming("Another"))
    });
    let guard = watcher(&site, &[&rpc], &[]).await;
    guard.wait_for_log("now serves another network").await;
    assert!(site.records(&guard, "/api/deposits").await.is_empty());
}

#[tokio::test(flavor = "multi_thread")]
async fn a_jump_to_ledgers_that_the_network_lacks_is_taken_back() {
    let site = Site::on_sqlite().await;
    let chain = five_ledgers();
    let rpc = chain.rpc().await;
    let guard = watcher(&site, &[&rpc], &[]).await;
    reached(&site, &guard, 1005).await;

    let other = chain_after(FAR_AHEAD);
    other.ledgers().events.truncate(1);
    let flaws = Flaws { oldest: FAR_AHEAD, ..Flaws::default() };
    rpc.script(move |seen| Some(other.answer(seen, flaws)));
    assert_eq!(gaps(&reached(&site, &guard, FAR_AHEAD).await), ["history 1006 4999999"]);
    let ledger = chain.close_at(later(), [sent(STRANGER, OURS, 6)]);
    rpc.script(|_| None);
    guard.wait_for_log("it had followed another network's ledger numbers").await;
    assert_eq!(amounts(&deposits(&site, &guard, ledger).await), [1, 2, 3, 4, 5, 6]);
    assert_eq!(gaps(&reached(&site, &guard, ledger).await), NOTHING);
}

async fn after_a_reset_new_deposits_follow_the_old_ones(site: Site) {
    let rpc = five_ledgers().flawed_rpc(Flaws { oldest: 1002, ..Flaws::default() }).await;
    let guard = watcher(&site, &[&rpc], &[]).await;
    let old = deposits(&site, &guard, 1005).await;

    let anew = chain_after(20);
    let ledger = anew.close_at(later(), [sent(STRANGER, OURS, 100)]);
    rpc.script(move |seen| Some(anew.answer(seen, Flaws::default())));
    guard.wait_for_log("the test network has been reset").await;
    let report = reached(&site, &guard, ledger).await;
    assert_eq!((&report["first_ledger"], &report["gaps"]), (&json!(2), &json!([])));
    let cursor = old[3]["paging_token"].as_str().unwrap();
    let new = site.records(&guard, &format!("/api/deposits?cursor={cursor}")).await;
    assert_eq!((amounts(&new), column(&new, "ledger")), (vec![99, 100], json!([21, 22])));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_server_that_only_trails_is_no_reset_and_the_public_network_has_none() {
    for (passphrase, hours) in [(PASSPHRASE, -1), (PUBLIC, 1)] {
        let site = Site::on_sqlite().await;
        let rpc = five_ledgers().rpc().await;
        rpc.script(move |seen| is_call(seen, "getNetwork").then(|| naming(passphrase)));
        let guard = watcher(&site, &[&rpc], &[]).await;
        reached(&site, &guard, 1005).await;

        let lower = chain_after(20);
        lower.close_at(Timestamp::now() + SignedDuration::from_hours(hours), []);
        rpc.script(move |seen| match is_call(seen, "getNetwork") {
            true => Some(naming(passphrase)),
            false => Some(lower.answer(seen, Flaws::default())),
        });
        let pages = || rpc.seen().iter().filter(|seen| is_call(seen, "getEvents")).count();
        let earlier = pages();
        eventually("it has looked twice", async || pages() >= earlier + 2).await;
        assert_eq!(site.get(&guard, "/api/watcher").await.json["ledger"], 1005);
        assert!(guard.logged("goes back").is_empty());
    }
}
