//! Sweeps to a payee that a limit exempts.

use super::*;

const COLD: u8 = 30;

on_both_stores!(a_sweep_counts_only_toward_the_limits_that_do_not_exempt_it);

fn exempting() -> String {
    format!("{DAILY}\napprovals = 1\nexempt = ['{}']", g(COLD))
}

async fn a_sweep_counts_only_toward_the_limits_that_do_not_exempt_it(site: Site) {
    let sweep = |xlm| xdr(payout(COLD, xlm));
    assert_eq!(site.guard(&[]).await.submit(&sweep(2000)).await.status, 200);
    let ceiling = DAILY.replace("100", "10000");
    let guard = site.guard(&[&policy(&site, &[&exempting(), &ceiling])]).await;
    assert_eq!(statuses(&guard, [&sweep(3000), &spend(60), &spend(41)]).await, [200, 200, 400]);

    // What is both exempt and approved is taken off only once.
    let both =
        [(COLD, 4000), (STRANGER, 500)].map(|(to, xlm)| pay_stroops(plain(to), Native, xlm * UNIT));
    let both = xdr(fresh(tx(both)));
    let id = guard.submit(&both).await.json["extras"]["guard"]["approval"]["id"].clone();
    let path = format!("/api/approvals/{}/approve", id.as_str().unwrap());
    assert_eq!(site.api(&guard, http::Method::POST, &path, Value::Null).await.status, 200);
    assert_eq!(statuses(&guard, [&both, &sweep(441), &sweep(440)]).await, [200, 400, 200]);
    assert_eq!(used(&site, &guard).await, 60.0);
}

#[tokio::test]
async fn an_account_that_asks_for_memos_is_not_exempt() {
    let site = Site::on_sqlite().await;
    let guard = site.guard(&[&policy(&site, &[&exempting()])]).await;
    let deposit = xdr(with_memo("7001", payout(COLD, 500)));
    answer_questions(&site.horizon, |_| Some(response(500, &[], "").into()));
    assert_eq!(guard.submit(&deposit).await.status, 503);
    answer_questions(&site.horizon, |_| Some(json_response(200, &json!({"value": "MQ=="})).into()));
    assert_eq!(guard.findings(&deposit).await, ["limit/reject"]);
}
