//! What is signed, how it is counted, and where a signature may show.

use stellar_xdr::ManageDataOp;

use super::*;

on_both_stores!(
    a_signature_goes_only_to_horizon_and_only_the_ledger_frees_it,
    a_signature_outlives_the_guard_that_made_it,
    a_window_starts_at_the_landing_or_else_at_the_time_bound,
);

async fn ask_to_sign(guard: &Guard, key: &str, envelope: &str) -> Answer {
    let request = guard.request(http::Method::POST, "/guard/sign").header("x-api-key", key);
    send(request.body(form(envelope))).await
}

async fn a_signature_goes_only_to_horizon_and_only_the_ledger_frees_it(site: Site) {
    let one = Cosigned::with_a_file(site);
    let guard = one.guard(&[]).await;
    one.refuse_submissions(|| refusal("tx_insufficient_fee").into());
    assert_eq!(statuses(&guard, [&withdrawal(30, 600), &withdrawal(70, -60)]).await, [400; 2]);
    let signed = one.last_sent();
    assert!(is_signed_by(&one.key, &signed) && is_signed_by(&address(HOT), &signed));
    let over = guard.submit(&withdrawal(71, 600)).await;
    assert!(!is_signed_by(&one.key, over.json["extras"]["envelope_xdr"].as_str().unwrap()));

    let expected = json!(["pending", "failed", "blocked"]);
    eventually("the second has expired", async || one.outcomes(&guard).await == expected).await;
    assert_eq!(used(&one.site, &guard).await, 30.0);
    let records = one.site.records(&guard, "/api/decisions").await;
    assert_eq!(
        column(&records, "upstream_result"),
        json!(["tx_insufficient_fee", "expired", null])
    );
    assert_eq!(column(&records, "cosigned_by"), json!([[one.key], [one.key], null]));
    assert!(
        records
            .iter()
            .all(|record| !is_signed_by(&one.key, record["envelope_xdr"].as_str().unwrap()))
    );
    let secret = std::fs::read_to_string(one.site.dir.path().join("key")).unwrap();
    assert!(!guard.log().contains(secret.trim()) && !guard.log().contains("AAAAAg"));
    assert_eq!(guard.metric("cosigned_total").await, 2.0);
}

async fn a_signature_outlives_the_guard_that_made_it(site: Site) {
    let one = Cosigned::with_a_file(site);
    let guard = one.guard(&[]).await;
    let payment = withdrawal(60, 600);
    one.refuse_submissions(|| Reply::Silence);
    let waiting = tokio::spawn(guard.submission(&payment).send());
    eventually("it is sent", async || !submitted(&one.site.horizon).is_empty()).await;
    let signed = one.last_sent();
    guard.crash();
    assert!(waiting.await.unwrap().is_err());

    one.wallet.script(&one.site.horizon, |_| None);
    let guard = one.guard(&[]).await;
    assert_eq!(one.outcomes(&guard).await, json!(["unknown"]));
    assert_eq!(statuses(&guard, [&withdrawal(41, 600), &payment]).await, [400, 200]);
    assert_eq!(one.last_sent(), signed);
    assert_eq!(used(&one.site, &guard).await, 60.0);
}

async fn a_window_starts_at_the_landing_or_else_at_the_time_bound(site: Site) {
    let one = Cosigned::with_a_file(site);
    closed_policy(&one.site, &DAILY.replace("24h", "1s"));
    let guard = one.guard(&[]).await;
    let key = one.site.new_key(&["payouts"]);
    let kept = ask_to_sign(&guard, &key, &withdrawal(30, 600)).await;
    assert!(is_signed_by(&one.key, kept.json["envelope_xdr"].as_str().unwrap()));
    assert_eq!(guard.submit(&withdrawal(70, 600)).await.status, 200);
    eventually("what landed has left the window", async || used(&one.site, &guard).await == 30.0)
        .await;
    assert_eq!(submitted(&one.site.horizon).len(), 1);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "waits for two look-ups"]
async fn a_sequence_number_from_a_server_that_lags_frees_nothing() {
    let one = Cosigned::with_a_file(Site::on_sqlite().await);
    let guard = one.guard(&[]).await;
    let key = one.site.new_key(&["payouts"]);
    assert_eq!(ask_to_sign(&guard, &key, &withdrawal(30, -60)).await.status, 200);
    let wallet = one.wallet.clone();
    one.site.horizon.script(move |seen| {
        let document = wallet.document(seen.uri.path())?.to_string();
        Some(response(200, &[("latest-ledger", "990")], document).into())
    });
    let look_ups = || {
        questions(&one.site.horizon)
            .iter()
            .filter(|path| path.starts_with("/transactions/"))
            .count()
    };
    eventually("it is looked up again", async || look_ups() > 1).await;
    assert_eq!(used(&one.site, &guard).await, 30.0);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn signers_are_cached_and_never_guessed() {
    let one = Cosigned::with_a_file(Site::on_sqlite().await);
    let guard = one.guard(&[]).await;
    one.site
        .horizon
        .script(|seen| seen.is_about_the_ledger().then(|| response(500, &[], "").into()));
    assert_eq!(guard.submit(&withdrawal(1, 600)).await.status, 200);
    assert!(is_signed_by(&one.key, &one.last_sent()));

    let with_another_source = by_the_hot_key(acting_as(9, decode(&withdrawal(1, 600)).tx));
    let answer = guard.submit(&with_another_source).await;
    assert_eq!(answer.status, 503);
    assert!(answer.detail().contains("who can sign for its sources"), "{}", answer.text);
    let enforced = format!("cosigner_enforced{{account=\"{}\"}}", address(HOT));
    eventually("the doubt shows", async || guard.metric(&enforced).await == 0.0).await;
    let status = one.site.get(&guard, "/api/status").await.json;
    assert_eq!(status["cosigner"]["accounts"][0]["enforced"], Value::Null);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_login_is_signed_only_for_a_named_domain() {
    let one = Cosigned::with_a_file(Site::on_sqlite().await);
    let guard = one.guard(&["--cosign-login=Anchor.example"]).await;
    let key = one.site.new_key(&["payouts"]);
    let challenge = |domain: &str| {
        let data_name = format!("{domain} auth").into_bytes().try_into().unwrap();
        let mut transaction =
            tx([OperationBody::ManageData(ManageDataOp { data_name, data_value: None })]);
        transaction
            .operations
            .iter_mut()
            .for_each(|op| op.source_account = Some(Key::new(HOT).account()));
        xdr(transaction)
    };
    let signed = ask_to_sign(&guard, &key, &challenge("anchor.example")).await;
    assert!(is_signed_by(&one.key, signed.json["envelope_xdr"].as_str().unwrap()));
    assert_eq!(ask_to_sign(&guard, &key, &challenge("other.example")).await.status, 400);
    assert_eq!(ask_to_sign(&guard, "", &challenge("anchor.example")).await.status, 401);
    assert_eq!(guard.submit(&challenge("anchor.example")).await.status, 400);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn signing_a_payment_again_does_not_hide_that_it_had_no_answer() {
    let one = Cosigned::with_a_file(Site::on_sqlite().await);
    let guard = one.guard(&[]).await;
    let key = one.site.new_key(&["payouts"]);
    let first = withdrawal(1, 600);
    one.refuse_submissions(|| horizon_error(504, "timeout").into());
    assert_eq!(guard.submit(&first).await.status, 504);
    assert_eq!(ask_to_sign(&guard, &key, &first).await.status, 200);
    assert_eq!(one.outcomes(&guard).await, json!(["unknown", "pending"]));
    let rebuilt = by_the_hot_key(fresh(decode(&first).tx));
    assert_eq!(guard.findings(&rebuilt).await, ["repeated_payment/reject"]);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_reload_cannot_open_the_policy() {
    let one = Cosigned::with_a_file(Site::on_sqlite().await);
    let guard = one.guard(&[]).await;
    closed_policy(&one.site, &DAILY.replace("window = '24h'", ""));
    guard.wait_for_log("It lacks a limit with asset = \"native\"").await;
    assert_eq!(statuses(&guard, [&withdrawal(60, 600), &withdrawal(60, 600)]).await, [200, 400]);
}
