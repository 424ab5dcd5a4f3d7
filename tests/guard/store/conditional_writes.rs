//! A change that was meant for what somebody saw never hits what has replaced it.

use http::Method;

use crate::support::*;

on_both_stores!(a_stale_change_is_refused, a_freeze_is_not_lifted_behind_a_second_order);

async fn a_stale_change_is_refused(site: Site) {
    let guard = site.guard(&[]).await;
    let status = async |method, path: &str, body| site.api(&guard, method, path, body).await.status;
    for (kind, mut terms) in [
        ("entries", json!({"tags": ["malicious"]})),
        ("listings", json!({"tags": ["malicious"]})),
        ("exceptions", json!({})),
    ] {
        let path = format!("/api/{kind}/{}", g(9));
        terms["replaces"] = json!("0");
        let first = site.put(&guard, &path, terms.clone()).await["paging_token"].take();
        assert_eq!(status(Method::PUT, &path, terms.clone()).await, 409);
        terms["replaces"] = first.clone();
        let second = site.put(&guard, &path, terms).await["paging_token"].take();
        for (replaces, expected) in [(json!(""), 400), (first, 409), (second, 200)] {
            assert_eq!(
                status(Method::DELETE, &path, json!({"replaces": replaces})).await,
                expected
            );
        }
    }
    let first = site.upload(&guard, "ours?tag=unsafe", g(9)).await["paging_token"].take();
    let second = site.upload(&guard, "ours?tag=unsafe", g(10)).await["paging_token"].take();
    for (replaces, expected) in [(first, 409), (second, 200)] {
        let body = json!({"replaces": replaces});
        assert_eq!(status(Method::DELETE, "/api/lists/ours", body).await, expected);
    }
}

async fn a_freeze_is_not_lifted_behind_a_second_order(site: Site) {
    let guard = site.guard(&[]).await;
    let freeze = async |reason| site.put(&guard, "/api/freeze", json!({"reason": reason})).await;
    let lift = async |seen: &Value| {
        let body = json!({"replaces": seen["paging_token"]});
        site.api(&guard, Method::DELETE, "/api/freeze", body).await.status
    };
    let drill = freeze("Drill").await;
    assert_eq!(freeze("Drill").await["paging_token"], drill["paging_token"]);
    let theft = freeze("Theft").await;
    assert_eq!([&theft["reason"], &theft["repeated"]["reason"]], ["Drill", "Theft"]);
    assert_eq!([lift(&drill).await, lift(&theft).await], [409, 200]);
    let newer = freeze("Drill").await;
    assert_eq!([lift(&theft).await, lift(&newer).await], [409, 200]);

    for path in ["/api/freeze/".to_owned(), format!("/api/freeze/{}", muxed(EXCHANGE))] {
        assert_eq!(site.api(&guard, Method::PUT, &path, Value::Null).await.status, 400, "{path}");
    }
    assert!(!site.run(&["freeze", &muxed(EXCHANGE).to_string()]).status.success());
    assert_eq!(site.get(&guard, "/api/status").await.json["freezes"], json!([]));
}
