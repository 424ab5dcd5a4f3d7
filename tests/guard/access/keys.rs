//! Keys on the public listener.

use super::*;

on_both_stores!(
    a_new_key_works_at_once_and_a_revoked_one_stops_on_every_replica,
    no_key_is_let_in_while_revocations_cannot_be_read,
);

#[tokio::test]
async fn every_route_needs_a_key_and_nothing_reaches_an_upstream_without_one() {
    let (site, rpc) = (Site::on_sqlite().await, rpc().await);
    let guard = site.guard(&["--require-key", "--listing-requests", "--rpc", &rpc.url]).await;
    let posts = ["/transactions", "/transactions_async", "/rpc", "/guard/check", "/friendbot"];
    let gets = ["/", "/ledgers", "/directory", "/guard/approvals/0f", "/openapi.json"];
    let others = [(Method::POST, "/directory/requests"), (Method::DELETE, "/ledgers")];
    let requests = posts
        .map(|path| (Method::POST, path))
        .into_iter()
        .chain(gets.map(|path| (Method::GET, path)));
    for (method, path) in requests.chain(others) {
        let answer = send(guard.request(method, path).body(form(&clean()))).await;
        assert_eq!(
            (answer.status, &answer.json["type"]),
            (401, &json!("urn:horizon-guard:unauthorized")),
            "{path}"
        );
        assert!(answer.header("www-authenticate").starts_with("Bearer"));
    }
    assert_eq!(guard.get("/trust-score-response-codes").await.json["success"], false);
    assert_eq!(guard.call(send_transaction(1, &clean())).await.json["error"]["code"], -32054);
    let preflight = guard
        .request(Method::OPTIONS, "/ledgers")
        .header("access-control-request-headers", "x-api-key");
    assert_eq!(send(preflight).await.header("access-control-allow-headers"), "x-api-key");
    for role in ["viewer", "approver"] {
        assert_eq!(
            guard.submit_as(&site.new_key(&[role, "--role", role]), &clean()).await.status,
            403
        );
    }
    assert!([site.horizon.seen(), rpc.seen()].concat().iter().all(Seen::is_the_guards_own));
}

#[tokio::test]
async fn a_key_works_in_each_form_and_reaches_no_upstream_and_no_log() {
    for flags in [&["--require-key"][..], &[]] {
        let (site, rpc) = (Site::on_sqlite().await, rpc().await);
        let guard = site.guard(&[flags, &["--rpc", &rpc.url]].concat()).await;
        let key = site.new_key(&["payouts"]);
        let forms: [&dyn Fn(reqwest::RequestBuilder) -> reqwest::RequestBuilder; 4] = [
            &|request| request.header("x-api-key", &key).header("cookie", format!("k={key}")),
            &|request| request.header("x-auth-token", &key),
            &|request| request.bearer_auth(&key),
            &|request| request.basic_auth("payouts", Some(&key)),
        ];
        for (number, with_key) in (0..).zip(forms) {
            let call = send_transaction(1, &numbered(number)).to_string();
            for request in [
                guard.submission(&numbered(number)),
                guard.request(Method::POST, "/rpc").body(call),
                guard.request(Method::GET, "/ledgers"),
            ] {
                assert_eq!(send(with_key(request)).await.status, 200, "{flags:?} {number}");
            }
        }
        assert_eq!(get_as(&guard, &key, &format!("/ledgers?api_key={key}")).await.status, 400);

        let records = site.records(&guard, "/api/decisions").await;
        assert_eq!(column(&records, "client_key"), json!(vec!["payouts"; 8]));
        assert_eq!(guard.logged("screened")[0]["client_key"], "payouts");
        let seen = format!("{:?}{:?}{}", site.horizon.seen(), rpc.seen(), guard.log());
        assert!(
            !seen.contains(key.trim_start_matches("hg_")) && !seen.contains("authorization"),
            "{seen}"
        );
    }
}

#[tokio::test]
async fn without_the_flag_a_dead_key_is_refused_and_a_wrong_one_counts_as_none() {
    let site = Site::on_sqlite().await;
    let revoked = site.new_key(&["old"]);
    let expired = site.new_key(&["temp", "--expires=1h"]);
    let viewer = site.new_key(&["v", "--role=viewer"]);
    let with_policy = site.new_key(&["strict", "--policy=strict"]);
    site.stdout(&["keys", "revoke", "old"]);
    site.sql("UPDATE keys SET expires_at = 1 WHERE expires_at IS NOT NULL").await;
    let guard = site.guard(&[]).await;
    for (key, status) in
        [(&revoked, 401), (&expired, 401), (&with_policy, 403), (&viewer, 200), (&forged(), 200)]
    {
        assert_eq!(guard.submit_as(key, &clean()).await.status, status);
        assert_eq!(get_as(&guard, key, "/ledgers").await.status, status);
    }
    assert!(posts(&site.horizon).iter().all(|seen| !seen.headers.contains_key("x-api-key")));
    guard.submit_as("the provider's", &clean()).await;
    assert_eq!(posts(&site.horizon).pop().unwrap().headers["x-api-key"], "the provider's");
    assert_eq!(
        column(&site.records(&guard, "/api/decisions").await, "client_key"),
        json!(vec![(); 3])
    );
}

#[tokio::test]
async fn without_the_flag_a_revocation_still_ends_what_the_key_has_open() {
    let site = Site::on_sqlite().await;
    let key = site.new_key(&["thief"]);
    let guard = site.guard(&[]).await;
    stream_ledgers(&site.horizon);
    let stream = guard.request(Method::GET, "/ledgers").bearer_auth(&key).send().await.unwrap();
    let mut submission = await_body(&guard.url, "POST /transactions", &key, 1000).await;
    site.stdout(&["keys", "revoke", "thief"]);
    assert_eq!(status_on(&mut submission).await, "401");
    assert_eq!(stream.text().await.unwrap(), "");
}

async fn a_new_key_works_at_once_and_a_revoked_one_stops_on_every_replica(site: Site) {
    let guards = [site.guard(&["--require-key"]).await, site.guard(&["--require-key"]).await];
    let key = site.new_key(&["payouts"]);
    stream_ledgers(&site.horizon);
    let stream = guards[0].request(Method::GET, "/ledgers").bearer_auth(&key).send().await.unwrap();
    assert_eq!(
        (stream.status().as_u16(), guards[1].submit_as(&key, &clean()).await.status),
        (200, 200)
    );

    site.stdout(&["keys", "revoke", "payouts"]);
    // The promise itself. However slow the guard is, it must wait or refuse after this long.
    tokio::time::sleep(std::time::Duration::from_secs(1)).await;
    for guard in &guards {
        let refusal = guard.submit_as(&key, &numbered(8)).await;
        assert!(
            ["revoked", "look its hash up"].iter().all(|words| refusal.detail().contains(words))
        );
    }
    assert_eq!(stream.text().await.unwrap(), "");
    assert_eq!(submitted(&site.horizon), [clean()]);
}

#[tokio::test]
async fn a_request_that_was_kept_open_ends_with_its_key() {
    let site = Site::on_sqlite().await;
    let (guard, key) = (site.guard(&["--require-key"]).await, site.new_key(&["thief", "--admin"]));
    let mut open = Vec::new();
    for (url, start) in [
        (&guard.url, "POST /transactions"),
        (&guard.url, "POST /rpc"),
        (&guard.url, "POST /guard/check"),
        (&guard.url, "POST /friendbot"),
        (&guard.admin, "DELETE /api/freeze"),
        (&guard.admin, "POST /api/approvals/0f/approve"),
        (&guard.admin, "PUT /api/lists/ours?tag=approved"),
    ] {
        open.push(await_body(url, start, &key, 1000).await);
    }
    site.stdout(&["keys", "revoke", "thief"]);
    for mut connection in open {
        assert_eq!(status_on(&mut connection).await, "401");
    }
}

#[tokio::test]
async fn an_export_is_broken_off_when_its_key_ends() {
    let site = Site::on_sqlite().await;
    let (guard, key) = (site.guard(&["--require-key"]).await, site.new_key(&["thief", "--admin"]));
    // Far more than the sockets hold, so that the end has not been written yet.
    let entry = |n: u32| format!("0x{n:040x},{}\n", format!("{n} ").repeat(25));
    site.upload(
        &guard,
        "big?tag=malicious",
        "address,name\n".to_owned() + &String::from_iter((100_000..160_000).map(entry)),
    )
    .await;
    let export =
        guard.admin_request(Method::GET, "/api/lists/big").bearer_auth(&key).send().await.unwrap();
    assert_eq!(export.status(), 200);
    site.stdout(&["keys", "revoke", "thief"]);
    eventually("it is known", async || get_as(&guard, &key, "/").await.status == 401).await;
    assert!(export.bytes().await.is_err());
}

#[tokio::test]
async fn a_key_that_expires_ends_its_stream() {
    let site = Site::on_sqlite().await;
    let guard = site.guard(&["--require-key"]).await;
    stream_ledgers(&site.horizon);
    let key = site.new_key(&["temp", "--expires=5s"]);
    get_as(&guard, &key, "/ledgers").await;
    assert!(guard.submit_as(&key, &clean()).await.detail().contains("expired"));
}

async fn no_key_is_let_in_while_revocations_cannot_be_read(site: Site) {
    let key = site.new_key(&["payouts"]);
    let (guard, open) = (site.guard(&["--require-key"]).await, site.guard(&[]).await);
    site.sql("ALTER TABLE history RENAME TO gone").await;
    eventually("it is not ready", async || guard.admin("/readyz").await.text.contains("API keys"))
        .await;
    let refusal = guard.submit_as(&key, &clean()).await;
    assert_eq!((refusal.status, refusal.header("retry-after")), (503, "5"));
    assert!(submitted(&site.horizon).is_empty());
    assert_eq!(open.submit_as(&key, &clean()).await.status, 200);

    site.sql("ALTER TABLE gone RENAME TO history").await;
    assert_eq!(guard.submit_as(&key, &clean()).await.status, 200);
}

/// Only the poll of `history` can succeed here, and a look-up of one key could not.
#[tokio::test]
async fn checking_a_key_reads_no_store() {
    let site = Site::on_sqlite().await;
    let (key, guard) = (site.new_key(&["payouts"]), site.guard(&["--require-key"]).await);
    assert_eq!(get_as(&guard, &forged(), "/ledgers").await.status, 401);
    site.sql("ALTER TABLE keys RENAME TO gone").await;
    assert_eq!(get_as(&guard, &key, "/ledgers").await.status, 200);
    assert_eq!(get_as(&guard, &forged(), "/ledgers").await.status, 401);
}

#[tokio::test]
async fn an_answer_that_leaves_a_body_unread_closes_its_connection() {
    let site = Site::on_sqlite().await;
    let (key, guard) =
        (site.new_key(&["a", "--role=viewer"]), site.guard(&["--require-key"]).await);
    let payouts = site.new_key(&["payouts"]);
    for size in [10, 300_000, 4 << 20].into_iter().chain([2000; 100]) {
        for (request, status) in [
            (guard.request(Method::POST, "/transactions"), 401),
            (guard.request(Method::PUT, "/transactions").bearer_auth(&payouts), 405),
            (guard.request(Method::GET, "/ledgers").bearer_auth(&payouts), 200),
            (guard.admin_request(Method::PUT, "/api/freeze").bearer_auth(&key), 403),
        ] {
            let answer = send(request.body(vec![b'a'; size])).await;
            assert_eq!((answer.status, answer.header("connection")), (status, "close"));
        }
    }
    for answer in [guard.get("/ledgers").await, guard.submit_as(&payouts, &blocked()).await] {
        assert_eq!(answer.header("connection"), "", "{answer:?}");
    }
}
