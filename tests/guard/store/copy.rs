//! `store copy` brings everything, or nothing.

use std::{
    io::{BufRead, BufReader},
    process::{Command, Stdio},
};

use super::versions::{OLD_KEY, write_version};
use crate::support::*;

/// They describe a database, and not what it holds.
const NOT_COPIED: [&str; 2] = ["schema_versions", "copies"];

/// A SQLite store with rows in every table, some of them from earlier versions.
async fn used_site() -> Site {
    let site = Site::on_sqlite().await;
    write_version(&site, 2, "http://127.0.0.1:9").await;
    let policy = site.dir.path().join("limit.toml");
    let limit =
        "name = 'a', check = 'limit', asset = 'native', max = 1, window = '1h', approvals = 1";
    std::fs::write(&policy, format!("rule = [{{ {limit}, action = 'reject' }}]")).unwrap();
    let flags =
        ["--policy", policy.to_str().unwrap(), "--notify=http://127.0.0.1:9", "--notify-secret=s"];
    let chain = Chain::new();
    chain.close([
        sent(7, 6, 1).with_memo(text_value("7001")),
        sent(6, 7, 1),
        TokenEvent { data: symbol("x"), ..sent(7, 6, 1) },
    ]);
    let rpc = chain.flawed_rpc(Flaws { oldest: FIRST_LEDGER, ..Flaws::default() }).await;
    let watch = ["--rpc", &rpc.url, "--watch", &g(6), "--watch-from=900"];
    let mut guard = site.guard(&[&flags[..], &watch].concat()).await;
    guard.wait_for_log("recorded a deposit").await;
    let large = pay_stroops(plain(STRANGER), stellar_xdr::Asset::Native, 2 * UNIT);
    assert_eq!(guard.submit(&xdr(tx([large]))).await.status, 400);
    site.stdout(&["freeze", &g(77)]);
    site.new_key(&["app", "--policy=wallets"]);
    assert_eq!(guard.submit(&xdr(fee_bump(8, tx([pay(9)])))).await.status, 200);
    site.block(&guard, 9).await;
    site.put(&guard, &format!("/api/entries/{}", muxed(EXCHANGE)), json!({"tags": ["x"]})).await;
    site.upload(&guard, "ours?tag=unsafe", g(10)).await;
    guard.terminate();
    assert!(guard.exit_status().await.success());
    let event = "INSERT INTO outbox SELECT 'later', id, '{}', 0, 4e15, 4e15 FROM alerts; \
        INSERT INTO unanswered SELECT inner_hash, id, inner_hash, 1, 1, 1 FROM decisions; \
        INSERT INTO blocked_exchanges VALUES ('G', 'ours'); \
        INSERT INTO follow_ups VALUES (1, 4e15); \
        INSERT INTO late_deposits SELECT id, 1, closed_at FROM deposits; \
        INSERT INTO dropped_addresses SELECT 1, 4e15, addresses FROM watched_addresses; \
        INSERT INTO imitated_payees SELECT ends, payee, 1 FROM recent_payees; \
        INSERT INTO flagged_payments SELECT 1, hash, sender, decision, 1, '{}', 1, 1 FROM deposits";
    site.sql(event).await;
    site
}

fn copy(site: &Site, postgres: &Postgres) -> Command {
    let mut copy = command(site.dir.path());
    copy.args(["store", "copy", "--data-dir=data", "--database-url", &postgres.url]);
    copy
}

/// Its exit code, and all that it said.
fn outcome(mut command: Command) -> (i32, String) {
    let output = command.output().unwrap();
    let said = String::from_utf8([output.stderr, output.stdout].concat()).unwrap();
    assert!(!said.contains("s3cret"), "{said}");
    (output.status.code().unwrap(), said)
}

async fn assert_same_rows(site: &Site, postgres: &Postgres) {
    let (source, target) = (Database::sqlite(&site.data_dir()), postgres.connect().await.unwrap());
    let tables = source.rows("SELECT name FROM sqlite_master WHERE type = 'table'").await;
    let tables = tables.into_iter().flatten().flatten();
    for table in tables.filter(|table| !NOT_COPIED.contains(&table.as_str())) {
        let select = format!("SELECT * FROM {table}");
        let (mut here, mut there) = (source.rows(&select).await, target.rows(&select).await);
        assert!(!here.is_empty(), "`used_site` must put a row in {table}");
        here.sort();
        there.sort();
        assert_eq!(here, there, "{table}");
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs PostgreSQL"]
async fn every_table_is_copied_and_the_guard_goes_on_from_there() {
    let (mut site, postgres) = (used_site().await, Postgres::new().await);
    let (code, said) = outcome(copy(&site, &postgres));
    assert!(code == 0 && said.contains(" 3  decisions\n") && said.contains("Copied"), "{said}");
    assert_same_rows(&site, &postgres).await;

    site.postgres = Some(postgres);
    let data_dir = format!("--data-dir={}", site.data_dir().display());
    let guard = site.guard(&[&data_dir]).await;
    assert!(guard.logged("is not in use").is_empty());
    for forwarded in [clean(), xdr(tx([pay(9)]))] {
        let refusal = guard.submit(&forwarded).await;
        assert_eq!(refusal.json["extras"]["guard"]["previously_forwarded"], true);
    }
    let refusal = guard.submit(&xdr(tx([pay(9), pay(9)]))).await;
    assert!(refusal.detail().contains("never"), "{}", refusal.text);
    let entries = guard.admin_request(http::Method::GET, "/api/entries");
    assert_eq!(send(entries.header("x-api-key", OLD_KEY)).await.status, 200);
    site.block(&guard, 10).await;

    let (code, said) = outcome(copy(&site, site.postgres.as_ref().unwrap()));
    assert!(code == 0 && said.contains("Nothing to do"), "{said}");

    for arguments in [&["freeze"][..], &["keys", "revoke", "old"], &["store", "restore"]] {
        let mut abandoned = command(site.dir.path());
        abandoned.args(arguments).arg(&data_dir);
        let (code, said) = outcome(abandoned);
        assert!(code == 2 && said.contains("give that --database-url"), "{said}");
    }
    let (code, said) = outcome(copy(&site, &Postgres::new().await));
    assert!(code == 2 && said.contains("has moved to another database"), "{said}");

    let other = Site::on_sqlite().await;
    other.new_key(&["late"]);
    let data_dir = format!("--data-dir={}", other.data_dir().display());
    site.guard(&[&data_dir]).await.wait_for_log("is not in use").await;
    let (code, said) = outcome(copy(&other, site.postgres.as_ref().unwrap()));
    assert!(code == 2 && said.contains("its table keys has rows"), "{said}");
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs PostgreSQL"]
async fn a_copy_that_fails_or_is_killed_leaves_nothing_and_can_be_run_again() {
    let (site, postgres) = (used_site().await, Postgres::new().await);
    let guard = site.guard(&[]).await;
    let (code, said) = outcome(copy(&site, &postgres));
    assert!(code == 2 && said.contains("Stop the guard first"), "{said}");
    // What it has committed is then in the write-ahead log alone.
    assert_eq!(guard.submit(&xdr(tx([pay(11)]))).await.status, 200);
    guard.crash();

    let mut migrate = command(site.dir.path());
    migrate.args(["keys", "create", "a", "--database-url", &postgres.url]).output().unwrap();
    let target = postgres.connect().await.unwrap();
    let lose_rows = "DELETE FROM keys; DELETE FROM history; \
        CREATE FUNCTION lose() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END'; \
        CREATE TRIGGER lose BEFORE INSERT ON decisions FOR EACH ROW EXECUTE FUNCTION lose()";
    target.run(lose_rows).await;
    let (code, said) = outcome(copy(&site, &postgres));
    assert!(code == 2 && said.contains("decisions got 0 rows of 4"), "{said}");

    // The lock stops the copy just before its commit.
    target.run("DROP TRIGGER lose ON decisions; COMMIT; BEGIN; LOCK copies IN SHARE MODE").await;
    let mut doomed = copy(&site, &postgres).stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(doomed.stderr.take().unwrap()).lines();
    assert!(lines.any(|line| line.unwrap().ends_with("follow_ups")));
    doomed.kill().unwrap();
    doomed.wait().unwrap();
    target.run("COMMIT").await;

    // The server may still have carried out a commit that was on its way.
    assert_eq!(outcome(copy(&site, &postgres)).0, 0);
    assert_same_rows(&site, &postgres).await;
}
