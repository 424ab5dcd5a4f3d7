//! Lists that an admin uploads.

use http::Method;

use super::*;

on_both_stores!(
    a_list_is_previewed_applied_on_every_replica_and_kept_in_the_history,
    an_uploaded_allow_list_has_a_cool_down_for_each_new_payee,
);

async fn preview(site: &Site, guard: &Guard, list: &str, file: String) -> Answer {
    let path = format!("/api/lists/{}", list.replacen('?', "/preview?", 1));
    site.send_file(guard, Method::POST, &path, file).await
}

fn to(account: u8) -> String {
    xdr(tx([pay(account)]))
}

async fn a_list_is_previewed_applied_on_every_replica_and_kept_in_the_history(site: Site) {
    let (here, there) = (site.guard(&[]).await, site.guard(&[]).await);
    for envelope in
        [to(8), to(8), to(10), to_customer("7"), to_customer("8"), xdr(tx([trust(9, 1)]))]
    {
        assert_eq!(here.submit(&envelope).await.status, 200);
    }
    let first = format!("{}\n{} Case 9\n{}", g(8), g(9), muxed(EXCHANGE));
    let shown = preview(&site, &here, "May%20cases?tag=fraud", first.clone()).await.json;
    let blocked = &shown["would_have_blocked"];
    assert_eq!(
        column(blocked["decisions"].as_array().unwrap(), "hash"),
        json!([to_customer("7"), to(8)].map(|e| hash_of(&e)))
    );
    let counts = [
        &shown["added"]["count"],
        &shown["dropped"]["count"],
        &blocked["count"],
        &blocked["complete"],
    ];
    assert_eq!(json!(counts), json!([3, 0, 2, true]));
    assert_eq!(decisions(&here, &[to(8)]).await, "forward");

    site.block(&here, 20).await;
    site.upload(&here, "May%20cases?tag=fraud&replaces=0&reason=Theft", first).await;
    let all = [to(8), to(9), to(10), to_customer("7"), to_customer("8")];
    assert_eq!(decisions(&here, &all).await, "reject reject forward reject forward");
    eventually("it holds there", async || decisions(&there, &[to(8)]).await == "reject").await;
    assert!(!there.submit(&to(9)).await.text.contains("Case 9"));
    assert_eq!(there.get(&format!("/directory/{}", g(9))).await.status, 404);
    assert!(
        String::from_utf8(site.run(&["check", &g(9)]).stdout).unwrap().contains("source May cases")
    );

    // What is downloaded can be edited, and uploaded again.
    let second =
        site.get(&there, "/api/lists/May%20cases?format=csv").await.text.replace(&g(8), &g(10));
    let shown = preview(&site, &there, "May%20cases?tag=fraud", second.clone()).await.json;
    let addresses = ["added", "dropped"]
        .map(|side| column(shown[side]["entries"].as_array().unwrap(), "address"));
    assert_eq!(json!(addresses), json!([[g(10)], [g(8)]]));
    let stale = site.send_file(
        &there,
        Method::PUT,
        "/api/lists/May%20cases?tag=fraud&replaces=0",
        second.clone(),
    );
    assert_eq!(stale.await.status, 409);
    let replaces = shown["replaces"].as_str().unwrap();
    site.upload(&there, &format!("May%20cases?tag=fraud&replaces={replaces}"), second).await;
    assert_eq!(
        decisions(&site.guard(&[]).await, &all).await,
        "forward reject reject reject forward"
    );

    for status in [200, 404] {
        let removal =
            site.api(&here, Method::DELETE, "/api/lists/May%20cases", json!({"reason": "Closed"}));
        assert_eq!(removal.await.status, status);
    }
    eventually("it is gone there", async || decisions(&there, &[to(9)]).await == "forward").await;
    let history = site.records(&there, "/api/changes?limit=1").await;
    assert_eq!(column(&history, "kind"), json!(["key", "entry", "list", "export", "list", "list"]));
    assert_eq!(column(&history, "reason"), json!([null, null, "Theft", null, null, "Closed"]));
    assert_eq!(column(&history, "dropped"), json!([null, null, 0, null, 1, null]));
    assert_eq!(column(&history[1..], "by"), json!(vec!["ops"; 5]));
}

async fn an_uploaded_allow_list_has_a_cool_down_for_each_new_payee(site: Site) {
    let rule = |cool_down| {
        let rule =
            "name = 'a', check = 'payee_not_allowed', tags = ['approved'], action = 'reject'";
        with_file(
            &site,
            "--policy",
            "ours.toml",
            format!("rule = [{{ {rule}, cool_down = '{cool_down}' }}]"),
        )
    };
    let guard = site.guard(&[&rule("24h")]).await;
    let since = async |account| {
        site.get(&guard, &format!("/api/addresses/{}", g(account))).await.json["sources"][0]["since"].clone()
    };
    site.upload(&guard, "payees?tag=unsafe", g(8)).await;
    let under_another_tag = since(8).await;
    site.upload(&guard, "payees?tag=approved", g(8)).await;
    let first = since(8).await;
    site.upload(&guard, "payees?tag=approved", format!("{}\n{}\n{}", g(8), g(9), muxed(EXCHANGE)))
        .await;
    assert!(since(8).await == first && first != under_another_tag && since(9).await != first);
    assert!(guard.submit(&to(8)).await.detail().contains("can be paid in"));

    let guard = site.guard(&[&rule("1s")]).await;
    let all = [to(8), to(9), to_customer("7"), to_customer("8"), to(10)];
    let expected = "forward forward forward reject reject";
    eventually("the cool-down ends", async || decisions(&guard, &all).await == expected).await;
}

#[tokio::test]
async fn an_upload_implies_its_tag_only_while_no_rule_names_its_own() {
    let site = Site::on_sqlite().await;
    let default = include_str!("../../../policies/default.toml");
    let guard = site.guard(&[&with_file(&site, "--policy", "ours.toml", default)]).await;
    site.upload(&guard, "ours?tag=phishing", g(8)).await;
    let own_rule =
        "[[rule]]\nname = 'a'\ncheck = 'listed'\ntags = ['phishing']\naction = 'annotate'";
    for (policy, decision) in
        [(format!("{default}\n{own_rule}"), "annotate"), (default.into(), "reject")]
    {
        with_file(&site, "", "ours.toml", policy);
        eventually(decision, async || decisions(&guard, &[to(8)]).await == decision).await;
    }
}

#[tokio::test]
async fn a_bad_upload_names_its_cause_and_changes_nothing() {
    let site = Site::on_sqlite().await;
    let guard = site.guard(&[]).await;
    site.upload(&guard, "ours?tag=unsafe", g(8)).await;
    for (list, file, cause) in [
        ("ours?tag=unsafe", format!("{}\n{}X", g(9), g(10)), "line 2"),
        ("ours?tag=unsafe", String::new(), "no address"),
        ("ours?tag=unsafe", format!("Suspect,Victim\n{},{}", g(9), g(10)), "the field `column`"),
        ("ours?tag=unsafe", format!("address,status\n{},cleared", g(9)), "the field `column`"),
        ("ours?tag=malicous", g(9), "`malicious`"),
        ("ours?column=a", g(9), "tag"),
        ("ours?tag=unsafe&colum=a", g(9), "`colum`"),
        ("a,b?tag=unsafe", g(9), "name"),
        ("directory.json?tag=unsafe", g(9), "other sources"),
    ] {
        let answer = site.send_file(&guard, Method::PUT, &format!("/api/lists/{list}"), file).await;
        assert!(answer.status == 400 && answer.detail().contains(cause), "{}", answer.text);
    }
    assert_eq!(decisions(&guard, &[to(8), to(9)]).await, "reject forward");
    let idle = preview(&site, &guard, "ours?tag=odd", g(8)).await.json;
    assert!(idle["warnings"][0].as_str().unwrap().contains("stops nothing"));
    assert_eq!(json!([&idle["added"]["count"], &idle["dropped"]["count"]]), json!([1, 1]));
}

#[tokio::test]
async fn a_damaged_list_is_never_taken_for_an_empty_one_and_can_be_removed() {
    let site = Site::on_sqlite().await;
    let guard = site.guard(&[]).await;
    site.upload(&guard, "ours?tag=unsafe", g(8)).await;
    site.sql("UPDATE uploaded_lists SET entries = x'0100000000'").await;
    let output = site.run(&["check", &to(8)]);
    assert!(String::from_utf8(output.stderr).unwrap().contains("\"ours\" is damaged"));
    assert_eq!(output.status.code(), Some(2));
    assert_eq!(site.api(&guard, Method::DELETE, "/api/lists/ours", Value::Null).await.status, 200);
    assert_eq!(site.run(&["check", &to(8)]).status.code(), Some(0));
}

#[tokio::test]
async fn a_damaged_list_holds_no_later_block_back_and_clears_nobody_until_it_is_replaced() {
    let site = Site::on_sqlite().await;
    let here = site.guard(&[]).await;
    site.upload(&here, "ours?tag=unsafe", g(8)).await;
    site.sql("UPDATE uploaded_lists SET entries = x'0100000000'").await;
    let there = site.spawn(&["--horizon", &site.horizon.url]).await;
    site.block(&here, 9).await;
    eventually("it holds there", async || there.submit(&to(9)).await.status == 400).await;
    assert_eq!(there.submit(&to(8)).await.status, 503);
    assert!(source(&site, &there, "ours").await["error"].to_string().contains("damaged"));
    assert_eq!(there.metric("reload_failing{kind=\"source\"}").await, 1.0);

    site.upload(&there, "ours?tag=unsafe", g(8)).await;
    assert_eq!(decisions(&there, &[to(8), to(10)]).await, "reject forward");
}

#[tokio::test]
async fn a_list_that_is_downloaded_and_uploaded_again_keeps_its_entries_tags() {
    let site = Site::on_sqlite().await;
    let guard = site.guard(&[]).await;
    let wallet = json!({
        "id": "w", "schema": "CryptoWallet", "datasets": ["us_ofac_sdn"],
        "properties": {"publicKey": [g(8)]},
    });
    site.upload(&guard, "orders?tag=sanctioned", wallet.to_string()).await;
    let copy = site.get(&guard, "/api/lists/orders?format=csv").await.text;
    site.upload(&guard, "orders?tag=sanctioned", copy).await;
    let page = site.get(&guard, &format!("/api/addresses/{}", g(8))).await.json;
    assert_eq!(page["private"]["tags"], json!(["sanctioned", "ofac"]));
}
