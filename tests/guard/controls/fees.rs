//! Fee bids are counted for their payer, apart from payments.

use stellar_xdr::TransactionEnvelope;

use super::*;

on_both_stores!(a_payers_highest_bid_counts_until_it_is_known_to_be_in_no_ledger);

const SPONSOR: u8 = 8;

fn bumped(inner: &Transaction, xlm: i64) -> String {
    let mut envelope = fee_bump(SPONSOR, inner.clone());
    if let TransactionEnvelope::TxFeeBump(bump) = &mut envelope {
        bump.tx.fee = xlm * UNIT;
    }
    xdr(envelope)
}

async fn a_payers_highest_bid_counts_until_it_is_known_to_be_in_no_ledger(site: Site) {
    let guard =
        site.guard(&[&policy(&site, &[&format!("{DAILY}\naccounts = ['{}']", g(SPONSOR))])]).await;
    let first = payout(STRANGER, 500);
    assert_eq!(statuses(&guard, [&bumped(&first, 10), &bumped(&first, 40)]).await, [200; 2]);
    assert_eq!(used(&site, &guard).await, 40.0);

    for (code, xlm, total) in [
        ("tx_insufficient_fee", 50, 40.0),
        ("tx_bad_auth", 50, 40.0),
        ("tx_fee_bump_inner_failed", 50, 90.0),
    ] {
        site.horizon.next(refusal(code));
        assert_eq!(guard.submit(&bumped(&payout(STRANGER, 1), xlm)).await.status, 400);
        assert_eq!(used(&site, &guard).await, total, "{code}");
    }
    let over = guard.submit(&bumped(&payout(STRANGER, 1), 11)).await.json;
    let finding = &over["extras"]["guard"]["findings"][0];
    assert_eq!([&finding["asset"], &finding["address"]], ["fees", &g(SPONSOR)]);
    let own = xdr(acting_as(SPONSOR, payout(STRANGER, 100)));
    assert_eq!(guard.submit(&own).await.status, 200, "payments have all of the limit");
}

#[tokio::test]
async fn approving_a_payment_does_not_exempt_its_fee() {
    let site = Site::on_sqlite().await;
    let guard = site.guard(&[&policy(&site, &[&format!("{DAILY}\napprovals = 1")])]).await;
    let large = xdr(Transaction { fee: 700_000_000, ..payout(STRANGER, 500) });
    let id = guard.submit(&large).await.json["extras"]["guard"]["approval"]["id"].take();
    let path = format!("/api/approvals/{}/approve", id.as_str().unwrap());
    site.api(&guard, http::Method::POST, &path, json!({})).await;
    assert_eq!(guard.submit(&large).await.status, 200);
    assert_eq!(used(&site, &guard).await, 70.0);
}

#[tokio::test]
async fn an_approved_fee_is_charged_only_once() {
    let site = Site::on_sqlite().await;
    let guard = site.guard(&[&policy(&site, &[&format!("{DAILY}\napprovals = 1")])]).await;
    let costly = |inner: &Transaction| bumped(inner, 150);
    let inner = payout(STRANGER, 1);
    let id = guard.submit(&costly(&inner)).await.json["extras"]["guard"]["approval"]["id"].take();
    let path = format!("/api/approvals/{}/approve", id.as_str().unwrap());
    site.api(&guard, http::Method::POST, &path, json!({})).await;

    // The approval goes to the payment at a low bid first, and only its fee bump needs it.
    site.horizon.next(horizon_error(504, "timeout"));
    guard.submit(&xdr(inner.clone())).await;
    site.horizon.next(refusal("tx_failed"));
    assert_eq!(guard.submit(&costly(&inner)).await.header("guard-decision"), "annotate");
    let failed = json!({"successful": false, "ledger": 9});
    answer_questions(&site.horizon, move |path| {
        path.starts_with("/transactions/").then(|| json_response(200, &failed).into())
    });
    let outcomes = async || column(&site.records(&guard, "/api/decisions").await, "outcome");
    eventually("both have failed", async || {
        outcomes().await == json!(["blocked", "failed", "failed"])
    })
    .await;
    for again in [inner, payout(STRANGER, 1)] {
        assert_eq!(guard.submit(&costly(&again)).await.header("guard-decision"), "reject");
    }
}
