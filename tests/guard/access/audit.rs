//! Who did what, and who tried to get in.

use super::*;

on_both_stores!(keys_exports_and_freezes_are_in_the_history, the_list_of_keys_shows_their_last_use);

async fn keys_exports_and_freezes_are_in_the_history(site: Site) {
    let guard = site.guard(&[]).await;
    let (viewer, freeze) =
        (site.new_key(&["ann", "--role=viewer"]), format!("/api/freeze/{}", g(9)));
    site.block(&guard, 9).await;
    site.upload(&guard, "cases?tag=malicious", g(8)).await;
    for path in
        [&format!("decisions?format=csv&search={viewer}"), "deposits?format=xlsx", "lists/cases"]
    {
        for method in [Method::HEAD, Method::GET] {
            assert_eq!(ask_as(&guard, &viewer, method, &format!("/api/{path}")).await.status, 200);
        }
    }
    assert_eq!(ask_as(&guard, &viewer, Method::GET, "/api/decisions?format=pdf").await.status, 400);
    site.put(&guard, &freeze, json!({"reason": format!("hg_7 has leaked {viewer}.")})).await;
    site.put(&guard, &freeze, json!({"reason": "A second order"})).await;
    site.stdout(&["unfreeze", &g(9)]);
    site.stdout(&["decisions", "--format=jsonl", "--since=2026-01-01"]);
    site.stdout(&["decisions"]);
    site.stdout(&["keys", "revoke", "ann"]);

    let brief = |one: &Value| {
        let by = if one["by"].to_string().contains("(by command)") {
            json!("command")
        } else {
            one["by"].clone()
        };
        let fields = ["kind", "name", "role", "query", "reason"].map(|field| &one[field]);
        let withdrawn = json!((one["withdrawn"] == true).then_some("withdrawn"));
        let words = fields.into_iter().chain([&withdrawn, &by]).filter(|value| !value.is_null());
        Vec::from_iter(words.map(Value::to_string)).join(" ").replace('"', "")
    };
    let history =
        Vec::from_iter(site.records(&guard, "/api/changes?limit=3").await.iter().map(brief));
    let expected = [
        "key ann viewer command",
        "key ops admin command",
        "entry  ops",
        "list cases ops",
        "export decisions format=csv&search=hg_… ann",
        "export deposits format=xlsx ann",
        "export lists/cases  ann",
        "freeze hg_7 has leaked hg_…. ops",
        "freeze A second order ops",
        "freeze withdrawn command",
        "export decisions format=jsonl&since=2026-01-01T00%3A00%3A00Z command",
        "key ann viewer withdrawn command",
    ];
    assert_eq!(history, expected);
    for (query, kinds) in [
        ("kind=key&order=desc&limit=1".to_owned(), json!(vec!["key"; 3])),
        ("kind=list".to_owned(), json!(["list"])),
        ("kind=exception".to_owned(), json!([])),
        (format!("address={}", g(9)), json!(["entry"])),
        (format!("kind=freeze&address={}", g(9)), json!(vec!["freeze"; 3])),
    ] {
        assert_eq!(
            column(&site.records(&guard, &format!("/api/changes?{query}")).await, "kind"),
            kinds
        );
    }
    assert_eq!(site.get(&guard, "/api/changes?kind=keys").await.status, 400);

    // The API sends no export that it cannot record. A command does, and says so.
    site.sql("ALTER TABLE history RENAME TO gone").await;
    assert_eq!(site.get(&guard, "/api/decisions?format=csv").await.status, 503);
    let output = site.run(&["decisions", "--format=csv"]);
    assert!(
        output.stdout.starts_with(b"time,")
            || output.stdout.starts_with("\u{feff}time,".as_bytes())
    );
    assert!(String::from_utf8_lossy(&output.stderr).contains("not in the change history"));
}

async fn the_list_of_keys_shows_their_last_use(site: Site) {
    let mut guard = site.guard(&["--require-key", "--client-policy=wallets=wallet"]).await;
    let (app, ann) = (
        site.new_key(&["app", "--policy=wallets"]),
        site.new_key(&["ann", "--role=viewer", "--expires=1h"]),
    );
    site.new_key(&["idle"]);
    let rows = || {
        let cell =
            |cell: &str| if cell.ends_with('Z') { "TIME".to_owned() } else { cell.to_owned() };
        let row = |line: &str| Vec::from_iter(line.split_whitespace().map(cell)).join(" ");
        Vec::from_iter(site.stdout(&["keys", "list"]).lines().map(row))
    };
    get_as(&guard, &app, "/ledgers").await;
    ask_as(&guard, &ann, Method::GET, "/api/status").await;
    let expected = [
        "NAME ROLE CREATED EXPIRES LAST-USED POLICY REVOKED",
        "app client TIME - TIME wallets -",
        "ann viewer TIME TIME TIME - -",
        "idle client TIME - - - -",
    ];
    eventually("the uses are saved", async || rows() == expected).await;

    let latest = async || site.database().await.number("SELECT MAX(used_at) FROM keys").await;
    let before = latest().await;
    get_as(&guard, &app, "/ledgers").await;
    guard.terminate();
    assert!(guard.exit_status().await.success() && latest().await > before);
}

#[tokio::test]
async fn failed_sign_ins_are_counted_and_logged_without_their_keys() {
    let site = Site::on_sqlite().await;
    let guard = site.guard(&["--require-key", "--trusted-proxy=127.0.0.1"]).await;
    let (old, good) = (site.new_key(&["ann", "--admin"]), site.new_key(&["payouts"]));
    site.stdout(&["keys", "revoke", "ann"]);
    for key in [&old, &good, &forged()] {
        let request = guard.admin_request(Method::GET, "/api/status").bearer_auth(key);
        send(request.header("x-forwarded-for", "192.0.2.1")).await;
    }
    for _ in 0..20 {
        guard.get("/ledgers").await;
    }
    assert_eq!(guard.submit_as(&good, &clean()).await.status, 200);

    for (labels, count) in [
        (r#"cause="revoked",listener="admin""#, 1.0),
        (r#"cause="role",listener="admin""#, 1.0),
        (r#"cause="unknown",listener="admin""#, 1.0),
        (r#"cause="missing",listener="public""#, 20.0),
        (r#"cause="unknown",listener="public""#, 0.0),
    ] {
        assert_eq!(guard.metric(&format!("failed_sign_ins_total{{{labels}}}")).await, count);
    }
    let lines = guard.logged("a sign-in failed");
    assert_eq!(column(&lines[..3], "key"), json!(["ann", "payouts", null]));
    assert_eq!(column(&lines[..3], "client"), json!(vec!["192.0.2.1"; 3]));
    assert_eq!(column(&lines[3..], "count"), json!([1, 2, 3, 4, 8, 16]));
    assert!(!guard.log().contains("hg_"));
}
