//! Open transactions are looked up, and their amounts freed only on proof.

use std::sync::{Arc, Mutex};

use stellar_xdr::{LedgerBounds, Preconditions, PreconditionsV2, TimeBounds};

use super::*;

on_both_stores!(each_open_transaction_is_followed_to_its_end);

fn expired(transaction: Transaction) -> Transaction {
    let cond = Preconditions::Time(TimeBounds { min_time: 0.into(), max_time: 1000.into() });
    Transaction { cond, ..transaction }
}

async fn results(site: &Site, guard: &Guard) -> String {
    let records = site.records(guard, "/api/decisions").await;
    let brief = |one: &Value| format!("{}/{}", one["outcome"], one["upstream_result"]);
    Vec::from_iter(records.iter().map(brief)).join(" ").replace('"', "")
}

async fn each_open_transaction_is_followed_to_its_end(site: Site) {
    let flags = [&*policy(&site, &[DAILY])];
    let guard = site.guard(&flags).await;
    let filtered = xdr(expired(Transaction { seq_num: 7.into(), ..payout(STRANGER, 8) }));
    let ledger_bounds = Some(LedgerBounds { min_ledger: 0, max_ledger: 80 });
    let cond = Preconditions::V2(PreconditionsV2 { ledger_bounds, ..Default::default() });
    let past_its_ledger = xdr(Transaction { cond, ..payout(STRANGER, 32) });
    let past_its_time = xdr(expired(payout(STRANGER, 4)));
    let all = [spend(1), spend(2), filtered, spend(16), past_its_time, past_its_ledger];
    let [landed, failed] = [&all[0], &all[1]].map(|one| format!("/transactions/{}", hash_of(one)));
    site.horizon.script(move |seen| {
        let document = match seen.uri.path() {
            "/transactions" => return Some(Reply::Silence),
            "/" => json!({
                "network_passphrase": PASSPHRASE,
                "history_elder_ledger": 50,
                "history_latest_ledger": 90,
                "history_latest_ledger_closed_at": jiff::Timestamp::now(),
            }),
            path if path == landed || path == failed => {
                json!({"successful": path == landed, "ledger": 80})
            }
            path if path.ends_with(&g(SENDER)) => json!({"sequence": "7"}),
            _ => return None,
        };
        Some(json_response(200, &document).into())
    });
    // The guard dies before any answer, so nothing but the log knows of them.
    for (before, envelope) in all.iter().enumerate() {
        tokio::spawn(
            guard.request(http::Method::POST, "/transactions").body(form(envelope)).send(),
        );
        eventually("it is sent", async || submitted(&site.horizon).len() > before).await;
    }
    guard.crash();

    let guard = site.guard(&flags).await;
    let expected = "succeeded/succeeded_in_ledger failed/failed_in_ledger unknown/null \
        unknown/null failed/expired failed/expired";
    eventually("four have ended", async || results(&site, &guard).await == expected).await;
    assert_eq!(used(&site, &guard).await, 25.0);
    assert_eq!(guard.metric(r#"follow_ups_total{result="expired"}"#).await, 2.0);
}

#[tokio::test]
#[ignore = "waits for two look-ups"]
async fn absence_from_a_short_history_proves_nothing() {
    let (site, rpc) = (Site::on_sqlite().await, rpc().await);
    let oldest = Arc::new(Mutex::new(jiff::Timestamp::now().as_second() + 1));
    let kept_since = Arc::clone(&oldest);
    let is_look_up = |seen: &Seen| String::from_utf8_lossy(&seen.body).contains("getTransaction");
    rpc.script(move |seen| {
        let result = json!({
            "status": "NOT_FOUND",
            "latestLedger": 9,
            "latestLedgerCloseTime": jiff::Timestamp::now().as_second().to_string(),
            "oldestLedgerCloseTime": *kept_since.lock().unwrap(),
        });
        is_look_up(seen).then(|| json_response(200, &json!({"id": 1, "result": result})).into())
    });
    let guard = site.guard(&[&policy(&site, &[DAILY]), "--rpc", &rpc.url]).await;
    guard.call(send_transaction(1, &xdr(expired(payout(STRANGER, 4))))).await;
    eventually("Horizon is asked after RPC", async || {
        questions(&site.horizon).iter().any(|path| path.starts_with("/transactions/"))
    })
    .await;
    assert!(rpc.seen().iter().any(is_look_up));
    assert_eq!(
        (results(&site, &guard).await.as_str(), used(&site, &guard).await),
        ("pending/PENDING", 4.0)
    );

    *oldest.lock().unwrap() = 1;
    eventually("it has expired", async || results(&site, &guard).await == "failed/expired").await;
    assert_eq!(used(&site, &guard).await, 0.0);
}
