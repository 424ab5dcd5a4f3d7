//! What a transaction does, and the checks that need no list, with Horizon's part in them.

use std::sync::{Arc, Mutex};

use stellar_xdr::{Asset, SignerKey};

use crate::support::*;

/// Horizon gives whatever the returned value holds for the sender.
fn sender_on(horizon: &Mock, account: Value) -> Arc<Mutex<Value>> {
    let (account, path) = (Arc::new(Mutex::new(account)), format!("/accounts/{}", g(SENDER)));
    let shared = Arc::clone(&account);
    answer_questions(horizon, move |asked| {
        (asked == path).then(|| json_response(200, &shared.lock().unwrap()).into())
    });
    account
}

fn signed_for_by(keys: &[String], threshold: u8) -> Value {
    json!({
        "signers": Vec::from_iter(keys.iter().map(|key| json!({"key": key, "weight": 1}))),
        "thresholds": {"low_threshold": 0, "med_threshold": threshold, "high_threshold": threshold},
    })
}

#[tokio::test]
async fn a_check_says_who_pays_whom_and_a_submission_does_not() {
    let list = format!("{} Case 9", g(STRANGER));
    let (guard, _horizon) = guarded_with("ours.txt", &list, &["--list", "personal=ours.txt"]).await;
    let payments = [EXCHANGE, STRANGER, SCAM].map(|to| pay_stroops(plain(to), Asset::Native, UNIT));
    let envelope = xdr(with_memo("7001", tx(payments)));
    let verdict = guard.verdict(&envelope).await;
    // Neither a private name nor a scam's stands in for the address.
    let sentences = ["Bourse".to_owned(), g(STRANGER), g(SCAM)]
        .map(|payee| format!("GAAQCAIB…AEAQDZ7H pays 1 XLM to {payee}, memo 7001."));
    assert_eq!(column(verdict["effects"].as_array().unwrap(), "message"), json!(sentences));
    assert_eq!(
        verdict["outflows"],
        json!([{"account": g(SENDER), "asset": "native", "amount": "3.0000000", "bound": "exact"}])
    );
    let told = guard.submit(&envelope).await.json["extras"]["guard"].take();
    assert_eq!(Vec::from_iter(told.as_object().unwrap().keys()), ["decision", "findings", "hash"]);
}

#[tokio::test]
async fn a_lockout_is_judged_by_the_signers_of_the_moment() {
    let (guard, horizon) = guarded(&[]).await;
    let account = sender_on(&horizon, signed_for_by(&[g(SENDER)], 0));
    let retire = xdr(tx([master_weight(0)]));
    assert_eq!(guard.findings(&retire).await, ["lockout/reject", "control_change/annotate"]);

    let hash = SignerKey::HashX([7; 32].into()).to_string();
    *account.lock().unwrap() = signed_for_by(&[g(SENDER), hash.clone()], 0);
    let findings = guard.verdict(&retire).await["findings"].take();
    assert_eq!(column(findings.as_array().unwrap(), "check"), json!(["control_change"]));
    assert!(
        findings[0]["message"].as_str().unwrap().contains(&format!("only {hash} can act alone"))
    );

    *account.lock().unwrap() = signed_for_by(&[g(SENDER), g(STRANGER)], 2);
    assert_eq!(guard.findings(&xdr(tx([signer(STRANGER, 0)]))).await, ["lockout/reject"]);
    assert_eq!(guard.findings(&xdr(tx([signer(STRANGER, 1)]))).await, NOTHING);
    assert_eq!(questions(&horizon).len(), 4, "one for each transaction, however many rules ask");
}

#[tokio::test]
async fn one_exception_lets_an_issuer_be_locked_on_purpose() {
    let site = Site::on_sqlite().await;
    let guard = site.guard(&[]).await;
    let lock = xdr(tx([master_weight(0)]));
    let refusal = guard.submit(&lock).await;
    assert!(refusal.detail().contains("an exception from the rule `lockout`"), "{refusal:?}");

    let exception = json!({"rules": ["lockout"], "reason": "Fixing the supply"});
    site.put(&guard, &format!("/api/exceptions/{}", g(SENDER)), exception).await;
    assert_eq!(guard.submit(&lock).await.status, 200);
}

#[tokio::test]
async fn a_policy_that_enforces_waits_for_an_answer_about_signers() {
    for (policy, status) in [("default", 503), ("wallet", 503), ("monitor", 200)] {
        let (guard, horizon) = guarded(&["--policy", policy]).await;
        sender_on(&horizon, json!({"status": "some other JSON"}));
        let answer = guard.submit(&xdr(tx([signer(STRANGER, 0)]))).await;
        assert_eq!(
            (answer.status, submitted(&horizon).len()),
            (status, usize::from(status == 200))
        );
        assert_eq!(answer.json["guard"]["findings"][0]["check"] == "unchecked", status == 200);
    }
}

#[tokio::test]
async fn an_issuers_home_domain_is_asked_for_once() {
    let dir = workplace();
    let policy = "rule = [{ name = 'd', check = 'blocked_domain', action = 'reject' }]";
    std::fs::write(dir.path().join("p.toml"), policy).unwrap();
    std::fs::write(dir.path().join("domains.txt"), "evil.example").unwrap();
    let horizon = horizon().await;
    answer_questions(&horizon, |path| {
        let home = |n, domain| json!({"account_id": g(n), "home_domain": domain});
        let issuers =
            [(5, home(5, "WWW.evil.example")), (6, home(6, "good.example")), (7, json!({}))];
        let (_, account) = issuers.into_iter().find(|(n, _)| path.ends_with(&g(*n)))?;
        Some(json_response(200, &account).into())
    });
    let flags = ["--policy", "p.toml", "--blocked-domains", "domains.txt"];
    let guard = Guard::start(dir, &horizon.url, &flags).await.ready().await;
    for (issuer, expected) in [
        (5, &["blocked_domain/reject"][..]),
        (5, &["blocked_domain/reject"]),
        (6, &[]),
        (7, &["unchecked/annotate"]),
        (8, &[]),
    ] {
        assert_eq!(guard.findings(&xdr(tx([trust(issuer, 1)]))).await, expected, "{issuer}");
    }
    assert_eq!(questions(&horizon).len(), 4);
}

#[tokio::test]
async fn ordinary_transactions_ask_nothing_new() {
    let flags = ["--policy", "treasury", "--blocked-domains", "domains.txt"];
    let (guard, horizon) = guarded_with("domains.txt", "evil.example", &flags).await;
    for operation in [
        pay_in(plain(STRANGER), asset(5)),
        offer(5, 1),
        trust(5, 0),
        bump_sequence(9),
        options(|op| op.set_flags = Some(1)),
    ] {
        assert_eq!(guard.findings(&xdr(with_memo("7", tx([operation])))).await, NOTHING);
    }
    assert_eq!(questions(&horizon), NOTHING);
}
