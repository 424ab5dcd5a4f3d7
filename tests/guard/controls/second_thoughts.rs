//! A request is withdrawn, an approval is taken back, and one whose transaction failed is declined.

use http::Method;

use super::{
    approvals::{approvable, held, id, polled, vote},
    *,
};

on_both_stores!(
    a_withdrawn_request_lets_nothing_pass,
    an_approval_is_taken_back,
    an_approval_whose_transaction_failed_can_be_ended,
    withdrawing_keeps_the_warning_of_an_earlier_payment,
);

async fn withdraw(guard: &Guard, request: &Value) -> Answer {
    send(guard.request(Method::DELETE, &format!("/guard/approvals/{}", id(request)))).await
}

async fn a_withdrawn_request_lets_nothing_pass(site: Site) {
    let guard = site.guard(&[&policy(&site, &[&approvable(1)])]).await;
    let request = held(&guard, &spend(500)).await;
    vote(&site, &guard, &request, "approve").await;
    for _ in 0..2 {
        assert_eq!(withdraw(&guard, &request).await.json["status"], "withdrawn");
    }
    assert_eq!(vote(&site, &guard, &request, "decline").await, 409);
    assert_eq!(site.records(&guard, "/api/approvals?status=withdrawn").await.len(), 1);
    assert_eq!(withdraw(&guard, &json!({"id": "0".repeat(32)})).await.status, 404);

    let next = held(&guard, &spend(500)).await;
    assert_eq!((&next["given"], id(&next) == id(&request)), (&json!(0), false));
    held(&guard, &spend(500)).await;
    let decisions = site.records(&guard, "/api/decisions").await;
    let holders = Vec::from_iter(decisions.iter().map(|one| id(&one["held_by"])));
    assert_eq!(holders, [id(&request), id(&next), id(&next)]);

    // Its client must not believe that nothing was paid.
    vote(&site, &guard, &next, "approve").await;
    assert_eq!(guard.submit(&spend(500)).await.status, 200);
    assert_eq!(withdraw(&guard, &next).await.status, 409);
    assert_eq!(vote(&site, &guard, &next, "decline").await, 409);
    assert_eq!(vote(&site, &guard, &next, "retract").await, 409);
}

async fn an_approval_is_taken_back(site: Site) {
    let guard = site.guard(&[&policy(&site, &[&approvable(2)])]).await;
    let request = held(&guard, &spend(500)).await;
    let ann = site.new_key(&["ann", "--role=approver"]);
    assert_eq!(vote(&site, &guard, &request, "retract").await, 409);
    vote(&site, &guard, &request, "approve").await;
    site.stdout(&["approvals", "approve", id(&request), "--key", &ann, "--reason= "]);
    site.stdout(&["approvals", "retract", id(&request), "--key", &ann]);

    let again = held(&guard, &spend(500)).await;
    assert_eq!(
        (id(&again), &again["status"], &again["given"]),
        (id(&request), &json!("pending"), &json!(1))
    );
    let votes = site.records(&guard, "/api/changes?kind=vote").await;
    assert_eq!(column(&votes, "retracted"), json!([null, null, true]));
    assert_eq!(votes[1]["reason"], Value::Null);
    assert!(votes[2]["message"].as_str().unwrap().contains("pays 500 XLM"), "{votes:?}");
}

async fn an_approval_whose_transaction_failed_can_be_ended(site: Site) {
    let guard = site.guard(&[&policy(&site, &[&approvable(1)])]).await;
    for (xlm, verb, status) in
        [(500, "decline", "declined"), (501, "retract", "pending"), (502, "withdraw", "withdrawn")]
    {
        let first = spend(xlm);
        let request = held(&guard, &first).await;
        vote(&site, &guard, &request, "approve").await;
        site.horizon.next(refusal("tx_too_late"));
        guard.submit(&first).await;
        let shown = site.get(&guard, &format!("/api/approvals/{}", id(&request))).await.json;
        assert_eq!((&shown["reusable"], &shown["outcome"]), (&json!(true), &json!("failed")));

        let answer = match verb {
            "withdraw" => withdraw(&guard, &request).await.status,
            _ => vote(&site, &guard, &request, verb).await,
        };
        assert_eq!((answer, &polled(&guard, &request).await["status"]), (200, &json!(status)));
        held(&guard, &first).await;
        assert_eq!(held(&guard, &spend(xlm)).await["given"], 0, "{verb}");
    }
}

async fn withdrawing_keeps_the_warning_of_an_earlier_payment(site: Site) {
    let guard = site.guard(&[&policy(&site, &[&approvable(1)])]).await;
    let batch = |payees: [u8; 2]| {
        xdr(fresh(tx(payees.map(|to| pay_stroops(plain(to), Native, 200 * UNIT)))))
    };
    let [paid, edited] = [held(&guard, &batch([8, 9])).await, held(&guard, &batch([8, 11])).await];
    for request in [&paid, &edited] {
        vote(&site, &guard, request, "approve").await;
    }
    let sent = batch([8, 9]);
    assert_eq!(guard.submit(&sent).await.status, 200);
    assert_eq!(withdraw(&guard, &edited).await.status, 200);
    let again = held(&guard, &batch([8, 11])).await;
    assert_eq!(again["previous"]["hash"], hash_of(&sent));

    // Nor does a failure in between hide it.
    vote(&site, &guard, &again, "approve").await;
    site.horizon.next(refusal("tx_bad_auth"));
    guard.submit(&batch([8, 11])).await;
    assert_eq!(withdraw(&guard, &again).await.status, 200);
    assert_eq!(held(&guard, &batch([8, 11])).await["previous"]["hash"], hash_of(&sent));
}

#[tokio::test]
async fn only_its_own_key_or_an_admins_withdraws_a_request() {
    let site = Site::on_sqlite().await;
    let guard = site.guard(&[&policy(&site, &[&approvable(1)])]).await;
    let [own, other] = ["payouts", "wallets"].map(|name| site.new_key(&[name]));
    let request =
        guard.submit_as(&own, &spend(500)).await.json["extras"]["guard"]["approval"].take();
    vote(&site, &guard, &request, "approve").await;
    let path = format!("/guard/approvals/{}", id(&request));
    for (key, status) in [("", 403), (&other, 403), (&own, 200)] {
        assert_eq!(
            send(guard.request(Method::DELETE, &path).header("x-api-key", key)).await.status,
            status
        );
    }
    assert_eq!(
        column(&site.records(&guard, "/api/changes?kind=withdrawal").await, "by"),
        json!(["payouts"])
    );
}
