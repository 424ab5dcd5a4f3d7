//! The move to version 8 of the store, which rewrites every decision.

use std::{
    io::{BufRead, BufReader},
    process::Stdio,
};

use super::versions::{digest, released_sql, write_version};
use crate::support::*;

on_both_stores!(
    version_7_opens_whole,
    deposits_of_version_7_are_in_the_feed_and_found_by_memo,
    a_kill_during_the_migration_loses_nothing,
    a_damaged_record_does_not_stop_the_migration,
    an_old_replica_cannot_record_and_finds_a_freeze,
);

/// The released migrations from 3 to 7.
const SCHEMAS: [&str; 7] = [
    include_str!("../../../src/store/migrations/3-log.sql"),
    include_str!("../../../src/store/migrations/3-log.sqlite.sql"),
    include_str!("../../../src/store/migrations/3-log.postgres.sql"),
    include_str!("../../../src/store/migrations/4-controls.sql"),
    include_str!("../../../src/store/migrations/5-deposits.sql"),
    include_str!("../../../src/store/migrations/6-lists.sql"),
    include_str!("../../../src/store/migrations/7-access.sql"),
];
const DIGEST: &str = "2c647318f1f5c6cfa08c4004e87f73d2c4d2627ab1b697d19221ac4b3ec4c552";

/// The policy under which 60 XLM were forwarded, and 500 were held.
const POLICY: &str = "rule = [{ name = 'rule-0', check = 'limit', asset = 'native', max = 100, \
    window = '24h', approvals = 2, action = 'reject' }]";
const REQUEST: &str = "/api/approvals/c0524d02ac5300311a29b306aba8308d";

/// On top of the rows of version 2, so that both old tables of decisions have some.
async fn write_version_7(site: &Site) {
    write_version(site, 2, "http://127.0.0.1:9").await;
    assert_eq!(digest(&SCHEMAS.concat()), DIGEST);
    let mut schemas = SCHEMAS.to_vec();
    schemas.remove(if site.postgres.is_some() { 1 } else { 2 });
    let now = jiff::Timestamp::now().as_microsecond().to_string();
    let rows = include_str!("version_7.sql").replace("<now>", &now);
    site.sql(&(released_sql(site, &schemas.concat()) + &rows)).await;
}

fn spend(xlm: i64) -> String {
    let payment = pay_stroops(plain(STRANGER), stellar_xdr::Asset::Native, xlm * UNIT);
    xdr(stellar_xdr::Transaction { seq_num: xlm.into(), ..tx([payment]) })
}

async fn version_7_opens_whole(site: Site) {
    write_version_7(&site).await;
    let policy = site.dir.path().join("policy.toml");
    std::fs::write(&policy, POLICY).unwrap();
    let guard = site.guard(&["--policy", policy.to_str().unwrap()]).await;

    let old = site.records(&guard, "/api/decisions?limit=2").await;
    assert_eq!(column(&old, "outcome"), json!(["succeeded", "succeeded", "blocked"]));
    assert_eq!(old[2]["findings"][0]["used"], "60.0000000");
    assert_eq!(site.records(&guard, "/api/decisions?search=rent").await, old[1..2]);
    assert_eq!(site.records(&guard, &format!("/api/decisions?address={}", g(SENDER))).await, old);

    // The second vote was that of a revoked key, whose name another has now.
    let request = site.get(&guard, REQUEST).await.json;
    assert_eq!((&request["status"], &request["given"]), (&json!("pending"), &json!(1)));
    assert_eq!(request["time"], old[2]["time"]);
    assert_eq!(
        site.api(&guard, http::Method::POST, &format!("{REQUEST}/approve"), json!({})).await.status,
        200
    );
    for (xlm, status) in [(41, 400), (39, 200), (500, 200)] {
        assert_eq!(guard.submit(&spend(xlm)).await.status, status, "{xlm} XLM");
    }
    let cursor = old[2]["paging_token"].as_str().unwrap();
    assert_eq!(site.records(&guard, &format!("/api/decisions?cursor={cursor}")).await.len(), 3);

    let changes = site.records(&guard, "/api/changes").await;
    let kinds = "entry exception vote vote key key entry list freeze key vote".split(' ');
    assert_eq!(column(&changes, "kind"), json!(Vec::from_iter(kinds)));
    assert_eq!((&changes[6]["memo"], &changes[7]["name"]), (&json!("7001"), &json!("ours")));
    assert_eq!(site.get(&guard, "/api/lists/ours").await.json["address"], g(10));
    assert_eq!(site.get(&guard, &format!("/api/freeze/{}", g(77))).await.json["reason"], "Lost");
    let keys = site.stdout(&["keys", "list"]);
    assert!(keys.contains("2036-12-29") && keys.contains("wallets"), "{keys}");
}

async fn deposits_of_version_7_are_in_the_feed_and_found_by_memo(site: Site) {
    write_version_7(&site).await;
    let row = |(place, decision): (i64, &str)| {
        let details = json!({"id": format!("{}-{place}", 5_i64 << 32), "memo": "07001", "policy_version": "p"});
        format!(
            "INSERT INTO deposits VALUES ({}, 1, unhex('{}'), '{}', '{}', 'native', '1', \
             '{decision}', 'forward', 0, 0, '{details}');",
            (5 << 32) + place,
            "ab".repeat(32),
            g(STRANGER),
            g(10),
        )
    };
    let rows = String::from_iter([(1, "reject"), (2, "forward")].map(row));
    site.sql(&rows).await;
    let guard = site.guard(&[]).await;

    let all = site.records(&guard, "/api/deposits?memo=7001").await;
    assert_eq!(column(&all, "memo_type"), json!([null, null]));
    let changes = site.records(&guard, "/api/deposit-changes").await;
    assert_eq!(column(&changes, "decision"), json!(["forward", "reject"]));
    // A job that has credited both still learns that one was rejected later.
    let cursor = all[1]["paging_token"].as_str().unwrap();
    let unseen = site.records(&guard, &format!("/api/deposit-changes?cursor={cursor}")).await;
    assert_eq!(column(&unseen, "id"), json!([all[0]["id"]]));
    let freeze = site.get(&guard, &format!("/api/freeze/{}", g(77))).await.json;
    assert_eq!((&freeze["paging_token"], &freeze["repeated"]), (&json!("11"), &Value::Null));
}

async fn a_kill_during_the_migration_loses_nothing(site: Site) {
    write_version_7(&site).await;
    // The last statement stalls, so the kill comes before the commit.
    let (stall, go_on) = match site.postgres {
        Some(_) => (
            "CREATE FUNCTION stall() RETURNS trigger LANGUAGE plpgsql \
                 AS 'BEGIN PERFORM pg_sleep(2); RETURN NEW; END'; \
             CREATE TRIGGER stall BEFORE INSERT ON schema_versions \
                 FOR EACH ROW EXECUTE FUNCTION stall()",
            "DROP TRIGGER stall ON schema_versions",
        ),
        None => (
            "CREATE TRIGGER stall BEFORE INSERT ON schema_versions BEGIN \
                 SELECT COUNT(*) FROM (WITH RECURSIVE n AS \
                     (SELECT 1 UNION ALL SELECT 1 FROM n) SELECT * FROM n); END",
            "DROP TRIGGER stall",
        ),
    };
    site.sql(stall).await;
    let mut doomed = site.command(&["keys", "list"]).stderr(Stdio::piped()).spawn().unwrap();
    let mut log = BufReader::new(doomed.stderr.take().unwrap()).lines();
    assert!(log.any(|line| line.unwrap().contains("0 of 3 decisions")));
    doomed.kill().unwrap();
    doomed.wait().unwrap();

    let database = site.sql(go_on).await;
    assert_eq!(database.number("SELECT MAX(version) FROM schema_versions").await, 7);
    assert_eq!(database.number("SELECT COUNT(*) FROM records").await, 2);
    let guard = site.guard(&[]).await;
    assert_eq!(site.records(&guard, "/api/decisions").await.len(), 3);
    assert_eq!(guard.submit(&clean()).await.json["extras"]["guard"]["previously_forwarded"], true);
    assert!(guard.submit(&numbered(5)).await.detail().contains("never"));
}

async fn a_damaged_record_does_not_stop_the_migration(site: Site) {
    write_version_7(&site).await;
    site.sql("UPDATE decisions SET details = 'damaged'").await;
    let guard = site.guard(&[]).await;
    assert_eq!(site.database().await.number("SELECT COUNT(*) FROM decisions").await, 3);
    assert_eq!(guard.submit(&clean()).await.json["extras"]["guard"]["previously_forwarded"], true);
}

/// These are the statements of a guard with version 7.
async fn an_old_replica_cannot_record_and_finds_a_freeze(site: Site) {
    write_version_7(&site).await;
    let replica = site.database().await;
    let revision = "SELECT revision FROM control_state";
    let known = replica.number(revision).await;
    site.stdout(&["keys", "list"]);

    assert!(replica.try_run("SELECT * FROM records").await.is_err());
    assert!(replica.try_run("SELECT * FROM deposit_cursor").await.is_err());
    assert_ne!(replica.number(revision).await, known);
    assert!(replica.rows("SELECT * FROM counted_accounts").await.is_empty());
    assert_eq!(replica.number("SELECT COUNT(*) FROM freezes WHERE address = ''").await, 1);
}
