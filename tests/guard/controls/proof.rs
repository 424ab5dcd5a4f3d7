//! Only Horizon's or RPC's own refusal frees an amount.

use super::*;

#[tokio::test]
async fn a_doubtful_answer_frees_nothing() {
    let site = Site::on_sqlite().await;
    let guard = site.guard(&[&policy(&site, &[DAILY])]).await;
    for (xlm, answer) in [
        (1, horizon_error(499, "client_disconnected")),
        (2, json_response(408, &json!({"message": "Request Timeout"}))),
        (4, response(499, &[], "")),
        (8, refusal("tx_bad_seq")),
    ] {
        site.horizon.next(answer);
        guard.submit(&spend(xlm)).await;
    }
    let outcomes = column(&site.records(&guard, "/api/decisions").await, "outcome");
    assert_eq!(outcomes, json!(["unknown", "unknown", "unknown", "failed"]));
    assert_eq!(used(&site, &guard).await, 7.0);
}

#[tokio::test]
async fn calls_that_share_an_id_each_get_their_own_answer() {
    let (site, rpc) = (Site::on_sqlite().await, rpc().await);
    let guard = site.guard(&[&policy(&site, &[DAILY]), "--rpc", &rpc.url]).await;
    let (refused, taken) = (spend(1), spend(64));
    let batch = json!([send_transaction("same", &refused), send_transaction("same", &taken)]);
    rpc.script(move |seen| {
        let Value::Array(calls) = serde_json::from_slice(&seen.body).unwrap() else { return None };
        let backwards = calls.iter().rev().map(|call| {
            let status = if call["params"]["transaction"] == taken { "PENDING" } else { "ERROR" };
            json!({"jsonrpc": "2.0", "id": call["id"], "result": {"status": status}})
        });
        Some(json_response(200, &backwards.collect()).into())
    });
    let reply = |status| json!({"jsonrpc": "2.0", "id": "same", "result": {"status": status}});
    assert_eq!(guard.call(batch).await.json, json!([reply("ERROR"), reply("PENDING")]));
    assert_eq!(used(&site, &guard).await, 64.0);
}
