//! A freeze stops submissions on every replica, until an admin lifts it.

use http::Method;

use super::*;

on_both_stores!(
    nothing_is_cleared_once_the_command_has_returned,
    one_address_can_neither_pay_nor_be_paid
);

async fn nothing_is_cleared_once_the_command_has_returned(site: Site) {
    let receiver = Mock::start(None, |_| response(200, &[], "ok").into()).await;
    let one = site.guard(&["--notify", &receiver.url, "--notify-secret=s"]).await;
    let (other, unrecorded) = (site.guard(&[]).await, site.guard(&["--decision-log=off"]).await);
    let (load, database) = (Load::default(), site.database().await);
    let scenario = async {
        let mut freeze = site.command(&["freeze", "--reason", "Key stolen, @channel"]);
        assert!(
            tokio::task::spawn_blocking(move || freeze.output())
                .await
                .unwrap()
                .unwrap()
                .status
                .success()
        );
        assert_eq!(
            [one.submit(&clean()).await.status, other.submit(&clean()).await.status],
            [503; 2]
        );
    };
    load.during(&[&one, &other], scenario).await;
    let records = database.number("SELECT COUNT(*) FROM decisions").await;
    let frozen = other.submit(&blocked()).await;
    assert_eq!(
        (&frozen.json["type"], frozen.header("retry-after")),
        (&json!("urn:horizon-guard:frozen"), "5")
    );
    assert_eq!(database.number("SELECT COUNT(*) FROM decisions").await, records);
    eventually("it holds without a log", async || unrecorded.submit(&clean()).await.status == 503)
        .await;
    assert_eq!((one.admin("/readyz").await.status, one.get("/ledgers").await.status), (200, 200));
    assert_eq!(
        (one.metric("freezes").await, &one.verdict(&clean()).await["frozen"]),
        (1.0, &json!(true))
    );

    other.crash();
    let restarted = site.guard(&[]).await;
    assert_eq!(restarted.submit(&clean()).await.status, 503);
    assert_eq!(site.api(&restarted, Method::DELETE, "/api/freeze", Value::Null).await.status, 200);
    assert_eq!(restarted.submit(&clean()).await.status, 200);
    assert_eq!(site.run(&["unfreeze"]).status.code(), Some(2));

    eventually("both events arrive", async || receiver.seen().len() == 2).await;
    let event: Value = serde_json::from_slice(&receiver.seen()[0].body).unwrap();
    assert_eq!(
        [&event["type"], &event["data"]["frozen"]],
        [&json!("freeze.changed"), &json!(true)]
    );
    assert!(
        event["text"]
            .as_str()
            .unwrap()
            .ends_with("froze all submissions. The reason: Key stolen, [at]channel.")
    );
}

async fn one_address_can_neither_pay_nor_be_paid(site: Site) {
    let (guard, path) = (site.guard(&[]).await, format!("/api/freeze/{}", g(9)));
    site.put(&guard, &path, json!({"reason": "First"})).await;
    assert_eq!(site.put(&guard, &path, json!({"reason": "Second"})).await["reason"], "First");
    let by_token =
        tx([below_a_call(vec![], call(7, "burn", vec![account_value(9), 5_i128.into()]))]);
    let all = [
        xdr(acting_as(9, tx([pay(2)]))),
        xdr(fee_bump(9, tx([pay(2)]))),
        xdr(by_token),
        xdr(tx([pay(2), pay_in(muxed(9), Native)])),
        xdr(tx([invoke(transfer(SENDER, account_value(9)), vec![])])),
        xdr(tx([pay_in(plain(2), asset(9))])),
    ];
    assert_eq!(
        statuses(&guard, all.each_ref().map(|one| &**one)).await,
        [503, 503, 503, 503, 503, 200]
    );
    let listed = site.get(&guard, "/api/freeze").await.json;
    assert_eq!(listed["_embedded"]["records"][0]["address"], g(9));
    assert_eq!(site.api(&guard, Method::DELETE, "/api/freeze", Value::Null).await.status, 404);
}
