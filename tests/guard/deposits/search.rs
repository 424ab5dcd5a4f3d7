//! Filters, exports, the command, and retention.

use jiff::{SignedDuration, Timestamp};

use super::*;

on_both_stores!(filters_hold_alone_and_together, expired_deposits_go_and_the_first_ledger_follows);

fn days_ago(days: i64) -> Timestamp {
    Timestamp::from_second(Timestamp::now().as_second()).unwrap()
        - SignedDuration::from_hours(24 * days)
}

async fn filters_hold_alone_and_together(site: Site) {
    let (chain, times) = (Chain::new(), [3, 2, 1].map(days_ago));
    chain.close_at(times[0], [sent(STRANGER, OURS, 1), sent(SCAM, 11, 2)]);
    chain.close_at(times[1], [sent(SCAM, OURS, 3).with_memo(text_value("=1+1\x1b[2J"))]);
    let (ledger, rpc) = (chain.close_at(times[2], [sent(STRANGER, 11, 4)]), chain.rpc().await);
    let guard = watcher(&site, &[&rpc], &["--watch", &g(11)]).await;
    let all = deposits(&site, &guard, ledger).await;
    let (hash, [_, second, third]) = (all[2]["hash"].as_str().unwrap(), times);
    for (query, expected) in [
        (format!("to={}", g(11)), &[2, 4][..]),
        (format!("from={}", g(SCAM)), &[2, 3]),
        (format!("from={}&to={}", g(SCAM), g(OURS)), &[3]),
        (format!("decision=forward&to={}", g(11)), &[4]),
        ("decision=reject&order=desc&limit=1".to_owned(), &[3, 2]),
        (format!("hash={hash}"), &[3]),
        (format!("hash={hash}&decision=forward"), &[]),
        (format!("hash={:.12}{}", hash, "0".repeat(52)), &[]),
        (format!("since={second}"), &[3, 4]),
        (format!("since={second}&until={third}"), &[3]),
        ("until=2020-01-01".to_owned(), &[]),
        ("since=2999-01-01".to_owned(), &[]),
    ] {
        assert_eq!(
            amounts(&site.records(&guard, &format!("/api/deposits?{query}")).await),
            expected,
            "{query}"
        );
    }
    for query in ["from=GABC", "address=x", "decision=no", "cursor=x"] {
        assert_eq!(
            site.get(&guard, &format!("/api/deposits?{query}")).await.status,
            400,
            "{query}"
        );
    }
    assert_eq!(site.get(&guard, "/api/deposits/1-1").await.status, 404);

    let lines = site.stdout(&["deposits", "--format=jsonl"]);
    assert_eq!(Vec::from_iter(lines.lines().map(|line| line.parse::<Value>().unwrap())), all);
    let csv = site.get(&guard, &format!("/api/deposits?format=csv&hash={hash}")).await;
    assert_eq!(csv.header("content-disposition"), "attachment; filename=deposits.csv");
    assert_eq!(csv.text, site.stdout(&["deposits", "--format=csv", "--hash", hash]));
    assert!(csv.text.contains(",0.0000003,native,'=1+1\x1b[2J,reject,reject,"), "{}", csv.text);
    let text = site.stdout(&["deposits", "--from", &g(SCAM), "--limit=1"]);
    assert!(
        text.contains("received 0.0000003 XLM from") && text.contains("is listed as malicious"),
        "{text}"
    );
    assert!(
        text.ends_with("1 deposit; raise --limit for any older ones.\n") && !text.contains('\x1b'),
        "{text}"
    );
}

async fn expired_deposits_go_and_the_first_ledger_follows(site: Site) {
    let chain = Chain::new();
    let old = chain.close_at(days_ago(2), [sent(STRANGER, OURS, 1)]);
    let (ledger, rpc) =
        (chain.close_at(days_ago(-1), [sent(STRANGER, OURS, 2)]), chain.rpc().await);
    let guard = watcher(&site, &[&rpc], &["--deposit-retention=1s"]).await;
    eventually("one is left", async || amounts(&deposits(&site, &guard, ledger).await) == [2])
        .await;
    assert_eq!(reached(&site, &guard, chain.close([])).await["first_ledger"], old + 1);
}
