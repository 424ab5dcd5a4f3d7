//! Migrations. Released databases must keep opening.

use futures_util::future::join_all;

use crate::support::*;

on_both_stores!(
    replicas_may_start_together,
    version_1_opens_whole,
    a_newer_store_is_refused_untouched
);

async fn replicas_may_start_together(site: Site) {
    let guards = join_all((0..4).map(|_| site.guard(&[]))).await;
    let migrators = guards.iter().filter(|guard| !guard.logged("migrated").is_empty());
    assert_eq!(migrators.count(), 1);
}

async fn version_1_opens_whole(site: Site) {
    std::fs::create_dir(site.data_dir()).unwrap();
    let schema = include_str!("../../../src/store/migrations/1-records.sql");
    assert_eq!(
        hex::encode(<sha2::Sha256 as sha2::Digest>::digest(schema)),
        "9f4daea685cb9f7df49ed40d0a2457ff0498e676f0e17c1c89eb9090d2458d65",
        "it is released"
    );
    let schema = match site.postgres {
        Some(_) => schema.replace(" WITHOUT ROWID", ""),
        None => schema.replace("BIGINT PRIMARY KEY", "INTEGER PRIMARY KEY"),
    };
    site.sql((schema + include_str!("version_1.sql")).leak()).await;

    let guard = site.guard(&[]).await;
    let key = format!("hg_{}", "1".repeat(64));
    let request =
        guard.admin_request(http::Method::GET, &format!("/api/decisions?address={}", g(SENDER)));
    let record = &send(request.header("x-api-key", key)).await.json["_embedded"]["records"][0];
    assert_eq!(
        (&record["time"], &record["outcome"]),
        (&json!("2026-12-01T10:00:00Z"), &json!("succeeded"))
    );
    assert_eq!(
        (&record["envelope_xdr"], &record["route"]),
        (&json!(clean()), &json!("/transactions"))
    );
    assert_eq!(guard.submit(&clean()).await.json["extras"]["guard"]["previously_forwarded"], true);
    assert_eq!(guard.findings(&xdr(tx([pay(SCAM)]))).await, NOTHING);
    assert_eq!(site.records(&guard, "/api/listing-requests").await[0]["evidence"], "Seen");
    assert!(site.stdout(&["replay"]).contains("1  forward → reject"));
}

async fn a_newer_store_is_refused_untouched(site: Site) {
    site.new_key(&["a"]);
    let newer = site.sql("INSERT INTO schema_versions VALUES (99)").await;
    sqlx::Connection::close(newer).await.unwrap();
    let file = || std::fs::read(site.data_dir().join("horizon-guard.sqlite")).ok();
    let before = file();
    for arguments in [&["serve", "--horizon", &site.horizon.url][..], &["keys", "create", "b"]] {
        let output = site.run(arguments);
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(2)
                && said.contains("version 99")
                && !said.contains("s3cret"),
            "{said}"
        );
    }
    assert!(file() == before);
    site.sql("DELETE FROM schema_versions WHERE version = 99").await;
    assert_eq!(site.stdout(&["keys", "list"]).lines().count(), 2);
}
