//! No more leaves than a limit allows, and nothing is counted that cannot leave.

use futures_util::future::join_all;
use stellar_xdr::InvokeContractArgs;

use super::*;

on_both_stores!(
    two_replicas_and_two_hundred_clients_stay_within_a_limit,
    a_kill_loses_no_count,
    a_new_limit_counts_what_the_log_holds,
    a_replica_without_the_limit_counts_for_it,
    only_what_cannot_succeed_is_freed,
    a_signed_tree_counts_once_and_stays,
    the_fullest_counters_are_shown,
    old_counts_are_deleted_and_no_others,
);

fn sent_xlm(site: &Site) -> usize {
    let mut sent = submitted(&site.horizon);
    sent.sort();
    sent.dedup();
    sent.len()
}

async fn two_replicas_and_two_hundred_clients_stay_within_a_limit(site: Site) {
    let flags = [&*policy(&site, &[DAILY])];
    let guards = [site.guard(&flags).await, site.guard(&flags).await];
    let channels = (0..200).map(|n| Transaction {
        source_account: plain(n % 7 + 10),
        ..acting_as(SENDER, distinct(payout(STRANGER, 1)))
    });
    let envelopes = Vec::from_iter(channels.map(xdr));
    // Each goes to both, as a client's retry may.
    let all =
        envelopes.iter().flat_map(|envelope| guards.iter().map(|guard| guard.submit(envelope)));
    for answer in join_all(all).await {
        assert!(
            [200, 400].contains(&answer.status) || answer.detail().contains("was rejected while"),
            "{answer:?}"
        );
    }
    assert_eq!((sent_xlm(&site), used(&site, &guards[0]).await), (100, 100.0));
    assert_eq!(guards[1].submit(&xdr(fresh(tx([pay(STRANGER)])))).await.status, 400);
}

async fn a_kill_loses_no_count(site: Site) {
    let flags = [&*policy(&site, &[DAILY])];
    for goal in [20, 50, 80] {
        let guard = site.guard(&flags).await;
        let client = async |_| {
            let post = || guard.submission(&xdr(distinct(payout(STRANGER, 1))));
            while post().send().await.is_ok_and(|answer| answer.status() == 200) {}
        };
        let kill = async {
            eventually("some have left", async || sent_xlm(&site) >= goal).await;
            guard.signal(rustix::process::Signal::KILL);
        };
        tokio::join!(join_all((0..4).map(client)), kill);
        // Those that were counted and never sent may have used the rest up.
        let guard = site.guard(&flags).await;
        let used = used(&site, &guard).await;
        assert!(sent_xlm(&site) as f64 <= used && used <= 100.0, "{used}");
        if used > 70.0 {
            break;
        }
    }
}

async fn a_new_limit_counts_what_the_log_holds(site: Site) {
    let (guard, first) = (site.guard(&[&policy(&site, &[])]).await, payout(STRANGER, 60));
    assert_eq!(statuses(&guard, [&xdr(first.clone()), &xdr(fee_bump(9, first))]).await, [200; 2]);
    site.horizon.next(refusal("tx_bad_auth"));
    assert_eq!(statuses(&guard, [&spend(500), &xdr(payout(SCAM, 7))]).await, [400; 2]);
    assert_eq!(site.database().await.number("SELECT COUNT(*) FROM tallies").await, 0);

    policy(&site, &[DAILY]);
    guard.wait_for_log("reloaded the policy").await;
    assert_eq!(statuses(&guard, [&spend(41), &xdr(payout(9, 10))]).await, [400, 200]);

    // Another name, a longer window, and each payee on its own.
    let each = DAILY.replace("24h", "7d").replace("100", "65") + "\nper = 'payee'";
    let guard = site.guard(&[&policy(&site, &["check = 'sweep'", &each])]).await;
    assert_eq!(
        statuses(&guard, [&spend(6), &spend(5), &xdr(payout(9, 56))]).await,
        [400, 200, 400]
    );
}

async fn a_replica_without_the_limit_counts_for_it(site: Site) {
    let unlimited = site.guard(&[]).await;
    let limited = site.guard(&[&policy(&site, &[DAILY])]).await;
    assert_eq!(unlimited.submit(&spend(99)).await.status, 200);
    assert_eq!(statuses(&limited, [&spend(2), &spend(1)]).await, [400, 200]);
}

async fn only_what_cannot_succeed_is_freed(site: Site) {
    let guard = site.guard(&[&policy(&site, &[DAILY])]).await;
    let (unsigned, lost, landed) = (spend(1), spend(2), spend(4));
    for (envelope, answer, expected) in [
        (&unsigned, refusal("tx_bad_auth"), 0.0),
        (&unsigned, horizon_error(503, "stale_history"), 0.0),
        (&lost, horizon_error(504, "timeout"), 2.0),
        (&lost, refusal("tx_bad_seq"), 2.0),
        (&landed, json_response(200, &json!({"successful": true})), 6.0),
        (&landed, refusal("tx_bad_seq"), 6.0),
        (&unsigned, json_response(201, &json!({"tx_status": "PENDING"})), 7.0),
    ] {
        site.horizon.next(answer);
        guard.submit(envelope).await;
        assert_eq!(used(&site, &guard).await, expected);
    }
    let finding = &guard.verdict(&spend(94)).await["findings"][0];
    assert_eq!([&finding["used"], &finding["amount"]], ["7.0000000", "94.0000000"]);
    assert_eq!(statuses(&guard, [&spend(93), &lost, &landed]).await, [200; 3]);
}

async fn a_signed_tree_counts_once_and_stays(site: Site) {
    let guard = site.guard(&[&policy(&site, &[DAILY])]).await;
    let carrying = |nonce| {
        let contract_address = asset_contract(PASSPHRASE, Native);
        let transfer = pay_token(0, account_value(STRANGER), (60 * UNIT).into());
        let transfer = InvokeContractArgs { contract_address, ..transfer };
        let call = invoke(transfer.clone(), vec![signed_by(SENDER, nonce, transfer)]);
        xdr(fresh(Transaction { source_account: plain(9), ..tx([call]) }))
    };
    site.horizon.next(refusal("tx_insufficient_fee"));
    guard.submit(&carrying(1)).await;
    assert_eq!(used(&site, &guard).await, 60.0);
    assert_eq!(
        statuses(&guard, [&carrying(2), &carrying(1), &spend(41), &spend(40)]).await,
        [400, 200, 400, 200]
    );
}

async fn the_fullest_counters_are_shown(site: Site) {
    let (each, other) = (DAILY.to_owned() + "\nper = 'payee'", DAILY.replace("native", "other"));
    let flags = [&*policy(&site, &[&each, &other])];
    let guard = site.guard(&flags).await;
    let in_coin = fresh(tx([pay_stroops(plain(9), asset(5), 25 * UNIT)]));
    for transaction in [payout(9, 10), with_memo("7", payout(9, 80)), in_coin] {
        assert_eq!(guard.submit(&xdr(transaction)).await.status, 200);
    }
    let limits = site.get(&guard, "/api/limits").await.json["_embedded"]["records"].take();
    let [each, other] = [0, 1].map(|n| limits[n]["uses"].as_array().unwrap());
    assert_eq!(
        [column(each, "memo"), column(each, "ratio")],
        [json!(["7", null]), json!([0.8, 0.1])]
    );
    assert_eq!(
        [column(other, "asset"), column(other, "used")],
        [json!([format!("COIN:{}", g(5))]), json!(["25.0000000"])]
    );

    let (guard, series) =
        (site.guard(&flags).await, r#"horizon_guard_limit_used_ratio{rule="rule-0"} 0.8"#);
    eventually("it is measured", async || guard.admin("/metrics").await.text.contains(series))
        .await;
    assert_eq!(
        site.run(&[
            "check",
            "--policy",
            &flags[0].replace("--policy=", ""),
            "--network-passphrase",
            PASSPHRASE,
            &xdr(payout(9, 91))
        ])
        .status
        .code(),
        Some(1)
    );
}

async fn old_counts_are_deleted_and_no_others(site: Site) {
    let flags = [&*policy(&site, &[DAILY])];
    assert_eq!(site.guard(&flags).await.submit(&spend(1)).await.status, 200);
    let three_days_earlier = "UPDATE reserved_amounts SET counted_second = counted_second - 259200; \
        UPDATE tallies SET bucket = bucket - 262144";
    let database = site.sql(three_days_earlier).await;
    let guard = site.guard(&flags).await;
    assert_eq!(guard.submit(&spend(2)).await.status, 200);
    let rows = "SELECT (SELECT COUNT(*) FROM reserved_amounts) + (SELECT COUNT(*) FROM tallies)";
    eventually("only the new payment is left", async || database.number(rows).await == 2).await;
    assert_eq!(used(&site, &guard).await, 2.0);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs PostgreSQL"]
async fn a_replica_that_hangs_in_its_commit_loses_the_lock() {
    let site = Site::on_postgres().await;
    let flags = [&*policy(&site, &[DAILY])];
    let (hanging, other) = (site.guard(&flags).await, site.guard(&flags).await);
    // This keeps its commit from ending until it has been stopped.
    let obstacle = site.sql("BEGIN; LOCK TABLE unanswered").await;
    let waiting = "SELECT COUNT(*) FROM pg_locks JOIN pg_database ON oid = database \
        WHERE NOT granted AND datname = current_database() AND mode = 'AccessShareLock'";
    let _unanswered = tokio::spawn(hanging.submission(&spend(1)).send());
    eventually("it waits", async || obstacle.number(waiting).await > 0).await;
    hanging.signal(rustix::process::Signal::STOP);
    obstacle.run("COMMIT").await;

    let payment = spend(100);
    eventually("the other pays", async || other.submit(&payment).await.status == 200).await;
}

#[tokio::test]
async fn a_window_needs_a_log_that_holds_it() {
    let site = Site::on_sqlite().await;
    let approvable = "check = 'sweep'\napprovals = 1";
    for (rule, flag, expected) in [
        (DAILY, "--decision-log=buffered", "`window`, which needs --decision-log durable"),
        (DAILY, "--decision-retention=23h", "--decision-retention of 1day or more"),
        (approvable, "--decision-log=off", "`approvals`, which needs --decision-log durable"),
    ] {
        let output =
            site.run(&["serve", "--horizon", &site.horizon.url, &policy(&site, &[rule]), flag]);
        assert!(String::from_utf8_lossy(&output.stderr).contains(expected), "{output:?}");
    }
    let guard = site.guard(&[&policy(&site, &[]), "--decision-log=buffered"]).await;
    policy(&site, &[DAILY]);
    guard.wait_for_log("needs --decision-log durable").await;
    assert_eq!(guard.submit(&spend(101)).await.status, 200);
}

#[tokio::test]
async fn replay_runs_the_log_through_the_limits() {
    let site = Site::on_sqlite().await;
    let (guard, retried, last) = (site.guard(&[]).await, spend(60), xdr(payout(9, 30)));
    site.horizon.next(refusal("tx_bad_auth"));
    statuses(&guard, [&spend(90), &retried, &retried, &spend(50), &spend(20), &last]).await;
    site.get(&guard, "/api/decisions").await;

    let flag = policy(&site, &[&format!("{DAILY}\napprovals = 1")]);
    let said = site.stdout(&["replay", &flag]);
    for words in [
        "6 decisions replayed",
        "2  of the rejections would be held for approval",
        "would send 50 XLM, over its limit of 100 in 24h, of which it has used 60.",
        "The limit rule-0 allows 100, and was asked for up to 110 XLM.",
    ] {
        assert!(said.contains(words), "{said}");
    }
    let change: Value =
        site.stdout(&["replay", &flag, "--json", "--address", &g(9)]).parse().unwrap();
    assert_eq!([&change["hash"], &change["held"]], [&json!(hash_of(&last)), &json!(true)]);
}
