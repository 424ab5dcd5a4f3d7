//! What the watcher makes of servers that fall short. None of it is silent, and none stops it.

use std::ops::RangeInclusive;

use jiff::{SignedDuration, Timestamp};

use super::*;

on_both_stores!(a_gap_in_the_history_is_recorded_and_passed);

async fn a_gap_in_the_history_is_recorded_and_passed(site: Site) {
    let rpc = five_ledgers().flawed_rpc(Flaws { oldest: 1004, ..Flaws::default() }).await;
    let guard = watcher(&site, &[&rpc], &[]).await;
    assert_eq!(amounts(&deposits(&site, &guard, 1005).await), [4, 5]);
    assert_eq!(gaps(&reached(&site, &guard, 1005).await), ["history 1000 1003"]);
    wait_for_warning(&site, &guard, "deposits in ledgers 1000 to 1003 may be missing").await;
    assert!(guard.metric(r#"watcher_last_gap_timestamp_seconds{cause="history"}"#).await > 0.0);
    let said = String::from_utf8(site.run(&["deposits"]).stderr).unwrap();
    assert!(
        said.contains("has read ledgers 1000 to 1005") && said.contains("may be missing"),
        "{said}"
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn another_server_is_waited_for_and_makes_up_for_the_first() {
    for flaws in [
        Flaws { oldest: 1004, ..Flaws::default() },
        Flaws { has_classic_off: true, ..Flaws::default() },
    ] {
        let (site, chain) = (Site::on_sqlite().await, Chain::new());
        let (flawed, whole) = (chain.flawed_rpc(flaws).await, chain.rpc().await);
        let guard = watcher(&site, &[&flawed, &whole], &[]).await;
        reached(&site, &guard, FIRST_LEDGER).await;
        whole.script(|seen| is_call(seen, "getHealth").then(|| response(502, &[], "").into()));
        (1..=5).for_each(|stroops| _ = chain.close([sent(STRANGER, OURS, stroops)]));
        wait_for_warning(&site, &guard, "the deposit watcher has to wait").await;
        assert_eq!(guard.metric("watcher_failing").await, 1.0);
        whole.script(|_| None);
        assert_eq!(amounts(&deposits(&site, &guard, 1005).await), [1, 2, 3, 4, 5]);
        assert_eq!(gaps(&reached(&site, &guard, 1005).await), NOTHING);
        guard.wait_for_log("is reading again").await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_server_that_has_never_worked_does_not_hold_up_one_without_classic_events() {
    let (site, chain) = (Site::on_sqlite().await, five_ledgers());
    let flawed = chain.flawed_rpc(Flaws { has_classic_off: true, ..Flaws::default() }).await;
    let broken = Mock::start(None, |_| response(502, &[], "").into()).await;
    let guard = watcher(&site, &[&broken, &flawed], &[]).await;
    assert_eq!(amounts(&deposits(&site, &guard, 1005).await), [1, 2, 3, 4, 5]);
    assert_eq!(gaps(&reached(&site, &guard, 1005).await), ["no_classic_events 1001 1005"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn classic_events_that_seem_off_are_one_growing_gap() {
    let (site, chain) = (Site::on_sqlite().await, five_ledgers());
    let rpc = chain.flawed_rpc(Flaws { has_classic_off: true, ..Flaws::default() }).await;
    let guard = watcher(&site, &[&rpc], &[]).await;
    wait_for_warning(&site, &guard, "seems to have classic events off").await;
    // Anyone can emit an event of that name.
    let fee = TokenEvent {
        emitter: contract(9),
        topics: vec![symbol("fee")],
        data: 1_i128.into(),
        hash: None,
    };
    let (whole, ledger) = (chain.clone(), chain.close([fee, sent(STRANGER, OURS, 6)]));
    assert_eq!(amounts(&deposits(&site, &guard, ledger).await), [1, 2, 3, 4, 5, 6]);
    rpc.script(move |seen| Some(whole.answer(seen, Flaws::default())));
    let report = reached(&site, &guard, chain.close([sent(STRANGER, OURS, 7)])).await;
    assert_eq!(gaps(&report), ["no_classic_events 1001 1006"]);
    assert!(
        guard.metric(r#"watcher_last_gap_timestamp_seconds{cause="no_classic_events"}"#).await
            > 0.0
    );
    assert_eq!(guard.logged("seems to have classic events off").len(), 1);
}

/// A server of that network, which has classic events off and so gives no event for `ordinary`
/// ledgers.
async fn silent_rpc(chain: &Chain, passphrase: &str, ordinary: RangeInclusive<u32>) -> Mock {
    let (rpc, chain) = (chain.rpc().await, chain.clone());
    let network = json!({"id": 1, "result": {"passphrase": passphrase}});
    rpc.script(move |seen| {
        if is_call(seen, "getNetwork") {
            return Some(json_response(200, &network).into());
        }
        let (partial, whole) = (Chain::new(), chain.ledgers());
        let is_shown =
            |event: &&Value| !ordinary.contains(&(event["ledger"].as_u64().unwrap() as u32));
        partial.ledgers().events = whole.events.iter().filter(is_shown).cloned().collect();
        partial.ledgers().latest = whole.latest;
        Some(partial.answer(seen, Flaws::default()))
    });
    rpc
}

#[tokio::test(flavor = "multi_thread")]
async fn a_ledger_without_events_is_asked_of_the_other_server_too() {
    let (site, chain) = (Site::on_sqlite().await, Chain::new());
    let (silent, whole) = (silent_rpc(&chain, PASSPHRASE, 0..=u32::MAX).await, chain.rpc().await);
    let guard = watcher(&site, &[&silent, &whole], &[]).await;
    for stroops in 1..=2 {
        let report = reached(&site, &guard, chain.close([sent(STRANGER, OURS, stroops)])).await;
        assert_eq!(gaps(&report), NOTHING);
    }
    assert_eq!(amounts(&deposits(&site, &guard, 1002).await), [1, 2]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_feed_with_no_events_at_all_is_suspect_only_on_the_public_network() {
    for (passphrase, expected) in
        [(PUBLIC, &["no_classic_events 1000 1016"][..]), (PASSPHRASE, &[])]
    {
        let (site, chain) = (Site::on_sqlite().await, Chain::new());
        let rpc = silent_rpc(&chain, passphrase, 0..=u32::MAX).await;
        // The count goes on across a restart.
        for (last, expected) in [(1008, &[][..]), (1016, expected)] {
            (0..8).for_each(|_| _ = chain.close([]));
            let guard = watcher(&site, &[&rpc], &[]).await;
            assert_eq!(gaps(&reached(&site, &guard, last).await), expected);
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_lull_that_is_over_when_the_watcher_comes_to_it_is_a_gap() {
    let (site, chain) = (Site::on_sqlite().await, Chain::new());
    (0..20).for_each(|_| _ = chain.close([]));
    let lumens = "CAS3J7GYLGXMF6TDJBBYYSE3HQ6BBSMLNUQ34T6TZMYMW2EVH34XOWMA";
    chain.ledgers().events.iter_mut().for_each(|fee| fee["contractId"] = lumens.into());
    let rpc = silent_rpc(&chain, PUBLIC, 1003..=1014).await;
    let guard = watcher(&site, &[&rpc], &[]).await;
    assert_eq!(gaps(&reached(&site, &guard, 1020).await), ["no_classic_events 1003 1014"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn lag_shows_until_the_watcher_has_caught_up() {
    let (site, chain) = (Site::on_sqlite().await, Chain::new());
    let long_ago = Timestamp::now() - SignedDuration::from_mins(10);
    chain.close_at(long_ago, []);
    let rpc = chain.rpc().await;
    let guard = watcher(&site, &[&rpc], &[]).await;
    wait_for_warning(&site, &guard, "the deposit watcher is behind: it has read up to ledger 1001")
        .await;
    assert_eq!(guard.metric("watcher_ledger_timestamp_seconds").await, long_ago.as_second() as f64);
    let ledger = chain.close([]);
    guard.wait_for_log("has caught up").await;
    assert_eq!(reached(&site, &guard, ledger).await["warnings"], json!([]));
}

#[tokio::test(flavor = "multi_thread")]
async fn pages_shrink_to_what_a_provider_allows_and_a_ledger_may_span_many() {
    let (site, chain) = (Site::on_sqlite().await, Chain::new());
    chain.close((1..=700).map(|stroops| sent(STRANGER, OURS, stroops)));
    let ledger = chain.close((701..=900).map(|stroops| sent(STRANGER, OURS, stroops)));
    let rpc = chain.flawed_rpc(Flaws { max_limit: Some(200), ..Flaws::default() }).await;
    let guard = watcher(&site, &[&rpc], &[]).await;
    assert_eq!(amounts(&deposits(&site, &guard, ledger).await), Vec::from_iter(1..=900));
}

#[tokio::test(flavor = "multi_thread")]
async fn the_requests_do_not_depend_on_the_number_of_addresses() {
    let mut requests = Vec::new();
    for size in [1_u32, 100_000] {
        let (site, rpc) = (Site::on_sqlite().await, five_ledgers().rpc().await);
        let key = |n: u32| std::array::from_fn(|place| n.to_be_bytes()[place % 4]);
        let lines = (1..=size).map(|n| format!("{}\n", stellar_strkey::ed25519::PublicKey(key(n))));
        let file = site.dir.path().join("watched.txt");
        std::fs::write(&file, String::from_iter(lines)).unwrap();
        let guard = watcher(&site, &[&rpc], &["--watch", file.to_str().unwrap()]).await;
        assert_eq!(reached(&site, &guard, 1005).await["addresses"], size + 1);
        let asked = rpc.seen().into_iter().filter(|seen| is_call(seen, "getEvents"));
        requests.push(Vec::from_iter(asked.map(|seen| seen.body)));
    }
    assert_eq!((requests[0].len(), &requests[0]), (1, &requests[1]));
}
