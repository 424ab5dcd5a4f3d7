//! A restored store has forgotten what came after its backup, and must pay nobody twice for that.

use std::{fs, os::unix::fs::PermissionsExt};

use http::Method;

use super::*;

on_both_stores!(a_store_restored_by_other_means_is_made_safe);

fn complaint(site: &Site, arguments: &[&str]) -> String {
    let output = site.run(arguments);
    assert_eq!(output.status.code(), Some(2), "{output:?}");
    String::from_utf8(output.stderr).unwrap()
}

/// A guard on which a payment of 500 XLM is approved.
async fn approving(site: &Site) -> Guard {
    let guard = site.guard(&[&policy(site, &[&format!("{DAILY}\napprovals = 1")])]).await;
    let request = guard.submit(&spend(500)).await.json["extras"]["guard"]["approval"].take();
    let path = format!("/api/approvals/{}/approve", request["id"].as_str().unwrap());
    assert_eq!(site.api(&guard, Method::POST, &path, json!({})).await.status, 200);
    guard
}

async fn assert_safe(site: &Site, guard: &Guard) {
    let is_frozen = async || guard.verdict(&spend(1)).await["frozen"] == true;
    eventually("it is frozen", is_frozen).await;
    assert_eq!(site.api(guard, Method::DELETE, "/api/freeze", json!({})).await.status, 200);
    let again = guard.submit(&spend(500)).await;
    assert_eq!(again.json["extras"]["guard"]["approval"]["given"], 0, "{again:?}");
    assert!(guard.submit(&blocked()).await.detail().contains("look its hash up"));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_backup_made_under_load_is_put_back_frozen() {
    let site = Site::on_sqlite().await;
    let guard = approving(&site).await;
    site.new_key(&["leaver"]);
    let back_up = async { drop(site.stdout(&["store", "backup", "backup"])) };
    Load::default().during(&[&guard], back_up).await;
    let mode = fs::metadata(site.dir.path().join("backup")).unwrap().permissions().mode();
    assert_eq!(mode & 0o077, 0);
    assert!(complaint(&site, &["store", "backup", "backup"]).contains("exists already"));

    assert_eq!(guard.submit(&spend(500)).await.status, 200);
    site.stdout(&["keys", "revoke", "leaver"]);
    assert!(complaint(&site, &["store", "restore", "backup"]).contains("Stop the guard"));
    guard.crash();
    let said = site.stdout(&["store", "restore", "backup"]);
    assert!(said.contains("\nleaver "), "{said}");

    let (_, kept) = said.split_once("is kept as ").unwrap();
    let kept = rusqlite::Connection::open(kept.split_once(".\n").unwrap().0).unwrap();
    let revoked =
        kept.query_row("SELECT name FROM keys WHERE revoked_at > 0", [], |row| row.get(0));
    assert_eq!(revoked, Ok("leaver".to_owned()));

    let guard = site.guard(&[&policy(&site, &[&format!("{DAILY}\napprovals = 1")])]).await;
    assert_safe(&site, &guard).await;
}

#[tokio::test]
async fn a_linked_store_is_restored_in_its_place_and_never_under_a_guard() {
    let site = Site::on_sqlite().await;
    let (link, real) = (site.data_dir().join("horizon-guard.sqlite"), site.dir.path().join("real"));
    site.new_key(&["ops"]);
    site.stdout(&["store", "backup", "backup"]);
    fs::rename(&link, &real).unwrap();
    std::os::unix::fs::symlink(&real, &link).unwrap();
    site.stdout(&["store", "restore", "backup"]);
    assert!(link.is_symlink());
    assert_eq!(site.database().await.number("SELECT COUNT(*) FROM active_freezes").await, 1);

    let _guard = site.guard(&[]).await;
    fs::write(&real, "").unwrap();
    assert!(complaint(&site, &["store", "restore", "backup"]).contains("Stop the guard"));
}

async fn a_store_restored_by_other_means_is_made_safe(site: Site) {
    let guard = approving(&site).await;
    assert!(site.stdout(&["store", "restore"]).contains("frozen"));
    assert_safe(&site, &guard).await;
}

#[tokio::test]
async fn what_is_not_the_live_store_is_never_taken_for_it() {
    let site = Site::on_sqlite().await;
    let store = site.data_dir().join("horizon-guard.sqlite");
    assert!(complaint(&site, &["store", "backup", "backup"]).contains("does not exist"));
    site.new_key(&["ops"]);
    site.stdout(&["store", "backup", "backup"]);

    fs::write(site.dir.path().join("empty"), "").unwrap();
    fs::write(site.dir.path().join("text"), "not a database ".repeat(99)).unwrap();
    let other = rusqlite::Connection::open(site.dir.path().join("other")).unwrap();
    other.execute_batch("CREATE TABLE a (b)").unwrap();
    let before = fs::read(&store).unwrap();
    for file in ["missing", "empty", "text", "other"] {
        assert!(complaint(&site, &["store", "restore", file]).contains("cannot restore"));
    }
    assert!(fs::read(&store).unwrap() == before);
    assert_eq!(fs::read_dir(site.data_dir()).unwrap().count(), 1);

    fs::write(&store, "").unwrap();
    assert!(complaint(&site, &["keys", "create", "a"]).contains("the file is empty"));
    site.stdout(&["store", "restore", "backup"]);

    fs::copy(site.dir.path().join("backup"), &store).unwrap();
    assert!(complaint(&site, &["keys", "list"]).contains("it is a backup"));
    site.stdout(&["store", "restore"]);
    assert!(site.stdout(&["keys", "list"]).contains("ops"));

    fs::rename(&store, site.data_dir().join("horizon-guard.sqlite-wal")).unwrap();
    assert!(complaint(&site, &["keys", "create", "a"]).contains("the file is gone"));
}
