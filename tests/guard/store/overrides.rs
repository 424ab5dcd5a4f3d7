//! The operator's own entries and exceptions.

use http::Method;

use crate::support::*;

on_both_stores!(
    an_entry_holds_at_once_here_and_soon_elsewhere_and_stays_private,
    an_exception_frees_an_address_from_its_rules,
);

async fn an_entry_holds_at_once_here_and_soon_elsewhere_and_stays_private(site: Site) {
    let (here, there) = (site.guard(&[]).await, site.guard(&[]).await);
    let path = format!("/api/entries/{}", muxed(STRANGER));
    let entry = json!({"name": "Case 9", "tags": ["Malicious"], "reason": "Theft'); --"});
    let made = site.put(&here, &path, entry).await;
    assert_eq!((&made["address"], &made["by"]), (&json!(g(STRANGER)), &json!("ops")));
    assert!(made["warnings"][0].as_str().unwrap().contains("every customer"));
    let refusal = here.submit(&clean()).await;
    assert_eq!(refusal.status, 400);
    assert!(!refusal.text.contains("Case 9"));
    assert!(!refusal.text.contains("Theft"));
    eventually("it holds there", async || there.verdict(&clean()).await["decision"] == "reject")
        .await;
    assert_eq!(there.get(&format!("/directory/{}", g(STRANGER))).await.status, 404);
    assert!(!there.get("/directory?search=case").await.text.contains("Case 9"));
    assert_eq!(site.get(&there, &path).await.json["reason"], "Theft'); --");
    assert_eq!(site.run(&["check", &clean()]).status.code(), Some(1));

    for status in [200, 404] {
        assert_eq!(
            site.api(&there, Method::DELETE, &path, json!({"reason": "Cleared"})).await.status,
            status
        );
    }
    assert_eq!(there.submit(&clean()).await.status, 200);
    assert!(site.records(&here, "/api/entries").await.is_empty());
    let trail = site.records(&here, &format!("/api/changes?address={}&limit=1", g(STRANGER))).await;
    assert_eq!(
        (column(&trail, "withdrawn"), column(&trail, "name")),
        (json!([false, true]), json!(["Case 9", null]))
    );
}

async fn an_exception_frees_an_address_from_its_rules(site: Site) {
    let guard = site.guard(&[]).await;
    let exception =
        json!({"rules": ["listed-counterparty"], "reason": "Ticket 7", "expires": "2999-01-01"});
    let boundless = site.put(&guard, &format!("/api/exceptions/{}", g(9)), json!({})).await;
    assert!(boundless["warnings"][0].as_str().unwrap().contains("every rule for ever"));
    let narrow = site.put(&guard, &format!("/api/exceptions/{}", g(SCAM)), exception).await;
    assert_eq!(narrow["warnings"], json!([]));
    assert_eq!(guard.submit(&blocked()).await.status, 200);
    assert_eq!(guard.findings(&flagged()).await, ["listed/annotate"]);
    let waiver = &site.records(&guard, "/api/decisions").await[0]["exceptions"][0];
    assert!(waiver.as_str().unwrap().ends_with("Ticket 7 (by ops)"));
    let futile =
        site.put(&guard, &format!("/api/entries/{}", g(SCAM)), json!({"tags": ["odd"]})).await;
    assert_eq!(futile["warnings"].as_array().unwrap().len(), 2, "{futile}");
    let second =
        site.put(&guard, &format!("/api/entries/{}", g(SCAM)), json!({"tags": ["unsafe"]})).await;
    assert!(second["warnings"][1].as_str().unwrap().ends_with("no longer covers odd."));

    let guard = site.guard(&[]).await;
    assert_eq!(guard.findings(&blocked()).await, NOTHING);
    site.api(&guard, Method::DELETE, &format!("/api/exceptions/{}", g(SCAM)), Value::Null).await;
    assert_eq!(guard.findings(&blocked()).await, ["listed/reject"]);
}

#[tokio::test]
async fn an_override_that_would_not_do_its_job_is_refused() {
    let site = Site::on_sqlite().await;
    let guard = site.guard(&[]).await;
    let [entry, exception] = ["entries", "exceptions"].map(|kind| format!("/api/{kind}/{}", g(9)));
    for (path, body, field) in [
        (&entry, json!({"name": "x"}), "tags"),
        (&entry, json!({"tags": ["malicous"]}), "tags"),
        (&entry, json!({"tags": ["malicious"], "resaon": "x"}), "body"),
        (&entry, json!({"tags": ["malicious"], "name": "a\0b"}), "name"),
        (&format!("{entry}A"), json!({"tags": ["malicious"]}), "address"),
        (&entry, json!({"tags": ["malicious"], "address": g(10)}), "address"),
        (&entry, json!({"tags": ["malicious"], "withdrawn": true}), "withdrawn"),
        (&exception, json!({"kind": "entry"}), "kind"),
        (&exception, json!({"rules": []}), "rules"),
        (&exception, json!({"expires": ""}), "expires"),
        (&format!("{exception}?rules=lookalike"), json!({}), "query"),
        (&exception, json!({"rules": ["listed"]}), "rules"),
        (&exception, json!({"expires": "2020-01-01"}), "expires"),
        (&format!("/api/exceptions/{}", muxed(9)), json!({"memo": "8"}), "memo"),
        (&exception, json!({"memo": "*"}), "memo"),
    ] {
        let answer = site.api(&guard, Method::PUT, path, body).await;
        assert_eq!(answer.json["extras"]["invalid_field"], field, "{}", answer.text);
    }
    assert_eq!(column(&site.records(&guard, "/api/changes").await, "kind"), json!(["key"]));
}

#[tokio::test]
async fn what_the_guard_says_of_an_override_can_be_sent_back() {
    let site = Site::on_sqlite().await;
    let guard = site.guard(&[]).await;
    for (kind, terms) in [
        ("entries", json!({"tags": ["malicious"]})),
        (
            "listings",
            json!({"tags": ["unsafe"], "name": "N", "domain": "a.example", "reason": "R"}),
        ),
        ("exceptions", json!({})),
        ("exceptions", json!({"rules": ["listed-counterparty"], "expires": "2999-01-01"})),
    ] {
        let path = format!("/api/{kind}/{}", g(9));
        let confirmation = site.put(&guard, &path, terms).await;
        let mut before = site.get(&guard, &path).await.json;
        site.put(&guard, &path, confirmation).await;
        site.put(&guard, &path, before.clone()).await;
        let after = site.get(&guard, &path).await.json;
        for renewed in ["paging_token", "time"] {
            assert_ne!(before[renewed], after[renewed]);
            before[renewed] = after[renewed].clone();
        }
        assert_eq!(before, after);
    }
}
