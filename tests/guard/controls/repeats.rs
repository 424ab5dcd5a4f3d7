//! A payment that is built again after an unclear answer is not paid twice.

use futures_util::future::join_all;
use http::Method;

use super::*;

on_both_stores!(
    a_repeat_is_rejected_on_every_replica_until_a_resubmission_has_a_clear_answer,
    a_crash_before_the_answer_hides_no_payment,
);

/// The transaction that a submission is rejected for repeating, or null if it passes.
async fn repeats(guard: &Guard, envelope: &str) -> Value {
    guard.submit(envelope).await.json["extras"]["guard"]["findings"][0]["previous"].take()
}

/// Returns once Horizon has it.
async fn submit_unanswered(site: &Site, guard: &Guard, envelope: &str) -> tokio::task::AbortHandle {
    let request = tokio::spawn(guard.submission(envelope).send());
    eventually("it is sent", async || submitted(&site.horizon).iter().any(|one| one == envelope))
        .await;
    request.abort_handle()
}

async fn a_repeat_is_rejected_on_every_replica_until_a_resubmission_has_a_clear_answer(site: Site) {
    let guards = [site.guard(&[]).await, site.guard(&[]).await];
    let first = payout(STRANGER, 5);
    let previous = hash_of(&xdr(first.clone()));
    site.horizon.next(horizon_error(504, "timeout"));
    assert_eq!(guards[0].submit(&xdr(first.clone())).await.status, 504);
    assert_eq!(guards[0].findings(&spend(5)).await, ["repeated_payment/reject"]);
    let by_a_channel = Transaction { source_account: plain(8), ..acting_as(SENDER, first.clone()) };
    for (guard, envelope) in guards.iter().zip([spend(5), xdr(by_a_channel)]) {
        assert_eq!(repeats(guard, &envelope).await, previous);
    }
    let refusal_text = guards[0].submit(&spend(5)).await;
    assert!(!refusal_text.detail().contains("never forwarded"), "{refusal_text:?}");
    assert!(site.stdout(&["replay"]).contains(": 0 would change"));
    assert_eq!(statuses(&guards[0], [&spend(6), &spend(6)]).await, [200; 2]);

    // The first attempt may be what has used the number.
    site.horizon.next(refusal("tx_bad_seq"));
    guards[0].submit(&xdr(first.clone())).await;
    assert_eq!(repeats(&guards[0], &spend(5)).await, previous);

    // Its client follows this envelope, though the first may be the one that lands.
    let with_a_higher_fee = xdr(Transaction { fee: 900, ..first });
    site.horizon.next(json_response(201, &json!({"tx_status": "PENDING"})));
    assert_eq!(guards[0].submit(&with_a_higher_fee).await.status, 201);
    assert_eq!(repeats(&guards[0], &spend(5)).await, previous);
    assert_eq!(statuses(&guards[0], [&with_a_higher_fee, &spend(5)]).await, [200; 2]);
}

async fn a_crash_before_the_answer_hides_no_payment(site: Site) {
    let (guard, first) = (site.guard(&[]).await, spend(5));
    site.horizon.next(Reply::Silence);
    submit_unanswered(&site, &guard, &first).await;
    guard.crash();

    let guard = site.guard(&[]).await;
    let answer = guard.submit(&spend(5)).await;
    assert!(answer.status != 200 && answer.detail().contains(&hash_of(&first)), "{answer:?}");
    site.sql("UPDATE unanswered SET sent_at = sent_at - 60000000").await;
    assert_eq!(repeats(&guard, &spend(5)).await, hash_of(&first));
    site.sql("UPDATE unanswered SET sent_at = sent_at - 3600000000").await;
    assert_eq!(guard.submit(&spend(5)).await.status, 200);
}

#[tokio::test]
async fn a_client_that_waits_may_pay_again_and_one_that_has_left_may_not() {
    let site = Site::on_sqlite().await;
    let (guard, first) = (site.guard(&[]).await, spend(5));
    let (answer, later) = tokio::sync::oneshot::channel();
    site.horizon.next(Reply::Later(later));
    let client = submit_unanswered(&site, &guard, &first).await;
    let others = join_all([spend(5), spend(5)].map(async |one| guard.submit(&one).await.status));
    assert_eq!(others.await, [200; 2]);

    client.abort();
    let is_repeat = async || guard.findings(&spend(5)).await == ["repeated_payment/reject"];
    eventually("its departure is noticed", is_repeat).await;
    answer.send(json_response(200, &json!({"successful": true}))).unwrap();
    eventually("the answer is recorded", async || {
        site.records(&guard, "/api/decisions").await[0]["outcome"] == "succeeded"
    })
    .await;
    assert_eq!(repeats(&guard, &spend(5)).await, hash_of(&first));
}

#[tokio::test]
async fn a_payment_may_be_built_again_once_the_first_is_known_to_have_failed() {
    let site = Site::on_sqlite().await;
    let (guard, first) = (site.guard(&[]).await, spend(5));
    site.horizon.next(refusal("tx_bad_seq"));
    guard.submit(&spend(5)).await;
    site.horizon.next(Reply::HangUp);
    assert_eq!(guard.submit(&first).await.status, 504);
    assert_eq!(repeats(&guard, &spend(5)).await, hash_of(&first));

    let path = format!("/transactions/{}", hash_of(&first));
    answer_questions(&site.horizon, move |asked| {
        (asked == path)
            .then(|| json_response(200, &json!({"successful": false, "ledger": 8})).into())
    });
    assert_eq!(guard.submit(&spend(5)).await.status, 200);
}

#[tokio::test]
async fn two_unclear_transactions_can_each_be_resubmitted() {
    let site = Site::on_sqlite().await;
    let (guard, monitor) = (site.guard(&[]).await, site.guard(&["--policy=monitor"]).await);
    let both = [spend(5), spend(5)];
    for envelope in &both {
        site.horizon.next(horizon_error(504, "timeout"));
        assert_eq!(monitor.submit(envelope).await.status, 504);
    }
    assert_eq!(statuses(&guard, [&spend(5), &both[0], &both[1]]).await, [400, 200, 200]);
}

#[tokio::test]
async fn it_fires_with_any_log_through_either_door_and_whatever_is_explained() {
    for (log, status) in [("durable", 400), ("buffered", 400), ("off", 200)] {
        let (site, rpc) = (Site::on_sqlite().await, rpc().await);
        let file = site.dir.path().join("silent.toml");
        let text = include_str!("../../../policies/default.toml");
        std::fs::write(&file, text.replace("explain = true", "explain = false")).unwrap();
        let flags = ["--decision-log", log, "--rpc", &rpc.url, "--policy", file.to_str().unwrap()];
        let (guard, first) = (site.guard(&flags).await, spend(5));
        assert_eq!(
            guard.call(send_transaction(1, &spend(5))).await.json["result"]["status"],
            "PENDING"
        );
        answer_calls(&rpc, || response(502, &[], "Bad Gateway").into());
        guard.call(send_transaction(1, &first)).await;

        let answer = send(guard.request(Method::POST, "/transactions").body(form(&spend(5)))).await;
        assert_eq!(answer.status, status, "{log}");
        assert_eq!(answer.text.contains(&hash_of(&first)), status == 400, "{answer:?}");
    }
}

#[tokio::test]
async fn a_repeat_that_was_found_is_not_sent_when_the_store_then_fails() {
    let site = Site::on_sqlite().await;
    let guard = site.guard(&["--decision-log=buffered"]).await;
    let first = spend(5);
    site.horizon.next(horizon_error(504, "timeout"));
    assert_eq!(guard.submit(&first).await.status, 504);

    // It fails while the guard asks the ledger about the first.
    let store = site.data_dir().join("horizon-guard.sqlite");
    let hash = hash_of(&first);
    answer_questions(&site.horizon, move |target| {
        if target.contains(&hash) {
            let store = rusqlite::Connection::open(&store).unwrap();
            store.execute_batch("DROP TABLE IF EXISTS unanswered").unwrap();
        }
        None
    });
    assert_eq!(guard.submit(&spend(5)).await.status, 503);
    assert_eq!(submitted(&site.horizon), [first]);
}
