//! A policy for each key.

use std::fs;

use http::Method;

use super::*;

on_both_stores!(every_forward_counts_and_each_keys_policy_decides_what_is_enforced);

/// The flag for a client policy of the default rules and these.
fn client_policy(site: &Site, name: &str, rules: &[&str]) -> String {
    policy(site, rules);
    let path = site.dir.path().join(format!("{name}.toml"));
    fs::rename(site.dir.path().join("policy.toml"), &path).unwrap();
    format!("--client-policy={name}={}", path.display())
}

#[tokio::test]
async fn each_key_is_judged_by_its_policy_on_every_route_and_in_a_replay() {
    let (site, rpc) = (Site::on_sqlite().await, rpc().await);
    let flags = ["--require-key", "--client-policy=watching=monitor", "--rpc", &rpc.url];
    let [strict, lenient, lost] =
        [&["a"][..], &["b", "--policy=watching"], &["c", "--policy=monitor"]]
            .map(|flags| site.new_key(flags));
    let guard = site.guard(&flags).await;
    for (key, decision) in [(&strict, "reject"), (&lenient, "annotate")] {
        let post = |path, body| send(guard.request(Method::POST, path).bearer_auth(key).body(body));
        assert_eq!(post("/guard/check", form(&blocked())).await.json["decision"], decision);
        for answer in [
            post("/transactions", form(&blocked())).await,
            post("/rpc", send_transaction(1, &blocked()).to_string()).await,
        ] {
            assert_eq!(answer.header("guard-decision"), decision);
        }
    }
    let refusal = guard.submit_as(&lost, &clean()).await;
    assert_eq!(
        (refusal.status, &refusal.json["type"]),
        (403, &json!("urn:horizon-guard:unknown_policy"))
    );
    let status = site.get(&guard, "/api/status").await.json;
    assert_eq!(
        status["warnings"],
        json!(["the key c is refused, since no --client-policy is named monitor"])
    );

    let records = site.records(&guard, "/api/decisions").await;
    assert_eq!(column(&records, "client_policy"), json!([null, null, "watching", "watching"]));
    let version = records[2]["policy_version"].as_str().unwrap();
    assert_eq!(status["client_policies"]["watching"]["version"], version);
    assert_eq!(
        site.get(&guard, &format!("/api/policies/{version}")).await.text,
        include_str!("../../../policies/monitor.toml")
    );

    assert!(site.stdout(&["replay", flags[1]]).contains(": 0 would change"));
    assert!(
        site.stdout(&["replay", "--client-policy=watching=default"])
            .contains("2  annotate → reject")
    );
    let undefined = site.run(&["replay"]);
    assert!(
        String::from_utf8_lossy(&undefined.stdout).contains("give --client-policy watching=FILE")
    );
    assert_eq!(undefined.status.code(), Some(2));
    for (under, code) in [(&[][..], 1), (&["--under=watching"], 0), (&["--under=monitor"], 2)] {
        assert_eq!(
            site.run(&[&["check", flags[1], &blocked()], under].concat()).status.code(),
            Some(code)
        );
    }
}

async fn every_forward_counts_and_each_keys_policy_decides_what_is_enforced(site: Site) {
    let limited = client_policy(&site, "limited", &[&format!("{DAILY}\napprovals = 1")]);
    let guards =
        [site.guard(&["--require-key", &limited]).await, site.guard(&["--require-key"]).await];
    let (payouts, other) =
        (site.new_key(&["payouts", "--policy=limited"]), site.new_key(&["other"]));
    for (guard, key, xlm, status) in [
        (0, &other, 40, 200),
        (1, &other, 40, 200),
        (1, &payouts, 1, 403),
        (0, &payouts, 20, 200),
        (0, &other, 500, 200),
    ] {
        assert_eq!(guards[guard].submit_as(key, &spend(xlm)).await.status, status, "{xlm}");
    }
    let held = guards[0].submit_as(&payouts, &spend(1)).await.json;
    let requests = site.records(&guards[0], "/api/approvals").await;
    assert_eq!(column(&requests, "id"), json!([held["extras"]["guard"]["approval"]["id"]]));
    assert_eq!(used(&site, &guards[0]).await, 600.0);
    assert_eq!(
        site.get(&guards[0], "/api/limits").await.json["_embedded"]["records"][0]["policy"],
        "limited"
    );

    let id = requests[0]["id"].as_str().unwrap();
    site.api(
        &guards[0],
        Method::POST,
        &format!("/api/approvals/{id}/approve"),
        json!({"reason": "Payroll"}),
    )
    .await;
    let [vote] = &*site.records(&guards[0], "/api/changes?kind=vote").await else { panic!() };
    assert_eq!(
        json!(["approval", "approves", "by", "reason"].map(|field| &vote[field])),
        json!([id, true, "ops", "Payroll"])
    );
    // Paid under the other policy, it must not be paid again by its approval.
    assert_eq!(guards[0].submit_as(&other, &spend(1)).await.status, 200);
    assert_eq!(guards[0].submit_as(&payouts, &spend(1)).await.status, 400);

    client_policy(&site, "limited", &[&DAILY.replace("100", "1000").replace("24h", "48h")]);
    guards[0].wait_for_log("reloaded the policy").await;
    assert_eq!(guards[0].submit_as(&payouts, &spend(400)).await.status, 400);
    assert_eq!(guards[0].submit_as(&payouts, &spend(399)).await.status, 200);
}

#[tokio::test]
async fn a_rule_that_names_an_account_binds_it_under_every_key() {
    let site = Site::on_sqlite().await;
    let named = |rule: &str| format!("{rule}\naccounts = ['{}']", g(SENDER));
    // Its rule of the same name, and its exception, loosen nothing of the other policy.
    let loose = format!(
        "check = 'limit'\nasset = 'COIN:{}'\nmax = 9000\n[[exception]]\naddress = '{}'\n\
         rules = ['rule-0']\nreason = 'x'\nexpires = 2999-01-01",
        g(9),
        g(SENDER)
    );
    let wallets = client_policy(&site, "wallets", &[&loose]);
    let rules = [
        DAILY,
        "check = 'limit'\nasset = 'other'\nmax = 0",
        "check = 'operation_not_allowed'\nallow = ['payment']",
    ]
    .map(named);
    let main = policy(&site, &rules.each_ref().map(String::as_str));
    let guard = site.guard(&[&main, &wallets, "--require-key"]).await;
    let key = site.new_key(&["app", "--policy=wallets"]);
    for (transaction, status) in [
        (payout(STRANGER, 60), 200),
        (payout(STRANGER, 41), 400),
        (tx([pay_in(plain(STRANGER), asset(9))]), 400),
        (tx([trust(9, 1)]), 400),
        (acting_as(8, payout(STRANGER, 500)), 200),
    ] {
        let answer = guard.submit_as(&key, &xdr(transaction)).await;
        assert_eq!(answer.status, status, "{answer:?}");
    }

    policy(&site, &[&named("check = 'payee_not_allowed'\ntags = ['ok']")]);
    guard.wait_for_log("reloaded the policy").await;
    assert_eq!(guard.submit_as(&key, &spend(1)).await.status, 400);
    assert_eq!(guard.submit_as(&key, &xdr(tx([trust(9, 1)]))).await.status, 200);
}

#[tokio::test]
async fn a_lists_tag_blocks_under_a_policy_that_does_not_name_it() {
    let site = Site::on_sqlite().await;
    fs::write(site.dir.path().join("l.txt"), g(STRANGER)).unwrap();
    let list = format!("--list=phishing={}", site.dir.path().join("l.txt").display());
    let naming = policy(&site, &["check = 'listed'\ntags = ['phishing']"]);
    let guard =
        site.guard(&[&naming, &list, "--require-key", "--client-policy=plain=default"]).await;
    assert_eq!(
        guard.submit_as(&site.new_key(&["a", "--policy=plain"]), &clean()).await.status,
        400
    );
    guard.wait_for_log("only some policies name the tag `phishing`").await;
}

#[tokio::test]
async fn a_client_policy_that_cannot_hold_is_refused() {
    let site = Site::on_sqlite().await;
    let (limited, serve) = (
        client_policy(&site, "a", &[DAILY]),
        ["serve", "--require-key", "--horizon", &site.horizon.url],
    );
    for (arguments, cause) in [
        ([&serve[..], &[&limited, "--decision-log=off"]].concat(), "needs --decision-log durable"),
        ([&serve[..], &[&limited, "--client-policy=a=wallet"]].concat(), "defines `a` twice"),
        ([&serve[..], &["--client-policy=wallet.toml"]].concat(), "write NAME=FILE"),
        (vec!["keys", "create", "a", "--policy=wallet.toml"], "the NAME of a --client-policy"),
        (vec!["keys", "create", "a", "--policy=a", "--role=viewer"], "cannot submit"),
    ] {
        let said = String::from_utf8(site.run(&arguments).stderr).unwrap();
        assert!(said.contains(cause), "{said}");
    }
}
