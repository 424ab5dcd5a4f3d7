//! The decision log: what it holds, and how it is read.

use crate::support::*;

on_both_stores!(
    a_client_is_not_told_to_retry_a_damaged_record,
    a_record_explains_its_decision,
    outcomes_are_recorded_for_both_doors,
    every_filter_narrows_and_pages,
    exports_are_whole_and_hold_no_formula,
    replay_shows_what_would_change,
    retention_deletes_and_ends_the_certainty,
    other_modes_record_later_or_never,
    a_page_of_huge_records_ends_early,
);

async fn a_record_explains_its_decision(site: Site) {
    let guard = site.guard(&[]).await;
    let mut verdict = guard.submit(&blocked()).await.json["extras"]["guard"].clone();
    let told = verdict["findings"][0].as_object_mut().unwrap();
    assert_eq!(told.insert("source".into(), "directory.json".into()), None);
    let parties = guard.verdict(&blocked()).await["parties"].clone();
    let [record] = &site.records(&guard, "/api/decisions").await[..] else { panic!() };
    for field in ["decision", "hash", "findings"] {
        assert_eq!(record[field], verdict[field]);
    }
    assert_eq!((&record["parties"], &record["envelope_xdr"]), (&parties, &json!(blocked())));
    assert_eq!((&record["outcome"], &record["client"]), (&json!("blocked"), &json!("127.0.0.1")));
    record["time"].as_str().unwrap().parse::<jiff::Timestamp>().unwrap();
    let by_id = format!("/api/decisions/{}", record["id"].as_str().unwrap());
    let mut in_full = site.get(&guard, &by_id).await.json;
    let summary = in_full.as_object_mut().unwrap().remove("summary").unwrap();
    assert_eq!(in_full, *record);
    assert!(summary["operations"][1].as_str().unwrap().contains(&g(SCAM)));

    let policy = format!("/api/policies/{}", record["policy_version"].as_str().unwrap());
    assert_eq!(
        site.get(&guard, &policy).await.text,
        include_str!("../../../policies/default.toml")
    );
    let changed = guard.logged("the directory has changed");
    assert_eq!(record["directory_version"], changed[0]["version"]);
    site.put(&guard, &format!("/api/entries/{}", g(9)), json!({"tags": ["unsafe"]})).await;
    guard.submit(&blocked()).await;
    let later = &site.records(&guard, "/api/decisions").await[1];
    assert_ne!(later["directory_version"], record["directory_version"]);
}

async fn outcomes_are_recorded_for_both_doors(site: Site) {
    let (rpc, (_socket, closed)) = (rpc().await, closed_port());
    let guard = site.guard(&["--rpc", &rpc.url]).await;
    guard.submit(&numbered(1)).await;
    let kind = "https://stellar.org/horizon-errors/transaction_failed";
    let failure = json!({"type": kind, "extras": {"result_codes": {"transaction": "tx_bad_seq"}}});
    site.horizon.next(json_response(400, &failure));
    guard.submit(&numbered(2)).await;
    site.horizon.next(Reply::HangUp);
    guard.submit(&numbered(3)).await;
    guard.call(send_transaction(1, &numbered(4))).await;
    assert_eq!(site.records(&guard, "/api/decisions").await.len(), 4);
    let cut_off = site.guard(&["--rpc", &format!("http://{closed}")]).await;
    cut_off.call(send_transaction(1, &numbered(5))).await;

    let records = site.records(&cut_off, "/api/decisions").await;
    assert_eq!(
        column(&records, "outcome"),
        json!(["succeeded", "failed", "unknown", "pending", "not_sent"])
    );
    assert_eq!(column(&records, "upstream_status"), json!([200, 400, null, 200, null]));
    assert_eq!(
        (&records[1]["upstream_result"], &records[3]["route"]),
        (&json!("tx_bad_seq"), &json!("/rpc"))
    );
}

async fn every_filter_narrows_and_pages(site: Site) {
    let guard = site.guard(&[]).await;
    let bump = xdr(fee_bump(9, tx([pay(STRANGER)])));
    let sent = [clean(), flagged(), blocked(), bump.clone(), numbered(1)];
    for envelope in &sent {
        guard.submit(envelope).await;
    }
    let time = site.records(&guard, "/api/decisions").await[2]["time"].as_str().unwrap().to_owned();
    for (query, expected) in [
        (String::new(), &[0, 1, 2, 3, 4][..]),
        ("order=desc".into(), &[4, 3, 2, 1, 0]),
        (format!("hash={}", hash_of(&clean()).to_uppercase()), &[0, 3]),
        (format!("hash={}", hash_of(&bump)), &[3]),
        (
            format!("hash={}&address={}&decision=forward&since={time}", hash_of(&clean()), g(9)),
            &[3],
        ),
        (format!("address={}&order=desc", g(SCAM)), &[2, 1]),
        (format!("address={}", muxed(SCAM)), &[]),
        (format!("address={}&decision=reject", g(SENDER)), &[2]),
        (format!("address={}&until={time}", g(SENDER)), &[0, 1]),
        (format!("decision=forward&since={time}"), &[3, 4]),
        ("until=2020-01-01".into(), &[]),
    ] {
        let found = site.records(&guard, &format!("/api/decisions?limit=1&{query}")).await;
        let hashes: Value = expected.iter().map(|n| hash_of(&sent[*n])).collect();
        assert_eq!(column(&found, "hash"), hashes, "{query}");
    }
    for query in [
        "hash=12",
        "address=",
        "decision=block",
        "since=today",
        "cursor=x",
        "adress=G",
        "format=xls",
    ] {
        assert_eq!(
            site.get(&guard, &format!("/api/decisions?{query}")).await.status,
            400,
            "{query}"
        );
    }
    let report =
        site.stdout(&["decisions", "--address", &g(SCAM), "--decision", "reject", "--since", "1h"]);
    assert!(report.contains(&hash_of(&blocked())), "{report}");
    assert!(report.ends_with("1 decision.\n"), "{report}");
}

async fn exports_are_whole_and_hold_no_formula(site: Site) {
    let guard = site.guard(&[]).await;
    site.horizon.next(json_response(400, &json!({"tx_status": "=1+1"})));
    guard.submit(&clean()).await;
    futures_util::future::join_all((0..250).map(async |n| guard.submit(&numbered(n)).await)).await;
    let records = site.records(&guard, "/api/decisions?limit=200").await;
    let [lines, table] =
        ["jsonl", "csv"].map(|format| site.stdout(&["decisions", "--format", format]));
    assert_eq!(lines.lines().map(|line| line.parse().unwrap()).collect::<Vec<Value>>(), records);
    assert_eq!(site.get(&guard, "/api/decisions?format=jsonl").await.text, lines);
    assert_eq!(site.get(&guard, "/api/decisions?format=csv").await.text, table);

    let rows: Vec<std::collections::HashMap<String, String>> =
        csv::Reader::from_reader(table.as_bytes()).deserialize().map(Result::unwrap).collect();
    assert_eq!((rows.len(), &*rows[0]["upstream_result"]), (251, "'=1+1"));
    assert_eq!(rows[0]["envelope_xdr"], clean());
}

async fn replay_shows_what_would_change(site: Site) {
    let guard = site.guard(&["--policy", "monitor"]).await;
    let listed_since = xdr(tx([pay(9)]));
    for envelope in [clean(), flagged(), blocked(), listed_since.clone()] {
        guard.submit(&envelope).await;
    }
    assert!(
        site.stdout(&["replay", "--policy", "monitor"])
            .contains("4 decisions replayed under monitor: 0 would")
    );
    site.block(&guard, 9).await;
    let report = site.stdout(&["replay", "--policy", "default"]);
    assert!(report.contains("1  forward → reject"), "{report}");
    assert!(report.contains("1  annotate → reject"), "{report}");
    let changes: Vec<Value> =
        site.stdout(&["replay", "--json"]).lines().map(|l| l.parse().unwrap()).collect();
    assert_eq!(column(&changes, "hash"), json!([hash_of(&blocked()), hash_of(&listed_since)]));
    assert_eq!(
        (submitted(&site.horizon).len(), site.records(&guard, "/api/decisions").await.len()),
        (4, 4)
    );
}

async fn retention_deletes_and_ends_the_certainty(site: Site) {
    let keeper = site.guard(&[]).await;
    assert!(keeper.submit(&blocked()).await.detail().contains("never forwarded"));
    let _lasting = site.guard(&["--decision-retention", "1h"]).await;
    assert_eq!(site.records(&keeper, "/api/decisions").await.len(), 1);
    let _brief = site.guard(&["--decision-retention", "200ms"]).await;
    eventually("it is deleted", async || site.records(&keeper, "/api/decisions").await.is_empty())
        .await;
    assert!(keeper.submit(&blocked()).await.detail().contains("look its hash up"));
}

async fn other_modes_record_later_or_never(site: Site) {
    let off = site.guard(&["--decision-log", "off"]).await;
    let mut buffered = site.guard(&["--decision-log", "buffered"]).await;
    for guard in [&off, &buffered] {
        assert!(guard.submit(&blocked()).await.detail().contains("look its hash up"));
        assert_eq!(guard.submit(&clean()).await.status, 200);
    }
    buffered.terminate();
    assert!(buffered.exit_status().await.success());
    assert_eq!(
        column(&site.records(&off, "/api/decisions").await, "outcome"),
        json!(["blocked", "succeeded"])
    );
}

async fn a_page_of_huge_records_ends_early(site: Site) {
    let guard = site.guard(&[]).await;
    let filler =
        stellar_xdr::ScVal::Bytes(stellar_xdr::ScBytes(vec![0; 700_000].try_into().unwrap()));
    for _ in 0..6 {
        guard.submit(&xdr(tx([invoke(call(9, "f", vec![filler.clone()]), vec![])]))).await;
    }
    let page = site.get(&guard, "/api/decisions?order=desc").await.json;
    assert_eq!(page["_embedded"]["records"].as_array().unwrap().len(), 5);
    assert_eq!(site.records(&guard, "/api/decisions?order=desc").await.len(), 6);
}

async fn a_client_is_not_told_to_retry_a_damaged_record(site: Site) {
    let guard = site.guard(&[]).await;
    guard.submit(&clean()).await;
    site.sql("UPDATE decisions SET details = inner_hash").await;
    let answer = site.get(&guard, "/api/decisions").await;
    assert_eq!((answer.status, answer.header("retry-after")), (503, ""));
    assert!(answer.detail().contains("Trying again will not help"), "{}", answer.text);

    site.sql("ALTER TABLE decisions RENAME TO elsewhere").await;
    let answer = site.get(&guard, "/api/decisions").await;
    assert_eq!((answer.status, answer.header("retry-after")), (503, "5"));
}
