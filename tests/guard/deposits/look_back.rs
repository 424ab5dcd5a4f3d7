//! An address that is listed after it has paid or been paid.

use jiff::{SignedDuration, Timestamp};

use super::*;

on_both_stores!(
    two_replicas_flag_each_deposit_and_payment_once,
    a_listing_that_arrives_while_the_guard_is_down_is_found
);

/// Each as `type subject`, sorted. The subject is the sender, or the address that was listed.
fn flagged(receiver: &Mock) -> Vec<String> {
    let brief = |one: &Value| {
        let subject = one["data"].get("from").unwrap_or(&one["data"]["listed_since"]["address"]);
        let text = format!("{} {subject}", one["type"]).replace('"', "");
        (1..20).fold(text, |text, n| text.replace(&g(n), &format!("#{n}")))
    };
    let mut all = Vec::from_iter(notifications(receiver).iter().map(brief));
    all.sort();
    all
}

/// Waits until every look is over, and all that it found has been delivered.
async fn settled(site: &Site, listings: i64) {
    let (database, done) = (site.database().await, "SELECT LENGTH(listings) FROM look_back");
    eventually("the look-back is done", async || database.number(done).await == 1 + 8 * listings)
        .await;
    eventually("all is delivered", async || {
        database.number("SELECT COUNT(*) FROM outbox").await == 0
    })
    .await;
}

async fn two_replicas_flag_each_deposit_and_payment_once(site: Site) {
    let (chain, (receiver, [notify, secret])) = (Chain::new(), receiver().await);
    chain.close_at(Timestamp::now() - SignedDuration::from_hours(48), [sent(7, OURS, 1)]);
    let (ledger, rpc) =
        (chain.close([sent(7, OURS, 2), sent(8, OURS, 3), sent(9, OURS, 4)]), chain.rpc().await);
    let flags = [
        &*notify,
        &secret,
        "--look-back=1d",
        "--directory-refresh=1s",
        "--horizon",
        &site.horizon.url,
    ];
    let (guard, _other) =
        (watcher(&site, &[&rpc], &flags).await, watcher(&site, &[&rpc], &flags).await);
    reached(&site, &guard, ledger).await;

    let mut signed = unsigned(tx([pay(7), pay(7)]));
    signed.signatures = [Key::new(1).sign(PASSPHRASE, signed.tx.clone())].try_into().unwrap();
    let payment = xdr(stellar_xdr::TransactionEnvelope::Tx(signed));
    for envelope in [
        &payment,
        &payment,
        &xdr(tx([pay(8)])),
        &xdr(tx([trust(7, 1)])),
        &xdr(acting_as(7, tx([pay(9)]))),
    ] {
        assert_eq!(guard.submit(envelope).await.status, 200);
    }
    site.horizon.next(horizon_error(400, "transaction_failed"));
    assert_eq!(guard.submit(&xdr(tx([pay(7)]))).await.status, 400);
    site.records(&guard, "/api/decisions").await;
    site.put(
        &guard,
        &format!("/api/exceptions/{}", g(8)),
        json!({"reason": "Known", "expires": "2099-01-01"}),
    )
    .await;
    site.block(&guard, 7).await;
    site.block(&guard, 8).await;

    settled(&site, 3).await;
    assert_eq!(flagged(&receiver), ["deposit.flagged #7", "payment.flagged #7"]);
    let found = deposits(&site, &guard, ledger).await;
    assert_eq!(
        Vec::from_iter(found.iter().map(advice)),
        ["forward", "reject listed", "forward", "forward"]
    );
    assert!(found[1]["first_decision"] == "forward" && found[1]["revised_at"].is_string());
    assert_eq!(amounts(&site.records(&guard, "/api/deposits?decision=reject").await), [2]);

    let [flag] = &site.records(&guard, "/api/flagged-payments").await[..] else {
        panic!("not one flag")
    };
    let told =
        notifications(&receiver).into_iter().find(|one| one["type"] == "payment.flagged").unwrap();
    assert_eq!(
        (&told["data"]["id"], &flag["inner_hash"]),
        (&flag["decision_id"], &json!(hash_of(&payment)))
    );
    assert_eq!(told["data"]["envelope_xdr"], xdr(tx([pay(7), pay(7)])), "it has no signature");
}

async fn a_listing_that_arrives_while_the_guard_is_down_is_found(site: Site) {
    let (chain, (receiver, [notify, secret])) = (Chain::new(), receiver().await);
    let (ledger, rpc) = (chain.close([sent(7, OURS, 1), sent(SCAM, OURS, 2)]), chain.rpc().await);
    let flags = [&*notify, &secret, "--directory-refresh=1s", "--policy=monitor"];
    let guard = watcher(&site, &[&rpc], &flags).await;
    reached(&site, &guard, ledger).await;
    for payee in [7, SCAM] {
        assert_eq!(guard.call(send_transaction(1, &xdr(tx([pay(payee)])))).await.status, 200);
    }
    settled(&site, 1).await;
    guard.crash();

    let list = site.dir.path().join("late.txt");
    std::fs::write(&list, g(7)).unwrap();
    let list = format!("--list=sanctioned={}", list.display());
    let guard = watcher(&site, &[&rpc], &[&notify, &secret, &list]).await;
    eventually("both are told", async || flagged(&receiver).len() >= 2).await;
    // The other address was listed already, and only the policy is stricter now.
    assert_eq!(flagged(&receiver), ["deposit.flagged #7", "payment.flagged #7"]);
    assert_eq!(
        Vec::from_iter(deposits(&site, &guard, ledger).await.iter().map(advice)),
        ["reject listed", "annotate listed"]
    );
    assert_eq!(guard.metric(r#"listed_later_total{kind="payment"}"#).await, 1.0);
}

#[tokio::test(flavor = "multi_thread")]
async fn what_a_stale_replica_lets_through_is_found_by_a_later_look() {
    let (site, chain, (receiver, [notify, secret])) =
        (Site::on_sqlite().await, Chain::new(), receiver().await);
    let (rpc, list) = (chain.rpc().await, site.dir.path().join("late.txt"));
    std::fs::write(&list, g(7)).unwrap();
    let stale = watcher(&site, &[&rpc], &[]).await;
    reached(&site, &stale, chain.close([sent(7, OURS, 1)])).await;
    let _informed =
        site.guard(&[&notify, &secret, &format!("--list=malicious={}", list.display())]).await;
    eventually("the first look is over", async || flagged(&receiver).len() == 1).await;
    reached(&site, &stale, chain.close([sent(7, OURS, 2)])).await;
    eventually("the second finds it", async || flagged(&receiver).len() == 2).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_tag_that_the_policy_has_begun_to_act_on_is_a_new_listing() {
    let (site, chain) = (Site::on_sqlite().await, Chain::new());
    let (ledger, rpc) = (chain.close([sent(7, OURS, 1)]), chain.rpc().await);
    let entry = json!([{"address": g(7), "name": "Both", "tags": ["unsafe", "malicious"]}]);
    let [directory, policy] = ["both.json", "p.toml"].map(|name| site.dir.path().join(name));
    std::fs::write(&directory, entry.to_string()).unwrap();
    let mut rules = String::new();
    for (tag, action) in [("unsafe", "annotate"), ("malicious", "reject")] {
        rules += &format!("[[rule]]\nname = '{tag}'\ncheck = 'listed'\ntags = ['{tag}']\n");
        rules += &format!("action = '{action}'\n");
        std::fs::write(&policy, &rules).unwrap();
        let flags =
            ["--policy", policy.to_str().unwrap(), "--directory", directory.to_str().unwrap()];
        let guard = watcher(&site, &[&rpc], &flags).await;
        let decision = async || deposits(&site, &guard, ledger).await[0]["decision"].clone();
        eventually(action, async || decision().await == action).await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_flood_of_flags_does_not_hold_up_other_notifications() {
    let (site, chain, (receiver, [notify, secret])) =
        (Site::on_sqlite().await, Chain::new(), receiver().await);
    let (ledger, rpc) =
        (chain.close((1..=20).map(|stroops| sent(SCAM, OURS, stroops))), chain.rpc().await);
    // It registers the receiver, and leaves the delivery to the next.
    site.guard(&[&notify, &secret]).await.crash();
    reached(&site, &watcher(&site, &[&rpc], &[]).await, ledger).await;
    site.stdout(&["freeze"]);
    let _guard = site.guard(&[&notify, &secret]).await;
    eventually("all arrive", async || notifications(&receiver).len() == 21).await;
    // Up to four are on their way at once.
    assert!(notifications(&receiver)[..4].iter().any(|one| one["type"] == "freeze.changed"));
}
