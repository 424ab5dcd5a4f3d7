//! Strangers propose, and moderators decide.

use http::Method;

use crate::support::*;

on_both_stores!(only_an_approved_request_counts, requests_are_off_by_default_and_bounded);

fn proposal(tag: &str) -> String {
    let evidence = "<b>Took</b> my\nfunds";
    json!({"address": g(STRANGER), "name": "Fake Swap", "domain": "Swap.example", "tags": [tag], "evidence": evidence}).to_string()
}

async fn propose(guard: &Guard, client: u32, body: &str) -> Answer {
    let request = guard.request(Method::POST, "/directory/requests").body(body.to_owned());
    send(request.header("x-forwarded-for", std::net::Ipv4Addr::from(client).to_string())).await
}

async fn only_an_approved_request_counts(site: Site) {
    let guard = site.guard(&["--listing-requests"]).await;
    let mut ids = Vec::new();
    for tag in ["unsafe", "malicious", "defi"] {
        ids.push(propose(&guard, 1, &proposal(tag)).await.json["id"].as_str().unwrap().to_owned());
    }
    let decide = async |n: usize, verb| {
        let path = format!("/api/listing-requests/{}/{verb}", ids[n]);
        site.api(&guard, Method::POST, &path, Value::Null).await.status
    };
    let served = async || guard.get(&format!("/directory/{}", g(STRANGER))).await;
    assert_eq!([decide(0, "decline").await, decide(0, "approve").await], [200, 409]);
    assert_eq!((guard.findings(&clean()).await.len(), served().await.status), (0, 404));
    let pending = site.records(&guard, "/api/listing-requests?status=pending").await;
    assert_eq!(
        (column(&pending, "id"), &pending[0]["evidence"]),
        (json!(ids[1..]), &json!("<b>Took</b> my\nfunds"))
    );

    assert_eq!([decide(1, "approve").await, decide(2, "approve").await], [200; 2]);
    let entry = json!({"address": g(STRANGER), "name": "Fake Swap", "domain": "swap.example", "tags": ["malicious", "defi"]});
    assert_eq!(served().await.json, entry);
    assert_eq!(guard.findings(&clean()).await, ["listed/reject"]);
    site.api(&guard, Method::DELETE, &format!("/api/listings/{}", g(STRANGER)), Value::Null).await;
    assert_eq!(served().await.status, 404);
}

async fn requests_are_off_by_default_and_bounded(site: Site) {
    let valid = proposal("malicious");
    assert_eq!(propose(&site.guard(&[]).await, 1, &valid).await.status, 404);
    let guard = site.guard(&["--listing-requests", "--trusted-proxy", "127.0.0.1"]).await;
    for bad in [proposal("awesome"), valid.replace("funds", &"x".repeat(2000)), "name=x".into()] {
        assert_eq!(propose(&guard, 1, &bad).await.status, 400);
    }
    let as_form = format!("address={}&name=Mine&tags[]=personal&tags[]=wallet", g(9));
    for status in [202; 10].into_iter().chain([429]) {
        assert_eq!(propose(&guard, 1, &as_form).await.status, status);
    }
    for client in 2..992 {
        assert_eq!(propose(&guard, client, &valid).await.status, 202);
    }
    assert_eq!(propose(&guard, 1000, &valid).await.json["type"], "urn:horizon-guard:queue_full");
}
