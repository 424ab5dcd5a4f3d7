//! What each role may do and see.

use http::Method;
use stellar_xdr::{TransactionEnvelope, TransactionV1Envelope};

use super::*;

on_both_stores!(each_role_may_do_what_those_below_it_may, a_key_expires);

async fn status(guard: &Guard, key: &str, method: &Method, path: &str) -> u16 {
    send(guard.admin_request(method.clone(), path).header("x-api-key", key)).await.status
}

async fn each_role_may_do_what_those_below_it_may(site: Site) {
    let guard = site.guard(&[]).await;
    let keys =
        ["client", "viewer", "approver", "admin"].map(|role| site.new_key(&[role, "--role", role]));
    let entry = format!("/api/entries/{}", g(9));
    for (method, path, least) in [
        (Method::GET, "/api/limits", 1),
        (Method::POST, "/api/check", 1),
        (Method::POST, "/api/approvals/0f/decline", 2),
        (Method::PUT, "/api/freeze", 2),
        (Method::DELETE, "/api/freeze", 3),
        (Method::PUT, &entry, 3),
        (Method::POST, "/api/listing-requests/1/approve", 3),
    ] {
        for (rank, key) in keys.iter().enumerate() {
            assert_eq!(
                status(&guard, key, &method, path).await == 403,
                rank < least,
                "{method} {path} {rank}"
            );
        }
    }
    for (key, expected) in keys.iter().zip([200, 403, 403, 200]) {
        let alerts = guard.request(Method::GET, "/trust-score-alerts").header("x-api-key", key);
        assert_eq!(send(alerts).await.status, expected);
    }

    let (transaction, unsigned) = (tx([pay(SCAM)]), xdr(tx([pay(SCAM)])));
    let signatures = vec![Key::new(1).sign(PASSPHRASE, transaction.clone())].try_into().unwrap();
    let signed =
        xdr(TransactionEnvelope::Tx(TransactionV1Envelope { tx: transaction, signatures }));
    guard.submit(&signed).await;
    let id = site.records(&guard, "/api/decisions").await[0]["id"].take();
    for query in ["", "?format=csv", "?format=jsonl", &format!("/{}", id.as_str().unwrap())] {
        for (key, expected) in keys[1..].iter().zip([&unsigned, &unsigned, &signed]) {
            let request = guard.admin_request(Method::GET, &format!("/api/decisions{query}"));
            assert!(
                send(request.header("x-api-key", key)).await.text.contains(expected),
                "{query}"
            );
        }
    }
}

async fn a_key_expires(site: Site) {
    let (guard, key) = (site.guard(&[]).await, site.new_key(&["temp", "--admin", "--expires=1h"]));
    assert_eq!(status(&guard, &key, &Method::GET, "/api/status").await, 200);
    site.sql("UPDATE key_terms SET expires_at = expires_at - 3600000000").await;
    assert_eq!(status(&guard, &key, &Method::GET, "/api/status").await, 401);
    assert!(!site.run(&["keys", "create", "b", "--admin", "--role=viewer"]).status.success());
}
