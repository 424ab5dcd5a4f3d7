//! No deposit is lost or doubled, whatever happens to the guards.

use std::time::Duration;

use super::*;

on_both_stores!(
    replicas_that_are_killed_at_random_record_each_deposit_once,
    a_commit_that_fails_leaves_the_cursor_where_it_was,
    a_replica_watches_the_addresses_of_the_others,
);

async fn replicas_that_are_killed_at_random_record_each_deposit_once(site: Site) {
    let (chain, mut random) = (Chain::new(), fastrand::Rng::with_seed(17));
    let rpc = chain.flawed_rpc(Flaws { cuts_pages_to: Some(90), ..Flaws::default() }).await;
    let mut faults = random.fork();
    rpc.script(move |seen| {
        (is_call(seen, "getEvents") && faults.u8(..8) == 0).then_some(Reply::HangUp)
    });
    let (receiver, [notify, secret]) = receiver().await;
    let start = async || watcher(&site, &[&rpc], &[&notify, &secret]).await;
    let mut guards = vec![start().await, start().await];
    let (mut count, mut last, mut read, mut cursor) = (0, 0, Vec::new(), String::new());
    for _ in 0..8 {
        for _ in 0..6 {
            let events = (0..random.usize(..150)).flat_map(|_| {
                count += 1;
                [
                    sent(if count % 100 == 0 { SCAM } else { STRANGER }, OURS, count),
                    sent(STRANGER, 9, 1),
                ]
            });
            last = chain.close(Vec::from_iter(events));
        }
        tokio::time::sleep(Duration::from_millis(random.u64(..1200))).await;
        guards.remove(random.usize(..2)).crash();
        guards.push(start().await);
        // As a crediting job reads: it never goes back.
        read.extend(
            site.records(&guards[0], &format!("/api/deposits?limit=200&cursor={cursor}")).await,
        );
        cursor = read.last().map_or("", |one| one["paging_token"].as_str().unwrap()).to_owned();
    }
    let all = deposits(&site, &guards[0], last).await;
    assert_eq!(amounts(&all), Vec::from_iter(1..=count));
    assert_eq!(read, all[..read.len()]);
    assert_eq!(reached(&site, &guards[1], last).await["gaps"], json!([]));

    let flagged = usize::try_from(count / 100).unwrap();
    let outbox = site.database().await;
    eventually("all are delivered", async || {
        outbox.number("SELECT COUNT(*) FROM outbox").await == 0
    })
    .await;
    assert_eq!(notifications(&receiver).len(), flagged);
}

async fn a_commit_that_fails_leaves_the_cursor_where_it_was(site: Site) {
    let chain = Chain::new();
    let rpc = chain.rpc().await;
    let guard = watcher(&site, &[&rpc], &[]).await;
    let first = chain.close([sent(STRANGER, OURS, 1)]);
    reached(&site, &guard, first).await;

    let database = site.sql("CREATE UNIQUE INDEX obstacle ON deposits (sender)").await;
    let second = chain.close([sent(9, OURS, 2), sent(STRANGER, OURS, 3)]);
    wait_for_warning(&site, &guard, "the deposit watcher has to wait").await;
    assert_eq!(site.get(&guard, "/api/deposits").await.header("latest-ledger"), first.to_string());
    database.run("DROP INDEX obstacle").await;
    assert_eq!(amounts(&deposits(&site, &guard, second).await), [1, 2, 3]);
}

async fn a_replica_watches_the_addresses_of_the_others(site: Site) {
    let chain = Chain::new();
    let (rpc, silent) = (chain.rpc().await, chain.rpc().await);
    silent.script(|seen| is_call(seen, "getHealth").then(|| response(500, &[], "").into()));
    let old = watcher(&site, &[&rpc], &[]).await;
    reached(&site, &old, FIRST_LEDGER).await;

    let file = site.dir.path().join("watched.csv");
    std::fs::write(&file, format!("customer,address\nAnn,{}\n", g(11))).unwrap();
    let new = watcher(&site, &[&silent], &["--watch", file.to_str().unwrap()]).await;
    let ledger = chain.close([sent(STRANGER, 11, 1), sent(STRANGER, 12, 2)]);
    assert_eq!(amounts(&deposits(&site, &old, ledger).await), [1]);

    std::fs::write(&file, "address\nGABC").unwrap();
    new.wait_for_log("the last good addresses stay watched").await;
    assert_eq!(new.metric(r#"reload_failing{kind="source"}"#).await, 1.0);
    std::fs::write(&file, [g(11), muxed(12).to_string(), contract(13).to_string()].join("\n"))
        .unwrap();
    eventually("it is told", async || site.get(&old, "/api/watcher").await.json["addresses"] == 4)
        .await;
    let to_contract = lumens(account_value(STRANGER), stellar_xdr::ScVal::Address(contract(13)), 4);
    let ledger = chain.close([sent(STRANGER, 12, 3), to_contract]);
    assert_eq!(amounts(&deposits(&site, &old, ledger).await), [1, 3, 4]);

    new.crash();
    site.sql("UPDATE watch_lists SET wanted_at = 0").await;
    old.wait_for_log("--watch has lost 3 of its addresses").await;
}

#[tokio::test(flavor = "multi_thread")]
async fn repeated_events_and_pages_are_recorded_once() {
    let site = Site::on_sqlite().await;
    let chain = Chain::new();
    let unreadable = TokenEvent { data: symbol("x"), ..sent(STRANGER, OURS, 0) };
    chain.close((1..=25).map(|stroops| sent(STRANGER, OURS, stroops)).chain([unreadable]));
    let ledger = chain.close([26, 27, 27].map(|stroops| sent(STRANGER, OURS, stroops)));
    let flaws = Flaws { cuts_pages_to: Some(10), repeats: true, ..Flaws::default() };
    let rpc = chain.flawed_rpc(flaws).await;
    let guard = watcher(&site, &[&rpc], &[]).await;
    reached(&site, &guard, ledger).await;

    let ledger = chain.close([sent(STRANGER, OURS, 28)]);
    let expected = Vec::from_iter((1..=27).chain(27..=28));
    assert_eq!(amounts(&deposits(&site, &guard, ledger).await), expected);
    assert_eq!(site.records(&guard, "/api/unreadable-events").await.len(), 1);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_first_ledger_in_the_future_is_waited_for_with_a_warning() {
    let (site, chain) = (Site::on_sqlite().await, Chain::new());
    let (rpc, first) = (chain.rpc().await, chain.close([]) + 2);
    let from = format!("--watch-from={first}");
    let guard = site.serve(&["--rpc", &rpc.url, "--watch", &g(OURS), &from]).await;
    wait_for_warning(&site, &guard, "(--watch-from) has not closed yet").await;
    chain.close([sent(STRANGER, OURS, 1)]);
    chain.close([sent(STRANGER, OURS, 2)]);
    assert_eq!(amounts(&deposits(&site, &guard, first).await), [2]);
}

#[tokio::test(flavor = "multi_thread")]
async fn it_begins_at_the_latest_ledger_and_then_ignores_watch_from() {
    let (site, chain) = (Site::on_sqlite().await, Chain::new());
    let rpc = chain.rpc().await;
    chain.close([sent(STRANGER, OURS, 1)]);
    let began = chain.close([sent(STRANGER, OURS, 2)]);
    let guard = site.serve(&["--rpc", &rpc.url, "--watch", &g(OURS)]).await;
    assert_eq!(reached(&site, &guard, began).await["first_ledger"], began);
    guard.crash();

    let ledger = chain.close([sent(STRANGER, OURS, 3)]);
    let guard = watcher(&site, &[&rpc], &[]).await;
    assert_eq!(amounts(&deposits(&site, &guard, ledger).await), [2, 3]);
    assert_eq!(guard.logged("--watch-from applies only the first time").len(), 1);
    guard.crash();

    let other = json!({"id": 1, "result": {"passphrase": "Another"}});
    rpc.script(move |seen| is_call(seen, "getNetwork").then(|| json_response(200, &other).into()));
    chain.close([sent(STRANGER, OURS, 4)]);
    let guard = watcher(&site, &[&rpc], &[]).await;
    wait_for_warning(&site, &guard, "has the deposits of another network").await;
    assert_eq!(amounts(&deposits(&site, &guard, ledger).await), [2, 3]);
}

#[test]
fn a_wrong_address_or_file_stops_the_start_with_its_cause() {
    let dir = workplace();
    std::fs::write(dir.path().join("none.txt"), "# nobody yet").unwrap();
    let secret = g(OURS).replacen('G', "S", 1);
    for (value, cause) in [
        (g(OURS).replacen("GAF", "GAE", 1).as_str(), "a character is mistyped"),
        (&secret, "it is a secret key"),
        ("missing.txt", "neither an address nor a file that exists"),
        ("none.txt", "it has no Stellar address"),
    ] {
        let arguments = ["serve", "--horizon=http://127.0.0.1:9", "--watch", value];
        let output = command(dir.path()).args(arguments).output().unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(2) && said.contains(cause) && !said.contains(&secret),
            "{said}"
        );
    }
}
