//! The command that reads ledgers again.

use jiff::{SignedDuration, Timestamp};

use super::*;

on_both_stores!(
    a_gap_is_filled_ahead_of_every_cursor_and_nothing_is_doubled,
    late_deposits_are_found_by_time_and_expire_by_it,
);

/// Its exit code, and all that it said.
fn rescan(site: &Site, rpc: &Mock, arguments: &[&str]) -> (i32, String) {
    let output = site.run(&[&["rescan", "--rpc", &rpc.url], arguments].concat());
    let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    (output.status.code().unwrap(), said)
}

fn from(oldest: u32) -> Flaws {
    Flaws { oldest, ..Flaws::default() }
}

async fn a_gap_is_filled_ahead_of_every_cursor_and_nothing_is_doubled(site: Site) {
    let chain = Chain::new();
    chain.close([sent(SCAM, OURS, 1)]);
    (2..=5).for_each(|stroops| _ = chain.close([sent(STRANGER, OURS, stroops)]));
    let short = chain.flawed_rpc(from(1004)).await;
    let (receiver, [notify, secret]) = receiver().await;
    let guard = watcher(&site, &[&short], &[&notify, &secret]).await;
    let credited = deposits(&site, &guard, 1005).await;
    let open_gaps = async || gaps(&reached(&site, &guard, 1005).await);

    let (code, said) = rescan(&site, &chain.flawed_rpc(from(1003)).await, &[]);
    assert!(code == 1 && said.contains("ledgers 1000 to 1002 may be missing"), "{said}");
    assert_eq!(open_gaps().await, ["history 1000 1002"]);
    let whole = chain.rpc().await;
    assert_eq!(rescan(&site, &whole, &["1001", "1001"]).0, 0);
    assert_eq!(open_gaps().await, ["history 1002 1002", "history 1000 1000"]);
    for (arguments, expected) in [
        (&[][..], "Ledgers 1002 to 1002: 1 new deposit."),
        (&[], "There is no gap"),
        (&["1000", "1005"], "Ledgers 1000 to 1005: 0 new deposits."),
    ] {
        let (code, said) = rescan(&site, &whole, arguments);
        assert!(code == 0 && said.contains(expected), "{said}");
    }
    assert_eq!(open_gaps().await, NOTHING);

    reached(&site, &guard, chain.close([sent(STRANGER, OURS, 6)])).await;
    let cursor = credited[1]["paging_token"].as_str().unwrap();
    let new = site.records(&guard, &format!("/api/deposits?cursor={cursor}")).await;
    assert_eq!(amounts(&new), [3, 1, 2, 6]);
    assert_eq!(column(&new, "ledger"), json!([1003, 1001, 1002, 1006]));
    assert_eq!(advice(&new[1]), "reject listed");
    let path = format!("/api/deposits/{}", new[1]["id"].as_str().unwrap());
    assert_eq!(site.get(&guard, &path).await.json, new[1]);
    eventually("it is told", async || notifications(&receiver).len() == 1).await;
}

async fn late_deposits_are_found_by_time_and_expire_by_it(site: Site) {
    let chain = Chain::new();
    let now = Timestamp::from_second(Timestamp::now().as_second()).unwrap();
    let times = [-48, -24, 24].map(|hours| now + SignedDuration::from_hours(hours));
    for (stroops, time) in (1..).zip(times) {
        chain.close_at(time, [sent(STRANGER, OURS, stroops)]);
    }
    let short = chain.flawed_rpc(from(1002)).await;
    let whole = chain.rpc().await;
    let guard = watcher(&site, &[&short], &[]).await;
    reached(&site, &guard, 1003).await;
    assert_eq!(rescan(&site, &whole, &[]).0, 0);
    for (query, expected) in [
        (format!("since={}", times[0]), &[2, 3, 1][..]),
        (format!("since={}", times[1]), &[2, 3]),
        (format!("until={}", times[1]), &[1]),
        (format!("until={}", times[2]), &[2, 1]),
    ] {
        let found = site.records(&guard, &format!("/api/deposits?{query}")).await;
        assert_eq!(amounts(&found), expected, "{query}");
    }
    guard.crash();

    let guard = watcher(&site, &[&short], &["--deposit-retention=1s"]).await;
    eventually("one is left", async || amounts(&deposits(&site, &guard, 1003).await) == [3]).await;
    let (code, said) = rescan(&site, &whole, &["1001", "1003"]);
    assert!(code == 2 && said.contains("only ledgers 1003 to 1003 can be read again"), "{said}");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_server_without_classic_events_closes_no_gap() {
    let site = Site::on_sqlite().await;
    let chain = five_ledgers();
    let flawed = chain.flawed_rpc(Flaws { has_classic_off: true, ..Flaws::default() }).await;
    let guard = watcher(&site, &[&flawed], &[]).await;
    reached(&site, &guard, 1005).await;
    assert_eq!(rescan(&site, &flawed, &[]).0, 1);
    assert_eq!(gaps(&reached(&site, &guard, 1005).await), ["no_classic_events 1001 1005"]);
    assert_eq!(rescan(&site, &chain.rpc().await, &[]).0, 0);
    assert_eq!(gaps(&reached(&site, &guard, 1005).await), NOTHING);
    assert_eq!(amounts(&deposits(&site, &guard, 1005).await), [1, 2, 3, 4, 5]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_new_address_gets_its_earlier_deposits_and_the_guards_lists_apply() {
    let site = Site::on_sqlite().await;
    let chain = Chain::new();
    let ledger = chain.close([sent(7, 11, 1), sent(STRANGER, OURS, 2)]);
    let rpc = chain.rpc().await;
    let list = site.dir.path().join("thieves.txt");
    std::fs::write(&list, g(7)).unwrap();
    let guard = watcher(&site, &[&rpc], &[&format!("--list=malicious={}", list.display())]).await;
    reached(&site, &guard, ledger).await;
    watcher(&site, &[&rpc], &["--watch", &g(11)]).await.crash();

    assert_eq!(rescan(&site, &rpc, &["1000", "1001"]).0, 0);
    assert_eq!(amounts(&deposits(&site, &guard, ledger).await), [2, 1]);
    eventually("it is flagged", async || {
        advice(&deposits(&site, &guard, ledger).await[1]) == "reject listed"
    })
    .await;
}

#[tokio::test(flavor = "multi_thread")]
async fn what_it_cannot_do_safely_is_refused() {
    let site = Site::on_sqlite().await;
    let rpc = five_ledgers().rpc().await;
    let guard = watcher(&site, &[&rpc], &[]).await;
    reached(&site, &guard, 1005).await;
    let other = five_ledgers().rpc().await;
    let named = json!({"id": 1, "result": {"passphrase": "Another"}});
    other
        .script(move |seen| is_call(seen, "getNetwork").then(|| json_response(200, &named).into()));
    for (rpc, arguments, cause) in [
        (&rpc, &["1001", "1006"][..], "only ledgers 1000 to 1005"),
        (&rpc, &["1002", "1001"], "comes after the last"),
        (&rpc, &["--policy=monitor"], "with this policy"),
        (&other, &[], "another network"),
    ] {
        let (code, said) = rescan(&site, rpc, arguments);
        assert!(code == 2 && said.contains(cause), "{said}");
    }
}
