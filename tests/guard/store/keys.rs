//! API keys.

use http::Method;

use crate::support::*;

on_both_stores!(only_a_live_admin_key_opens_the_api);

async fn only_a_live_admin_key_opens_the_api(site: Site) {
    let guards = [site.guard(&[]).await, site.guard(&[]).await];
    let statuses = async |key: &str| {
        let ask = |guard: &Guard| {
            send(guard.admin_request(Method::GET, "/api/entries").header("x-api-key", key))
        };
        [ask(&guards[0]).await.status, ask(&guards[1]).await.status]
    };
    let (admin, client) = (site.new_key(&["ann", "--admin"]), site.new_key(&["wallet"]));
    let forged = format!("hg_{}", "0".repeat(64));
    for (key, status) in [(&*admin, 200), (&client, 403), (&forged, 401), ("", 401)] {
        assert_eq!(statuses(key).await, [status; 2]);
    }
    assert_eq!(site.run(&["keys", "create", "ann"]).status.code(), Some(2));
    site.stdout(&["keys", "revoke", "ann"]);
    assert_eq!(statuses(&admin).await, [401; 2]);
    assert_eq!(site.run(&["keys", "revoke", "ann"]).status.code(), Some(2));

    assert_eq!(statuses(&site.new_key(&["ann", "--admin"])).await, [200; 2]);
    let list = site.stdout(&["keys", "list"]);
    let is_live: Vec<_> = list.lines().skip(1).map(|line| line.ends_with('-')).collect();
    assert_eq!(is_live, [false, true, true], "{list}");
    let shown = [list, guards[0].log(), guards[0].admin("/metrics").await.text].concat();
    assert!(!shown.contains(&admin));
    assert!(!shown.contains("s3cret"));
}

#[test]
fn a_command_that_only_reads_creates_no_store() {
    let dir = workplace();
    for arguments in [&["keys", "list"][..], &["keys", "revoke", "a"], &["decisions"], &["replay"]]
    {
        let output = command(dir.path()).args(arguments).output().unwrap();
        assert!(
            String::from_utf8_lossy(&output.stderr).contains("does not exist"),
            "{arguments:?}"
        );
        assert_eq!((output.status.code(), dir.path().read_dir().unwrap().count()), (Some(2), 1));
    }
}

#[test]
fn a_stray_variable_makes_no_admin_key() {
    let dir = workplace();
    let create = |value| {
        let mut create = command(dir.path());
        create.args(["keys", "create", "a"]).env("HORIZON_GUARD_ADMIN", value).output().unwrap()
    };
    let stray = create("http://127.0.0.1:8801");
    assert_eq!((stray.status.code(), stray.stdout.len()), (Some(2), 0));
    assert!(String::from_utf8_lossy(&create("").stderr).contains("Added a client key"));
}
