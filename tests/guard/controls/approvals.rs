//! People approve a payment, and it is then paid once.

use futures_util::future::join_all;
use http::Method;

use super::*;

on_both_stores!(
    an_approved_payment_passes_once_among_racing_replicas,
    an_approval_moves_only_from_a_transaction_that_failed,
    a_payment_that_passes_by_itself_closes_its_request,
    approvers_see_the_history_and_are_notified,
    a_vote_lapses_with_its_key,
    two_versions_of_a_batch_are_not_both_paid,
    a_batch_that_passes_by_itself_clears_the_votes_on_its_edit,
    envelopes_with_one_sequence_number_count_once_and_share_an_approval,
    a_request_lapses_and_open_ones_are_bounded,
);

pub(super) fn approvable(needed: u8) -> String {
    format!("{DAILY}\napprovals = {needed}")
}

/// The request that a rejection waits on, or null.
pub(super) async fn held(guard: &Guard, envelope: &str) -> Value {
    let mut answer = guard.submit(envelope).await;
    assert_eq!(answer.header("guard-decision"), "reject", "{answer:?}");
    answer.json["extras"]["guard"]["approval"].take()
}

pub(super) fn id(request: &Value) -> &str {
    request["id"].as_str().unwrap()
}

pub(super) async fn vote(site: &Site, guard: &Guard, request: &Value, verb: &str) -> u16 {
    let path = format!("/api/approvals/{}/{verb}", id(request));
    site.api(guard, Method::POST, &path, json!({"reason": "Ticket 7"})).await.status
}

pub(super) async fn polled(guard: &Guard, request: &Value) -> Value {
    guard.get(&format!("/guard/approvals/{}", id(request))).await.json
}

async fn an_approved_payment_passes_once_among_racing_replicas(site: Site) {
    let flags = [&*policy(&site, &[&approvable(1), &DAILY.replace("100", "1200")])];
    let guards = [site.guard(&flags).await, site.guard(&flags).await];
    let race = async || {
        let clients = guards.iter().cycle().take(24);
        join_all(clients.map(async |guard| guard.submit(&spend(500)).await)).await
    };
    let requests = Vec::from_iter(
        race().await.iter().map(|one| one.json["extras"]["guard"]["approval"].clone()),
    );
    assert!(requests.iter().all(|request| id(request) == id(&requests[0])));
    assert_eq!(vote(&site, &guards[0], &requests[0], "approve").await, 200);

    let passed = Vec::from_iter(race().await.into_iter().filter(|answer| answer.status == 200));
    assert_eq!((passed.len(), passed[0].header("guard-decision")), (1, "annotate"));
    let [sent] = &*submitted(&site.horizon) else { panic!() };
    assert_eq!(polled(&guards[1], &requests[0]).await["hash"], hash_of(sent));
    assert_eq!(statuses(&guards[1], [sent, &spend(100)]).await, [200; 2]);

    // It has not counted toward the rule that was lifted, and has toward the other.
    assert_eq!(used(&site, &guards[0]).await, 100.0);
    assert!(
        held(&guards[0], &spend(600)).await.is_object()
            && held(&guards[0], &spend(601)).await.is_null()
    );
    let again = guards[0].submit(&spend(500)).await;
    assert!(
        again.detail().contains(&format!("forwarded before as {}", hash_of(sent))),
        "{again:?}"
    );
}

async fn an_approval_moves_only_from_a_transaction_that_failed(site: Site) {
    let guard = site.guard(&[&policy(&site, &[&approvable(1)])]).await;
    let (first, second) = (spend(500), spend(500));
    let request = held(&guard, &first).await;
    vote(&site, &guard, &request, "approve").await;
    site.horizon.next(refusal("tx_too_late"));
    assert_eq!(guard.submit(&first).await.header("guard-decision"), "annotate");
    site.get(&guard, "/api/decisions").await;

    site.horizon.next(horizon_error(504, "timeout"));
    assert_eq!(guard.submit(&second).await.status, 504);
    assert!(held(&guard, &first).await.is_null());
    assert!(held(&guard, &spend(500)).await.is_null(), "nobody may approve a repeat");

    site.horizon.next(json_response(201, &json!({"tx_status": "PENDING"})));
    guard.submit(&second).await;
    let next = held(&guard, &spend(500)).await;
    assert_eq!(next["previous"], json!({"hash": hash_of(&second), "outcome": "pending"}));

    // A retry is not the payment that the new request is for.
    assert_eq!(guard.submit(&second).await.status, 200);
    site.get(&guard, "/api/decisions").await;
    let next = polled(&guard, &next).await;
    assert_eq!([&next["status"], &next["previous"]["outcome"]], ["pending", "succeeded"]);
}

async fn a_payment_that_passes_by_itself_closes_its_request(site: Site) {
    let guard = site.guard(&[&policy(&site, &[&approvable(1)])]).await;
    let request = held(&guard, &spend(500)).await;
    vote(&site, &guard, &request, "approve").await;
    assert_eq!(guard.verdict(&spend(500)).await["decision"], "annotate");

    let (unlimited, paid) = (site.guard(&[]).await, spend(500));
    assert_eq!(unlimited.submit(&paid).await.header("guard-decision"), "forward");
    let closed = polled(&guard, &request).await;
    assert_eq!([&closed["status"], &closed["hash"]], ["used", &hash_of(&paid)]);
    assert_ne!(id(&held(&guard, &spend(500)).await), id(&request));
}

async fn approvers_see_the_history_and_are_notified(site: Site) {
    let receiver = Mock::start(None, |_| response(200, &[], "ok").into()).await;
    let flag = policy(&site, &[&approvable(2)]);
    let guard = site.guard(&[&flag, "--notify", &receiver.url, "--notify-secret=s"]).await;
    let memo = "<!here> a.example";
    assert_eq!(guard.submit(&xdr(with_memo(memo, payout(9, 1)))).await.status, 200);
    site.horizon.next(refusal("tx_bad_auth"));
    guard.submit(&xdr(with_memo(memo, payout(8, 1)))).await;
    let both = || {
        xdr(with_memo(memo, fresh(tx([8, 9].map(|n| pay_stroops(plain(n), Native, 60 * UNIT))))))
    };
    let request = held(&guard, &both()).await;

    let key = site.new_key(&["ann", "--role=approver"]);
    site.stdout(&["approvals", "approve", id(&request), "--key", &key, "--reason=Payroll"]);
    for key in [&key, &site.new_key(&["vi", "--role=viewer"])] {
        assert!(!site.run(&["approvals", "approve", id(&request), "--key", key]).status.success());
    }
    let shown = site.get(&guard, &format!("/api/approvals/{}", id(&request))).await.json;
    assert_eq!(column(shown["payees"].as_array().unwrap(), "paid_before"), json!([false, true]));
    assert_eq!([&shown["findings"][0]["used"], &shown["votes"][0]["by"]], ["1.0000000", "ann"]);
    let said = site.stdout(&["approvals", "show", id(&request)]);
    for words in
        ["1 of 2 approvals", "rule-0: ", "has been paid before", "ann approved it", "pays 60 XLM"]
    {
        assert!(said.contains(words), "{said}");
    }
    assert!(site.stdout(&["approvals", "list"]).ends_with("1 request pending.\n"));

    assert_eq!(
        [
            vote(&site, &guard, &request, "approve").await,
            vote(&site, &guard, &request, "approve").await
        ],
        [200, 409]
    );
    site.stdout(&[
        "approvals",
        "decline",
        id(&request),
        "--key",
        &site.new_key(&["ben", "--role=approver"]),
    ]);
    site.stdout(&["keys", "revoke", "ben"]);
    let next = held(&guard, &both()).await;
    assert_eq!(
        site.records(&guard, "/api/approvals?status=pending").await[0]["declined_before"],
        true
    );
    assert_eq!(next["given"], 0);

    eventually("four events arrive", async || receiver.seen().len() == 4).await;
    let events = Vec::from_iter(
        receiver.seen().iter().map(|seen| serde_json::from_slice::<Value>(&seen.body).unwrap()),
    );
    let kinds =
        ["requested", "decided", "decided", "requested"].map(|kind| format!("approval.{kind}"));
    assert_eq!(column(&events, "type"), json!(kinds));
    let text = events[1]["text"].as_str().unwrap();
    assert!(
        text.starts_with("ann and ops approved") && text.contains("&lt;!here&gt; a[.]example"),
        "{text}"
    );
    assert_eq!(events[0]["data"]["id"], request["id"]);
    assert!(receiver.last().headers.contains_key("webhook-signature"));
}

async fn a_vote_lapses_with_its_key(site: Site) {
    let guard = site.guard(&[&policy(&site, &[&approvable(1)])]).await;
    let request = held(&guard, &spend(500)).await;
    let approve_as_ann = || {
        let key = site.new_key(&["ann", "--role=approver"]);
        site.stdout(&["approvals", "approve", id(&request), "--key", &key]);
    };
    approve_as_ann();
    site.stdout(&["keys", "revoke", "ann"]);
    assert_eq!(held(&guard, &spend(500)).await["given"], 0);
    assert_eq!(site.records(&guard, "/api/approvals?status=pending").await.len(), 1);
    assert_eq!(site.records(&guard, "/api/approvals?status=approved").await.len(), 0);

    // A new key of that name has a vote of its own, which lapses also after a failed use.
    approve_as_ann();
    site.horizon.next(refusal("tx_too_late"));
    assert_eq!(guard.submit(&spend(500)).await.header("guard-decision"), "annotate");
    site.stdout(&["keys", "revoke", "ann"]);
    site.new_key(&["ann", "--role=approver"]);
    assert_ne!(id(&held(&guard, &spend(500)).await), id(&request));
}

async fn two_versions_of_a_batch_are_not_both_paid(site: Site) {
    let flags = [&*policy(&site, &[&approvable(1)])];
    let guards = [site.guard(&flags).await, site.guard(&flags).await];
    let batch = |memo, payees: &[u8]| {
        let payments = payees.iter().map(|to| pay_stroops(plain(*to), Native, 200 * UNIT));
        xdr(with_memo(memo, fresh(tx(payments))))
    };
    let versions = [batch("Payroll", &[10, 11, 12]), batch("Payroll, edited", &[10, 11])];
    let unrelated = batch("Payroll", &[13]);
    for envelope in versions.iter().chain([&unrelated]) {
        vote(&site, &guards[0], &held(&guards[0], envelope).await, "approve").await;
    }
    let racing = guards.iter().zip(&versions).map(|(guard, envelope)| guard.submit(envelope));
    let answers = join_all(racing).await;
    let [sent] = &*submitted(&site.horizon) else { panic!("{answers:?}") };
    let other = versions.iter().find(|version| *version != sent).unwrap();
    let request = held(&guards[0], other).await;
    assert_eq!(
        [&request["given"], &request["previous"]["hash"]],
        [&json!(0), &json!(hash_of(sent))]
    );
    assert_eq!(guards[0].submit(&unrelated).await.status, 200);
}

async fn a_batch_that_passes_by_itself_clears_the_votes_on_its_edit(site: Site) {
    let guard = site.guard(&[&policy(&site, &[&approvable(1)])]).await;
    let batch = |payees: &[u8]| {
        xdr(fresh(tx(payees.iter().map(|to| pay_stroops(plain(*to), Native, 200 * UNIT)))))
    };
    let (whole, edit) = (batch(&[10, 11, 12]), batch(&[10, 11]));
    held(&guard, &whole).await;
    vote(&site, &guard, &held(&guard, &edit).await, "approve").await;
    assert_eq!(site.guard(&[]).await.submit(&whole).await.status, 200);
    assert_eq!(held(&guard, &edit).await["given"], 0);
}

async fn envelopes_with_one_sequence_number_count_once_and_share_an_approval(site: Site) {
    let guard = site.guard(&[&policy(&site, &[&approvable(1)])]).await;
    let with_fee = |fee, like: &Transaction| xdr(Transaction { fee, ..like.clone() });
    let (small, large) = (payout(STRANGER, 60), payout(STRANGER, 500));
    vote(&site, &guard, &held(&guard, &with_fee(1, &large)).await, "approve").await;
    for transaction in [&small, &large] {
        site.horizon.next(json_response(201, &json!({"tx_status": "PENDING"})));
        assert_eq!(guard.submit(&with_fee(1, transaction)).await.status, 201);
        // The first can still land, so this refusal frees nothing.
        site.horizon.next(refusal("tx_insufficient_fee"));
        assert_ne!(
            guard.submit(&with_fee(2, transaction)).await.header("guard-decision"),
            "reject"
        );
    }
    assert_eq!(used(&site, &guard).await, 60.0);
    assert_eq!(held(&guard, &spend(500)).await["given"], 0);
}

async fn a_request_lapses_and_open_ones_are_bounded(site: Site) {
    let guard = site.guard(&[&policy(&site, &[&approvable(1)])]).await;
    let request = held(&guard, &spend(500)).await;
    vote(&site, &guard, &request, "approve").await;
    site.sql("UPDATE approvals SET expires_at = expires_at - 86400000000").await;
    assert_eq!(polled(&guard, &request).await["status"], "expired");
    assert_eq!(site.records(&guard, "/api/approvals?status=expired").await.len(), 1);
    assert_eq!(vote(&site, &guard, &request, "decline").await, 409);
    let open = held(&guard, &spend(500)).await;
    assert_ne!(id(&open), id(&request));

    let crowd = "WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < 999) \
        INSERT INTO approvals SELECT n, n || '', payment, status, expires_at, state, review, 0 \
        FROM numbers, approvals WHERE status = 'pending'";
    site.sql(crowd).await;
    assert!(held(&guard, &spend(501)).await.is_null());
    assert_eq!(guard.get("/guard/approvals/0f").await.status, 404);
}
