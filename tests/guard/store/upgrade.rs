//! The move to version 3 of the store, while guards of version 2 crash or keep running.

use std::process::Stdio;

use super::versions::write_version;
use crate::support::*;

on_both_stores!(
    a_kill_during_the_migration_loses_nothing,
    old_and_new_decisions_are_one_log,
    an_old_replica_makes_no_client_pay_twice,
);

/// Records a forward as a guard of version 2 does.
fn old_forward(envelope: &str, sender: u8) -> String {
    let (id, hash) = (jiff::Timestamp::now().as_microsecond() * 1024, hash_of(envelope));
    format!(
        "INSERT INTO decisions SELECT {id}, '{hash}', NULL, 'forward', 0, 'unknown', NULL, NULL, \
             details FROM decisions ORDER BY id LIMIT 1; \
         INSERT INTO parties VALUES ('{}', 'forward', {id})",
        g(sender)
    )
}

async fn a_kill_during_the_migration_loses_nothing(site: Site) {
    write_version(&site, 1, "").await;
    // The last statement stalls, so the kill comes after version 2 and before the commit.
    let (stall, go_on) = match site.postgres {
        Some(_) => (
            "CREATE FUNCTION stall() RETURNS trigger LANGUAGE plpgsql \
                 AS 'BEGIN PERFORM pg_sleep(2); RETURN NEW; END'; \
             CREATE TRIGGER stall BEFORE INSERT ON schema_versions \
                 FOR EACH ROW WHEN (NEW.version = 3) EXECUTE FUNCTION stall()",
            "DROP TRIGGER stall ON schema_versions",
        ),
        None => (
            "CREATE TRIGGER stall BEFORE INSERT ON schema_versions WHEN NEW.version = 3 BEGIN \
                 SELECT COUNT(*) FROM (WITH RECURSIVE n AS \
                     (SELECT 1 UNION ALL SELECT 1 FROM n) SELECT * FROM n); END",
            "DROP TRIGGER stall",
        ),
    };
    site.sql(stall).await;
    let mut doomed = site.command(&["keys", "list", "--log-level=info"]);
    let mut doomed = doomed.stderr(Stdio::piped()).spawn().unwrap();
    let mut log = std::io::BufRead::lines(std::io::BufReader::new(doomed.stderr.take().unwrap()));
    assert!(log.any(|line| line.unwrap().contains("migrated")));
    doomed.kill().unwrap();
    doomed.wait().unwrap();

    let database = site.sql(go_on).await;
    assert_eq!(database.number("SELECT MAX(version) FROM schema_versions").await, 1);
    let guard = site.guard(&[]).await;
    assert_eq!(site.records(&guard, "/api/decisions").await.len(), 1);
    assert_eq!(guard.submit(&clean()).await.json["extras"]["guard"]["previously_forwarded"], true);
    assert!(guard.submit(&numbered(5)).await.detail().contains("never"));
}

async fn old_and_new_decisions_are_one_log(site: Site) {
    write_version(&site, 2, "http://127.0.0.1:9").await;
    let (guard, mut hashes) = (site.guard(&[]).await, vec![hash_of(&clean())]);
    for payee in 10..16 {
        let envelope = xdr(tx([pay(payee)]));
        match payee % 3 {
            0 => drop(site.sql(&old_forward(&envelope, SENDER)).await),
            _ => assert_eq!(guard.submit(&envelope).await.status, 200),
        }
        hashes.push(hash_of(&envelope));
    }
    let sender = format!("address={}", g(SENDER));
    for filter in ["decision=forward", &sender] {
        let found = site.records(&guard, &format!("/api/decisions?limit=2&{filter}")).await;
        assert_eq!(column(&found, "hash"), json!(hashes));
        let path = format!("/api/decisions?limit=3&order=desc&{filter}");
        assert!(site.records(&guard, &path).await.iter().rev().eq(&found));
    }
    let activity = site.get(&guard, "/api/activity").await.json;
    let forwards = activity.as_array().unwrap().iter().map(|hour| hour["forward"].as_i64());
    assert_eq!(forwards.sum::<Option<i64>>(), Some(6));

    let _expiring = site.guard(&["--decision-retention=1ms"]).await;
    let left = ["decisions", "parties", "records", "outcomes", "index_runs", "index_blocks"]
        .map(|table| format!("(SELECT COUNT(*) FROM {table})"));
    let (database, left) = (site.database().await, format!("SELECT {}", left.join(" + ")));
    eventually("all is deleted", async || database.number(&left).await == 0).await;
}

async fn an_old_replica_makes_no_client_pay_twice(site: Site) {
    write_version(&site, 2, "http://127.0.0.1:9").await;
    let (guard, database) = (site.guard(&[]).await, site.database().await);
    // This is what keeps it from saying that a transaction was never forwarded.
    assert_eq!(database.number("SELECT has_gaps FROM state").await, 1);

    database.run(&old_forward(&numbered(1), SENDER)).await;
    let refusal = guard.submit(&numbered(1)).await;
    assert_eq!(refusal.json["extras"]["guard"]["previously_forwarded"], true);

    assert!(guard.submit(&numbered(2)).await.detail().contains("never"));
    let overtaken = database.try_run(&old_forward(&numbered(2), SENDER)).await.unwrap_err();
    assert!(overtaken.contains("just rejected"), "{overtaken}");

    database.run("DELETE FROM decisions").await;
    assert!(guard.submit(&numbered(1)).await.detail().contains("look its hash up"));
}
