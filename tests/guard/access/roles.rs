//! What each role may do and see.

use std::collections::BTreeSet;

use stellar_xdr::{TransactionEnvelope, TransactionV1Envelope};

use super::*;

on_both_stores!(only_an_admin_sees_signatures, a_key_expires);

const ROLES: [&str; 5] = ["client", "viewer", "approver", "admin", "crediting"];

/// Each route under `/api/`, with the roles that may use it.
const ALLOWED: &str = "
    GET     status                         viewer approver admin
    GET     activity                       viewer approver admin
    POST    check                          viewer approver admin
    POST    bulk-check                     viewer approver admin
    GET     addresses/{address}            viewer approver admin
    GET     decisions                      viewer approver admin
    GET     decisions/{id}                 viewer approver admin
    GET     deposits             crediting viewer approver admin
    GET     deposits/{id}        crediting viewer approver admin
    POST    deposits/{id}/release                          admin
    GET     deposit-changes      crediting viewer approver admin
    GET     watcher              crediting viewer approver admin
    GET     unreadable-events              viewer approver admin
    GET     flagged-payments               viewer approver admin
    GET     policies/{version}             viewer approver admin
    GET     changes                        viewer approver admin
    GET     entries                        viewer approver admin
    GET     entries/{address}              viewer approver admin
    PUT     entries/{address}                              admin
    DELETE  entries/{address}                              admin
    GET     listings                       viewer approver admin
    GET     listings/{address}             viewer approver admin
    PUT     listings/{address}                             admin
    DELETE  listings/{address}                             admin
    GET     exceptions                     viewer approver admin
    GET     exceptions/{address}           viewer approver admin
    PUT     exceptions/{address}                           admin
    DELETE  exceptions/{address}                           admin
    GET     listing-requests               viewer approver admin
    POST    listing-requests/{id}/approve                  admin
    POST    listing-requests/{id}/decline                  admin
    GET     approvals                      viewer approver admin
    GET     approvals/{id}                 viewer approver admin
    POST    approvals/{id}/approve                approver admin
    POST    approvals/{id}/decline                approver admin
    POST    approvals/{id}/retract                approver admin
    GET     freeze                         viewer approver admin
    PUT     freeze                                approver admin
    DELETE  freeze                                         admin
    GET     freeze/{address}               viewer approver admin
    PUT     freeze/{address}                      approver admin
    DELETE  freeze/{address}                               admin
    GET     limits                         viewer approver admin
    GET     lists                          viewer approver admin
    GET     lists/{name}                   viewer approver admin
    PUT     lists/{name}                                   admin
    DELETE  lists/{name}                                   admin
    POST    lists/{name}/preview                           admin";

async fn status(guard: &Guard, key: &str, method: &Method, path: &str) -> u16 {
    ask_as(guard, key, method.clone(), path).await.status
}

/// A unit test holds the guard's own table of routes to the OpenAPI file.
#[tokio::test]
async fn every_admin_route_has_a_row_and_lets_in_only_its_roles() {
    let site = Site::on_sqlite().await;
    let guard = site.guard(&[]).await;
    let keys = ROLES.map(|role| site.new_key(&[role, "--role", role]));
    let rows =
        Vec::from_iter(ALLOWED.trim().lines().map(|row| Vec::from_iter(row.split_whitespace())));

    let mut served = BTreeSet::new();
    for (path, item) in guard.admin("/openapi.json").await.json["paths"].as_object().unwrap() {
        let operations =
            item.as_object().unwrap().iter().filter(|(_, one)| one["responses"].is_object());
        let route = |(method, _): (&String, _)| {
            Some(format!("{} {}", method.to_uppercase(), path.strip_prefix("/api/")?))
        };
        served.extend(operations.filter_map(route));
    }
    assert_eq!(served, rows.iter().map(|row| row[..2].join(" ")).collect());

    for row in rows {
        let path = format!("/api/{}", row[1].replace("{address}", &g(9)).replace(['{', '}'], ""));
        let (method, allowed): (Method, _) = (row[0].parse().unwrap(), &row[2..]);
        assert_eq!(send(guard.admin_request(method.clone(), &path)).await.status, 401, "{row:?}");
        for (role, key) in ROLES.iter().zip(&keys) {
            let answer = ask_as(&guard, key, method.clone(), &path).await;
            let expected: &[u16] =
                if allowed.contains(role) { &[200, 400, 404, 409] } else { &[403] };
            assert!(expected.contains(&answer.status), "{row:?} as {role}: {answer:?}");
            assert!(!answer.text.contains("no such route"), "{row:?}");
        }
    }
    let wrong = ask_as(&guard, &keys[1], Method::PATCH, "/api/freeze").await;
    assert_eq!((wrong.status, wrong.header("allow")), (405, "GET, HEAD, PUT, DELETE"));
}

#[tokio::test]
async fn the_metrics_listener_has_nothing_else() {
    let site = Site::on_sqlite().await;
    let (guard, key) =
        (site.guard(&["--metrics-listen=127.0.0.1:0"]).await, site.new_key(&["a", "--admin"]));
    let address = guard.logged("listening")[0]["metrics"].as_str().unwrap().to_owned();
    let http = client(rustls::RootCertStore::empty()).build().unwrap();
    let get = |path| send(http.get(format!("http://{address}{path}")).header("x-api-key", &key));
    assert!(get("/metrics").await.text.contains("horizon_guard_decisions_total"));
    assert_eq!([get("/healthz").await.status, get("/readyz").await.status], [200; 2]);
    for path in ["/", "/api/status", "/console/", "/openapi.json", "/metrics/../api/status"] {
        assert_eq!(get(path).await.status, 404, "{path}");
    }
}

async fn only_an_admin_sees_signatures(site: Site) {
    let guard = site.guard(&[]).await;
    let keys = ROLES.map(|role| site.new_key(&[role, "--role", role]));
    for (key, expected) in keys.iter().zip([200, 403, 403, 200, 403]) {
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
    site.sql("UPDATE keys SET expires_at = expires_at - 3600000000").await;
    assert_eq!(status(&guard, &key, &Method::GET, "/api/status").await, 401);
    assert!(!site.run(&["keys", "create", "b", "--admin", "--role=viewer"]).status.success());
}
