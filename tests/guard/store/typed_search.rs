//! Finding a decision by what a person types.

use stellar_xdr::{Asset::Native, Memo, Transaction};

use super::versions::write_version;
use crate::support::*;

on_both_stores!(
    a_decision_is_found_by_a_name_a_memo_or_the_start_of_its_hash,
    what_an_earlier_guard_recorded_is_found_too,
    a_decision_keeps_its_request_id_and_its_operations_codes,
);

/// The hashes, which must be the same in both orders and in an export.
async fn found(site: &Site, guard: &Guard, text: &str) -> Value {
    let query =
        form_urlencoded::Serializer::new(String::new()).append_pair("search", text).finish();
    let records = site.records(guard, &format!("/api/decisions?{query}&limit=2")).await;
    let backwards = site.records(guard, &format!("/api/decisions?{query}&order=desc")).await;
    assert!(backwards.iter().rev().eq(&records), "{text}");
    let export = site.get(guard, &format!("/api/decisions?{query}&format=jsonl")).await.text;
    assert_eq!(export.lines().count(), records.len(), "{text}");
    column(&records, "hash")
}

async fn a_decision_is_found_by_a_name_a_memo_or_the_start_of_its_hash(site: Site) {
    let guard = site.guard(&[]).await;
    site.upload(&guard, "ours?tag=unsafe", format!("{} Case Oyster", g(9))).await;
    let envelopes = [
        xdr(with_memo("Invoice #0042", tx([pay(STRANGER)]))),
        xdr(Transaction { memo: Memo::Id(42), ..tx([pay(EXCHANGE)]) }),
        xdr(tx([pay_in(muxed(EXCHANGE), Native)])),
        xdr(fee_bump(8, with_memo("invoice 43", tx([pay(9)])))),
        xdr(Transaction { memo: Memo::Hash([0xab; 32].into()), ..tx([pay(10)]) }),
    ];
    for envelope in envelopes.iter().cloned().chain((100..129).map(numbered)) {
        guard.submit(&envelope).await;
    }
    let all = site.records(&guard, "/api/decisions?limit=200").await;
    let text = |place: usize, field: &str| all[place][field].as_str().unwrap().to_owned();
    let start = |place, field, length| text(place, field).chars().take(length).collect::<String>();
    site.upload(&guard, "ours?tag=unsafe", format!("{} Order Pearl", muxed(EXCHANGE))).await;
    let spaced = format!(" {} \u{200b}\n", g(10).replacen("FA", "fa ", 2));
    for (typed, places) in [
        ("42", &[0, 1][..]),
        ("INVOICE", &[0, 3]),
        ("invoice 42", &[0]),
        ("7", &[2]),
        ("bours", &[1, 2]),
        ("oyster", &[3]),
        ("order pearl", &[2]),
        (&start(1, "hash", 6).to_uppercase(), &[1]),
        (&(start(3, "hash", 8) + "…"), &[3]),
        (&start(3, "inner_hash", 21), &[3]),
        (&text(0, "hash"), &[0]),
        (&"ab".repeat(32), &[4]),
        (&base64([0xab; 32]), &[4]),
        (&spaced, &[4]),
        (&muxed(EXCHANGE).to_string(), &[2]),
        (&format!("{} (memo 42)", g(EXCHANGE)), &[1]),
        (&format!("{:.8}…{}", g(10), g(10).split_at(48).1), &[4]),
        (&format!("https://stellar.expert/explorer/public/tx/{}", text(1, "hash")), &[1]),
        (&format!("0x{}", "ab".repeat(20)), &[4]),
        ("'; DROP TABLE decisions; --", &[]),
    ] {
        let expected = Vec::from_iter(places.iter().map(|place| text(*place, "hash")));
        assert_eq!(found(&site, &guard, typed).await, json!(expected), "{typed}");
    }
    let rejected = site.records(&guard, "/api/decisions?search=invoice&decision=reject").await;
    assert_eq!(column(&rejected, "hash"), json!([text(3, "hash")]));
    for (query, advice) in [
        ("since=03/04/2027".to_owned(), "2027-04-03 for 3 April 2027, or 2027-03-04"),
        ("search=03/04/2027".to_owned(), "2027-04-03 for 3 April 2027, or 2027-03-04"),
        (format!("search={}X", g(9)), "length is 57"),
    ] {
        let answer = site.get(&guard, &format!("/api/decisions?{query}")).await;
        assert!(answer.detail().contains(advice), "{}", answer.text);
    }
}

async fn a_decision_keeps_its_request_id_and_its_operations_codes(site: Site) {
    let guard = site.guard(&[]).await;
    let kind = "https://stellar.org/horizon-errors/transaction_failed";
    let codes = json!({"transaction": "tx_failed", "operations": ["op_success", "op_no_trust"]});
    site.horizon
        .next(json_response(400, &json!({"type": kind, "extras": {"result_codes": codes}})));
    let long = "x".repeat(300);
    for (sequence, id) in (1..).zip(["withdrawal-1", "withdrawal-11", &long]) {
        send(guard.submission(&numbered(sequence)).header("x-request-id", id)).await;
    }
    let first = site.records(&guard, "/api/decisions?request_id=withdrawal-1").await;
    assert_eq!(column(&first, "operation_codes"), json!([codes["operations"]]));
    assert_eq!(found(&site, &guard, "withdrawal-11").await, json!([hash_of(&numbered(2))]));
    let cut = site.records(&guard, &format!("/api/decisions?request_id={long}")).await;
    assert_eq!(column(&cut, "request_id"), json!(["x".repeat(200)]));
}

async fn what_an_earlier_guard_recorded_is_found_too(site: Site) {
    write_version(&site, 2, "http://127.0.0.1:9").await;
    let guard = site.guard(&[]).await;
    let old = hash_of(&clean());
    assert_eq!(found(&site, &guard, &old.chars().take(8).collect::<String>()).await, json!([old]));
}
