//! What approvers are shown of a held payment.

use stellar_xdr::{MuxedAccount, MuxedAccountMed25519};

use super::{
    approvals::{approvable, held, id},
    *,
};

on_both_stores!(a_batch_leads_with_its_total_and_its_largest_and_newest_payees);

async fn a_batch_leads_with_its_total_and_its_largest_and_newest_payees(site: Site) {
    let receiver = Mock::start(None, |_| response(200, &[], "ok").into()).await;
    let flag = policy(&site, &[&approvable(1)]);
    let guard = site.guard(&[&flag, "--notify", &receiver.url, "--notify-secret=s"]).await;
    assert_eq!(guard.submit(&xdr(payout(200, 1))).await.status, 200);
    site.get(&guard, "/api/decisions").await;
    let amounts =
        [(200, 70_000)].into_iter().chain((100..198).map(|to| (to, 10))).chain([(201, 60_000)]);
    let payments = amounts.map(|(to, xlm)| pay_stroops(plain(to), Native, xlm * UNIT));
    held(&guard, &xdr(fresh(tx(Vec::from_iter(payments))))).await;

    eventually("approvers are told", async || !receiver.seen().is_empty()).await;
    let event: Value = serde_json::from_slice(&receiver.seen()[0].body).unwrap();
    let text = [SENDER, 100, 101, 200, 201]
        .into_iter()
        .fold(event["text"].as_str().unwrap().to_owned(), |text, n| {
            text.replace(&g(n), &format!("<{n}>"))
        });
    let expected = "A payment waits for approval. \
        A batch of 100 transfers can send 130980 XLM from <1>. \
        The largest: 70000 XLM to <200>; 60000 XLM to <201>; 10 XLM to <100>; 970 XLM to 97 more. \
        To payees not known to be paid before: \
        60000 XLM to <201>; 10 XLM to <100>; 10 XLM to <101>; 960 XLM to 96 more. \
        The source <1> would send";
    assert!(text.starts_with(expected), "{text}");
}

#[tokio::test]
async fn neither_many_customers_nor_small_effects_hide_a_large_one() {
    let site = Site::on_sqlite().await;
    let guard = site.guard(&[&policy(&site, &[&approvable(1)])]).await;
    let customer =
        |id| MuxedAccount::MuxedEd25519(MuxedAccountMed25519 { id, ed25519: [9; 32].into() });
    let honest = (100..103).map(|to| pay_stroops(plain(to), Native, 700 * UNIT));
    let split = (1..=90).map(|id| pay_stroops(customer(id), Native, 650 * UNIT));
    let offers = [1, 2, 3, 60_000 * UNIT].map(|amount| offer(5, amount));
    let request = held(&guard, &xdr(tx(honest.chain(split).chain(offers)))).await;
    let shown = site.get(&guard, &format!("/api/approvals/{}", id(&request))).await.json;
    let largest = format!("The largest: 58500 XLM to 90 customers of {}", g(9));
    for words in [&largest, "offers to sell 60000 COIN"] {
        assert!(shown["message"].as_str().unwrap().contains(words), "{}", shown["message"]);
    }
}

#[tokio::test]
async fn a_request_is_screened_again_whenever_it_is_read() {
    let site = Site::on_sqlite().await;
    let overpaid = Transaction { fee: 2_000_000_000, ..payout(9, 500) };
    let fees = "check = 'limit'\nasset = 'fees'\nmax = 1000\nwindow = '24h'";
    let guard = site.guard(&[&policy(&site, &[&approvable(1), fees])]).await;
    let path = format!("/api/approvals/{}", id(&held(&guard, &xdr(overpaid)).await));
    let shown = site.get(&guard, &path).await.json;
    assert!(shown["message"].as_str().unwrap().contains("fee"), "{shown}");
    assert_eq!(shown["current"]["frozen"], Value::Null);

    site.block(&guard, 9).await;
    site.put(&guard, &format!("/api/freeze/{}", g(9)), json!({})).await;
    let current = site.get(&guard, &path).await.json["current"].take();
    assert_eq!(
        (&current["findings"][0]["check"], &current["frozen"]),
        (&json!("listed"), &json!(true))
    );

    site.sql("DELETE FROM decisions").await;
    assert_eq!(
        site.get(&guard, &path).await.json["current_error"],
        "its decision has been deleted"
    );
}
