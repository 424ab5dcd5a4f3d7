//! Migrations. Released databases must keep opening.

use futures_util::future::join_all;

use crate::support::*;

on_both_stores!(
    replicas_may_start_together,
    version_1_opens_whole,
    version_2_opens_whole,
    a_revoked_key_leaves_no_alert_or_event_behind,
    a_damaged_entry_does_not_read_as_an_exception,
    a_newer_store_is_refused_untouched
);

async fn replicas_may_start_together(site: Site) {
    let guards = join_all((0..4).map(|_| site.guard(&[]))).await;
    let migrators = guards.iter().filter(|guard| !guard.logged("migrated").is_empty());
    assert_eq!(migrators.count(), 1);
}

/// Each released migration with its SHA-256, and rows as that version wrote them.
const RELEASED: [[&str; 3]; 2] = [
    [
        include_str!("../../../src/store/migrations/1-records.sql"),
        "9f4daea685cb9f7df49ed40d0a2457ff0498e676f0e17c1c89eb9090d2458d65",
        include_str!("version_1.sql"),
    ],
    [
        include_str!("../../../src/store/migrations/2-alerts.sql"),
        "2268c60d6154ce9d1a715b39061311980c5f0074324929bc75e948819054bebe",
        include_str!("version_2.sql"),
    ],
];

/// The admin key in those rows.
pub(super) const OLD_KEY: &str =
    "hg_1111111111111111111111111111111111111111111111111111111111111111";

pub(super) async fn write_version(site: &Site, version: usize, receiver: &str) {
    std::fs::create_dir(site.data_dir()).unwrap();
    for [schema, released, rows] in &RELEASED[..version] {
        assert_eq!(digest(schema), *released);
        site.sql(&(released_sql(site, schema) + &rows.replace("<receiver>", receiver))).await;
    }
}

pub(super) fn digest(schema: &str) -> String {
    hex::encode(<sha2::Sha256 as sha2::Digest>::digest(schema))
}

pub(super) fn released_sql(site: &Site, schema: &str) -> String {
    match site.postgres {
        Some(_) => schema.replace(" WITHOUT ROWID", ""),
        None => {
            schema.replace("BIGINT PRIMARY KEY", "INTEGER PRIMARY KEY").replace("BYTEA", "BLOB")
        }
    }
}

async fn version_2_opens_whole(site: Site) {
    let receiver = Mock::start(None, |_| response(204, &[], "").into()).await;
    write_version(&site, 2, &receiver.url).await;
    let guard = site.guard(&["--webhook-allow=127.0.0.0/8"]).await;
    let request = guard.request(http::Method::GET, "/trust-score-alerts");
    let alerts = send(request.header("x-api-key", OLD_KEY)).await.json;
    assert_eq!((&alerts[0]["name"], &alerts[0]["address"]), (&json!("Payee"), &json!(g(STRANGER))));
    eventually("the queued event arrives", async || !receiver.seen().is_empty()).await;
    assert_eq!(receiver.seen()[0].body, r#"{"new_score":1}"#);
    assert_eq!(guard.submit(&clean()).await.json["extras"]["guard"]["previously_forwarded"], true);
}

async fn a_revoked_key_leaves_no_alert_or_event_behind(site: Site) {
    write_version(&site, 2, "http://127.0.0.1:9").await;
    site.stdout(&["keys", "revoke", "old"]);
    let left = "SELECT id FROM alerts UNION SELECT id FROM outbox";
    assert!(site.database().await.rows(left).await.is_empty());
}

async fn a_damaged_entry_does_not_read_as_an_exception(site: Site) {
    write_version(&site, 1, "").await;
    site.sql(r#"UPDATE changes SET terms = '{"tags":["malicious"]}' WHERE kind = 'entry'"#).await;
    let output = site.run(&["check", &clean()]);
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("not those of its kind"));
}

#[tokio::test]
async fn check_does_not_migrate_a_store_that_it_has_only_found() {
    let (site, dir) = (Site::on_sqlite().await, tempfile::tempdir().unwrap());
    write_version(&site, 2, "").await;
    std::os::unix::fs::symlink(site.data_dir(), dir.path().join("horizon-guard-data")).unwrap();
    let mut check = std::process::Command::new(env!("CARGO_BIN_EXE_horizon-guard"));
    let output = check.current_dir(&dir).args(["check", "--directory=none.json", &clean()]);
    let said = String::from_utf8(output.output().unwrap().stderr).unwrap();
    assert!(said.contains("Upgrade that guard first"), "{said}");
    assert_eq!(site.database().await.number("SELECT MAX(version) FROM schema_versions").await, 2);
}

async fn version_1_opens_whole(site: Site) {
    write_version(&site, 1, "").await;
    let guard = site.guard(&[]).await;
    let request =
        guard.admin_request(http::Method::GET, &format!("/api/decisions?address={}", g(SENDER)));
    let record = &send(request.header("x-api-key", OLD_KEY)).await.json["_embedded"]["records"][0];
    assert_eq!(
        (&record["time"], &record["outcome"]),
        (&json!("2026-12-01T10:00:00Z"), &json!("succeeded"))
    );
    assert_eq!(
        (&record["envelope_xdr"], &record["route"]),
        (&json!(clean()), &json!("/transactions"))
    );
    assert_eq!(
        (&record["effects"][0]["to"], &record["outflows"][0]["amount"]),
        (&json!(g(STRANGER)), &json!("0.0000001"))
    );
    assert_eq!(guard.submit(&clean()).await.json["extras"]["guard"]["previously_forwarded"], true);
    assert_eq!(guard.findings(&xdr(tx([pay(SCAM)]))).await, NOTHING);
    assert_eq!(site.records(&guard, "/api/listing-requests").await[0]["evidence"], "Seen");
    assert!(site.stdout(&["replay"]).contains("1  forward → reject"));
}

async fn a_newer_store_is_refused_untouched(site: Site) {
    site.new_key(&["a"]);
    site.sql("INSERT INTO schema_versions VALUES (99)").await;
    let file = || std::fs::read(site.data_dir().join("horizon-guard.sqlite")).ok();
    let before = file();
    for arguments in [&["serve", "--horizon", &site.horizon.url][..], &["keys", "create", "b"]] {
        let output = site.run(arguments);
        let said = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(2), "{said}");
        assert!(said.contains("version 99"), "{said}");
        assert!(!said.contains("s3cret"), "{said}");
    }
    assert_eq!(file(), before);
    site.sql("DELETE FROM schema_versions WHERE version = 99").await;
    assert_eq!(site.stdout(&["keys", "list"]).lines().count(), 2);
}
