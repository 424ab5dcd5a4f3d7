//! The feed of changes, releases, and one customer's deposits.

use http::Method;
use stellar_xdr::ScVal;

use super::*;

on_both_stores!(
    a_release_holds_until_there_is_a_new_finding,
    a_stream_resumes_and_ends_with_its_key,
    deposits_are_found_as_people_type,
);

/// Each change's decision.
async fn feed(site: &Site, guard: &Guard) -> Value {
    column(&site.records(guard, "/api/deposit-changes?limit=2").await, "decision")
}

async fn a_release_holds_until_there_is_a_new_finding(site: Site) {
    let (receiver, flags) = receiver().await;
    let chain = Chain::new();
    let ledger = chain.close([sent(STRANGER, OURS, 1)]);
    let rpc = chain.rpc().await;
    let guard = watcher(&site, &[&rpc], &[&flags[0], &flags[1]]).await;
    let id = deposits(&site, &guard, ledger).await[0]["id"].as_str().unwrap().to_owned();
    let path = format!("/api/deposits/{id}/release");
    let release = async |body| site.api(&guard, Method::POST, &path, body).await.status;
    assert_eq!(release(json!({"reason": "Too early"})).await, 409);

    site.block(&guard, STRANGER).await;
    eventually("it is rejected", async || {
        feed(&site, &guard).await == json!(["forward", "reject"])
    })
    .await;
    for (body, status) in [
        (json!({"reason": "  "}), 400),
        (json!({"reason": "Stale", "revision": 0}), 409),
        (json!({"reason": "Case closed", "revision": 1}), 200),
        (json!({"reason": "Twice"}), 409),
    ] {
        assert_eq!(release(body.clone()).await, status, "{body}");
    }

    // The look-back meets the old finding again, and the sender of a second deposit.
    let ledger = chain.close([sent(9, OURS, 2)]);
    reached(&site, &guard, ledger).await;
    site.block(&guard, 9).await;
    let until_then = json!(["forward", "reject", "annotate", "forward", "reject"]);
    eventually("the other is rejected", async || feed(&site, &guard).await == until_then).await;

    // A second order is news, even with the same tag.
    site.upload(&guard, "theirs?tag=malicious", g(STRANGER)).await;
    let deposit = async || site.get(&guard, &format!("/api/deposits/{id}")).await.json;
    eventually("it is rejected again", async || deposit().await["decision"] == "reject").await;

    let mut changes = site.records(&guard, "/api/deposit-changes").await;
    changes.retain(|change| change["id"] == id);
    assert_eq!(column(&changes, "decision"), json!(["forward", "reject", "annotate", "reject"]));
    assert_eq!((&changes[0]["findings"], &changes[1]["release"]), (&json!([]), &Value::Null));
    assert_eq!(changes[2]["release"]["reason"], "Case closed");
    let history = site.records(&guard, "/api/changes?kind=release").await;
    assert_eq!([&history[0]["deposit"], &history[0]["by"]], [&id, "ops"]);
    eventually("all are told", async || notifications(&receiver).len() == 4).await;
    assert!(notifications(&receiver).iter().any(|one| one["type"] == "deposit.released"));
}

async fn a_stream_resumes_and_ends_with_its_key(site: Site) {
    let chain = five_ledgers();
    let rpc = chain.rpc().await;
    let guard = watcher(&site, &[&rpc], &[]).await;
    let key = site.new_key(&["job", "--role=crediting"]);
    reached(&site, &guard, FIRST_LEDGER + 5).await;
    let changes = site.records(&guard, "/api/deposit-changes").await;
    let open = async |query: &str, last: &str| {
        let request = guard.admin_request(Method::GET, &format!("/api/deposit-changes?{query}"));
        let request = request.header("x-api-key", &key).header("accept", "text/event-stream");
        request.header("last-event-id", last).send().await.unwrap()
    };
    let resumed = open("cursor=0", changes[3]["paging_token"].as_str().unwrap()).await;
    let only_new = open("cursor=now", "").await;
    assert_eq!(open("order=desc", "").await.status(), 400);

    chain.close([sent(STRANGER, OURS, 6)]);
    let mut streams = [(resumed, String::new()), (only_new, String::new())];
    for (stream, text) in &mut streams {
        while !text.contains("0.0000006") || !text.ends_with("\n\n") {
            *text += str::from_utf8(&stream.chunk().await.unwrap().unwrap()).unwrap();
        }
    }
    site.stdout(&["keys", "revoke", "job"]);
    for ((stream, text), expected) in streams.into_iter().zip([&[5, 6][..], &[6]]) {
        assert!(text.starts_with("retry: 1000\nevent: open\ndata: \"hello\"\nid: "), "{text}");
        let events = text.lines().filter_map(|line| line.strip_prefix("data: ")).skip(1);
        assert_eq!(amounts(&Vec::from_iter(events.map(|one| one.parse().unwrap()))), expected);
        assert!(!stream.text().await.unwrap().contains("data:"));
    }
}

async fn deposits_are_found_as_people_type(site: Site) {
    let chain = Chain::new();
    let memos = [ScVal::U64(7), text_value("007"), ScVal::U64(8), text_value("Ann\0")];
    for (stroops, memo) in (1..).zip(memos) {
        chain.close([sent(STRANGER, OURS, stroops).with_memo(memo)]);
    }
    chain.close([sent(SCAM, OURS, 5).with_memo(ScVal::Bytes(vec![0xab; 32].try_into().unwrap()))]);
    let ledger = chain.close([sent(OURS, 11, 6)]);
    let rpc = chain.rpc().await;
    let guard = watcher(&site, &[&rpc], &["--watch", &g(11)]).await;
    let all = deposits(&site, &guard, ledger).await;
    assert_eq!(column(&all, "memo_type"), json!(["id", "text", "id", "text", "hash", null]));

    let scam = g(SCAM);
    let today = jiff::Timestamp::now().strftime("%F");
    for (query, expected) in [
        ("memo=7".to_owned(), &[1, 2][..]),
        (format!("to={}", muxed(OURS)), &[1, 2]),
        (format!("to={}&memo=7", g(11)), &[]),
        (format!("memo={}", "AB".repeat(32)), &[5]),
        ("search=ann".to_owned(), &[4]),
        (format!("search={} (memo 8)", g(OURS)), &[3]),
        (format!("search={}&limit=2", g(OURS)), &[1, 2, 3, 4, 5, 6]),
        (format!("search=https://stellar.expert/explorer/public/account/{scam}"), &[5]),
        (format!("search={scam:.8}…{}", scam.split_at(48).1), &[5]),
        (format!("search={:.8}…", all[2]["hash"].as_str().unwrap()), &[3]),
        (format!("search={}", all[1]["id"].as_str().unwrap()), &[2]),
        (format!("search={}&decision=reject&through={today}", g(OURS)), &[5]),
    ] {
        let found = site.records(&guard, &format!("/api/deposits?{query}")).await;
        assert_eq!(amounts(&found), expected, "{query}");
    }
    for (query, cause) in [
        (format!("to={}&memo=8", muxed(OURS)), "another customer"),
        (format!("from={}", muxed(STRANGER)), "cannot be limited to the customer 7"),
        (format!("search={}", muxed(STRANGER)), "does not say which customer"),
        ("since=2027-01-02&through=2027-01-01".to_owned(), "before the start"),
    ] {
        let answer = site.get(&guard, &format!("/api/deposits?{query}")).await;
        assert!(answer.detail().contains(cause), "{answer:?}");
    }
    site.upload(&guard, "ours?tag=unsafe", format!("{} Case Oyster", g(SCAM))).await;
    let job = site.new_key(&["job", "--role=crediting"]);
    let by_name = guard.admin_request(Method::GET, "/api/deposits?search=oyster");
    assert_eq!(
        send(by_name.header("x-api-key", job)).await.json["_embedded"]["records"],
        json!([])
    );
    assert_eq!(amounts(&site.records(&guard, "/api/deposits?search=oyster").await), [5]);
    let printed = site.stdout(&["deposits", "--format=jsonl", "--to", &muxed(OURS).to_string()]);
    assert_eq!(printed.lines().count(), 2);
}
