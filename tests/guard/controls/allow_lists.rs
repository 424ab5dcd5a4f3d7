//! Only the operator's current word allows a payee.

use std::fs;

use super::*;

on_both_stores!(an_entry_allows_its_customers_after_the_cool_down);

const ALLOWED: &str = "check = 'payee_not_allowed'\ntags = ['approved', 'exchange']";

fn to_customer(memo: &str) -> String {
    xdr(with_memo(memo, payout(EXCHANGE, 1)))
}

async fn an_entry_allows_its_customers_after_the_cool_down(site: Site) {
    let flags = [&*policy(&site, &[&format!("{ALLOWED}\ncool_down = '24h'")])];
    let guard = site.guard(&flags).await;
    site.put(&guard, &format!("/api/listings/{}", g(STRANGER)), json!({"tags": ["approved"]}))
        .await;
    site.put(&guard, &format!("/api/entries/{}", muxed(EXCHANGE)), json!({"tags": ["approved"]}))
        .await;
    assert!(guard.submit(&to_customer("7")).await.detail().contains("can be paid in 1day"));

    site.sql("UPDATE history SET made_at = made_at - 86400000000").await;
    let terms = json!({"tags": ["approved"], "memos": ["7", "8"], "name": "Renamed"});
    let answer = site.put(&guard, &format!("/api/entries/{}", g(EXCHANGE)), terms).await;
    assert_eq!(answer["warnings"], json!([]));
    let all = [&*to_customer("7"), &to_customer("8"), &to_customer("9"), &spend(1)];
    assert_eq!(statuses(&guard, all).await, [200, 400, 400, 400]);
}

#[tokio::test]
async fn a_list_allows_only_its_customers_and_only_while_it_can_be_read() {
    let site = Site::on_sqlite().await;
    let path = site.dir.path().join("payees.csv");
    fs::write(&path, format!("address,memo\n{},7\n{},", g(EXCHANGE), g(STRANGER))).unwrap();
    let flags = [&*policy(&site, &[ALLOWED]), &format!("--list=approved={}", path.display())];
    let guard = site.guard(&flags).await;
    let by_id = xdr(tx([pay_in(muxed(EXCHANGE), Native)]));
    assert_eq!(
        statuses(&guard, [&to_customer("7"), &by_id, &spend(1), &to_customer("8")]).await,
        [200, 200, 200, 400]
    );

    // A blank file leaves the last entries in use, and after a restart their saved copy.
    fs::write(&path, "").unwrap();
    eventually("nobody is allowed", async || guard.submit(&spend(1)).await.status == 400).await;
    let guard = site.guard(&flags).await;
    assert_eq!(guard.submit(&spend(1)).await.status, 400);

    fs::write(&path, format!("address,memo\n{},8\n{},", g(EXCHANGE), g(STRANGER))).unwrap();
    eventually("it is read again", async || guard.submit(&spend(1)).await.status == 200).await;
    assert_eq!(statuses(&guard, [&to_customer("8"), &to_customer("7")]).await, [200, 400]);
}

#[tokio::test]
async fn an_exchange_allows_nobody_without_a_memo_and_everybody_with_a_star() {
    let site = Site::on_sqlite().await;
    let path = site.dir.path().join("payees.txt");
    let entry = format!("/api/entries/{}", g(EXCHANGE));
    let flags = [&*policy(&site, &[ALLOWED]), &format!("--list=approved={}", path.display())];
    fs::write(&path, format!("{} (memo *)", g(EXCHANGE))).unwrap();
    assert_eq!(site.guard(&flags).await.submit(&to_customer("1")).await.status, 200);

    fs::write(&path, g(EXCHANGE)).unwrap();
    let guard = site.guard(&flags).await;
    assert_eq!(guard.logged("allows none of its customers").len(), 1);
    site.upload(&guard, "payees?tag=approved", g(EXCHANGE)).await;
    let answer = site.put(&guard, &entry, json!({"tags": ["approved"]})).await;
    assert!(answer["warnings"].to_string().contains("allows nobody"), "{answer}");
    assert_eq!(guard.submit(&to_customer("2")).await.status, 400);

    site.put(&guard, &entry, json!({"tags": ["approved"], "memo": "*"})).await;
    assert_eq!(guard.submit(&to_customer("3")).await.status, 200);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_download_that_is_refused_allows_nobody() {
    let site = Site::on_sqlite().await;
    let list = |status| response(200, &[], format!("address,status\n{},{status}", g(STRANGER)));
    let host = Mock::start(None, move |_| list("active").into()).await;
    let flag = format!("--list=approved={}", host.url);
    let guard = site.guard(&[&policy(&site, &[ALLOWED]), &flag, "--directory-refresh=50ms"]).await;
    assert_eq!(guard.submit(&spend(1)).await.status, 200);

    host.script(move |_| Some(list("revoked").into()));
    guard.wait_for_log("seems to set the row apart").await;
    assert_eq!(guard.submit(&spend(1)).await.status, 400);
}
