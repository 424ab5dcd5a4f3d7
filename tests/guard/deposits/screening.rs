//! What is a deposit, and what is advised.

use stellar_xdr::{ClaimableBalanceId, PoolId, ScAddress, ScVal};

use super::*;

on_both_stores!(each_kind_of_movement_is_recorded_as_it_is, what_cannot_be_read_is_kept_and_passed);

async fn each_kind_of_movement_is_recorded_as_it_is(site: Site) {
    let balance =
        ScAddress::ClaimableBalance(ClaimableBalanceId::ClaimableBalanceIdTypeV0([5; 32].into()));
    let pool = ScAddress::LiquidityPool(PoolId([6; 32].into()));
    let from = |holder: &ScAddress| lumens(ScVal::Address(holder.clone()), account_value(OURS), 1);
    let coin = |name, holder, issuer| TokenEvent {
        hash: None,
        emitter: asset_contract(PASSPHRASE, asset(issuer)),
        topics: vec![
            symbol(name),
            account_value(holder),
            text_value(format!("COIN:{}", g(issuer))),
        ],
        data: 5_i128.into(),
    };
    let token = TokenEvent {
        hash: None,
        emitter: contract(9),
        topics: vec![symbol("mint"), account_value(OURS)],
        data: i128::MAX.into(),
    };
    let (stranger, scam, fake) = (json!(g(STRANGER)), json!(g(SCAM)), contract(8).to_string());
    let table = [
        (sent(STRANGER, OURS, 0), json!([stranger, "native", "0.0000000", null]), "forward"),
        (
            sent(SCAM, OURS, 350_000_000).with_memo(text_value("a\0b")),
            json!([scam, "native", "35.0000000", "a\0b"]),
            "reject listed",
        ),
        (from(&balance), json!([balance.to_string(), "native", "0.0000001", null]), "forward"),
        (from(&pool), json!([pool.to_string(), "native", "0.0000001", null]), "forward"),
        (
            coin("mint", OURS, 7),
            json!([g(7), format!("COIN:{}", g(7)), "0.0000005", null]),
            "forward",
        ),
        (
            coin("burn", STRANGER, OURS),
            json!([stranger, format!("COIN:{}", g(OURS)), "0.0000005", null]),
            "forward",
        ),
        (token, json!([null, contract(9).to_string(), i128::MAX.to_string(), null]), "forward"),
        (
            TokenEvent {
                emitter: contract(8),
                ..sent(STRANGER, OURS, 5).with_memo(ScVal::U64(7001))
            },
            json!([stranger, fake, "5", "7001"]),
            "reject counterfeit_asset",
        ),
    ];
    let chain = Chain::new();
    let others = [sent(OURS, OURS, 1), sent(OURS, STRANGER, 1), sent(SCAM, 9, 1), sent(9, OURS, 1)];
    chain.close(others);
    chain.ledgers().events.last_mut().unwrap()["inSuccessfulContractCall"] = false.into();
    let ledger = chain.close(table.iter().map(|(event, ..)| event.clone()));
    let (rpc, (receiver, [notify, secret])) = (chain.rpc().await, receiver().await);
    let guard = watcher(&site, &[&rpc], &[&notify, &secret]).await;

    let found = deposits(&site, &guard, ledger).await;
    let brief =
        |one: &Value| (json!([one["from"], one["asset"], one["amount"], one["memo"]]), advice(one));
    let expected = table.iter().map(|(_, fields, advice)| (fields.clone(), (*advice).to_owned()));
    assert_eq!(Vec::from_iter(found.iter().map(brief)), Vec::from_iter(expected));
    let event = chain.ledgers().events.last().unwrap().clone();
    for (field, of_event) in
        [("id", "id"), ("hash", "txHash"), ("ledger", "ledger"), ("time", "ledgerClosedAt")]
    {
        assert_eq!(found[7][field], event[of_event]);
    }
    assert_eq!(found[7]["findings"][0]["claimed_asset"], "native");
    assert_eq!(
        site.get(&guard, &format!("/api/deposits/{}", event["id"].as_str().unwrap())).await.json,
        found[7]
    );
    assert_eq!(guard.metric(r#"deposits_total{decision="reject"}"#).await, 2.0);

    eventually("both are notified", async || notifications(&receiver).len() == 2).await;
    for notification in notifications(&receiver) {
        assert_eq!(notification["type"], "deposit.flagged");
        assert!([&found[1], &found[7]].contains(&&notification["data"]));
        assert!(notification["text"].as_str().unwrap().starts_with("Do not credit this deposit."));
    }
}

async fn what_cannot_be_read_is_kept_and_passed(site: Site) {
    let chain = Chain::new();
    let no_amount = |to| TokenEvent { data: text_value("none"), ..sent(STRANGER, to, 0) };
    let ordinary = (1..=4).map(|stroops| sent(STRANGER, OURS, stroops));
    let ledger = chain.close([no_amount(9), no_amount(OURS)].into_iter().chain(ordinary));
    if let [.., first, second, third, _] = &mut chain.ledgers().events[..] {
        first["topic"][2] = "!".into();
        second["txHash"] = Value::Null;
        third["contractId"] = "C\0".into();
    }
    let rpc = chain.rpc().await;
    let guard = watcher(&site, &[&rpc], &[]).await;
    assert_eq!(amounts(&deposits(&site, &guard, ledger).await), [4]);

    let kept = site.records(&guard, "/api/unreadable-events").await;
    let as_sent = |one: &Value| one["event"].as_str().unwrap().parse::<Value>().unwrap();
    assert_eq!(Vec::from_iter(kept.iter().map(as_sent)), chain.ledgers().events[3..7]);
    assert_eq!(
        (&kept[0]["cause"], &kept[0]["ledger"]),
        (&json!("its data has no amount of zero or more"), &json!(ledger))
    );
    guard.wait_for_log("an event cannot be read").await;
    assert_eq!(guard.metric("unreadable_events_total").await, 4.0);
    assert!(
        reached(&site, &guard, ledger).await["warnings"].to_string().contains("could not be read")
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn while_the_directory_is_down_it_waits_or_checks_again_later() {
    for (policy, first) in [("default", "reject"), ("monitor", "annotate")] {
        let (site, chain, service) =
            (Site::on_sqlite().await, Chain::new(), Service::start().await);
        service.go_down();
        let (ledger, rpc) = (chain.close([sent(100, OURS, 1)]), chain.rpc().await);
        let (watch, from) = (g(OURS), FIRST_LEDGER.to_string());
        let flags =
            ["--rpc", &rpc.url, "--watch", &watch, "--watch-from", &from, "--policy", policy];
        let directory = ["--directory", &service.source, "--directory-mode=lookup"];
        let guard = site.spawn(&[&flags[..], &directory].concat()).await;
        if policy == "default" {
            guard.wait_for_log("has to wait: the directory cannot be consulted").await;
            assert_eq!(site.get(&guard, "/api/watcher").await.json["ledger"], Value::Null);
        } else {
            assert_eq!(advice(&deposits(&site, &guard, ledger).await[0]), "annotate unchecked");
        }
        service.recover();
        let deposit = async || deposits(&site, &guard, ledger).await.remove(0);
        eventually("it is checked", async || advice(&deposit().await).contains("listed")).await;
        assert_eq!(deposit().await["first_decision"], first);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_senders_trust_score_and_exception_apply() {
    let (site, chain) = (Site::on_sqlite().await, Chain::new());
    remember(
        &site.horizon,
        vec![
            Past { funder: SCAM, ..Past::of(7) },
            Past { funder: SCAM, ..Past::of(8) },
            Past::of(9),
        ],
    );
    let policy = site.dir.path().join("p.toml");
    let rule = "rule = [{ name = 't', check = 'low_trust', min_score = 4, action = 'reject' }]";
    let exception =
        format!("[[exception]]\naddress = '{}'\nreason = 'Known'\nexpires = 2099-01-01", g(8));
    std::fs::write(&policy, format!("{rule}\n{exception}")).unwrap();
    let (ledger, rpc) = (chain.close([7, 8, 9].map(|from| sent(from, OURS, 1))), chain.rpc().await);
    let guard = watcher(
        &site,
        &[&rpc],
        &["--horizon", &site.horizon.url, "--policy", policy.to_str().unwrap()],
    )
    .await;
    let found = deposits(&site, &guard, ledger).await;
    assert_eq!(
        Vec::from_iter(found.iter().map(advice)),
        ["reject low_trust", "forward", "forward"]
    );
    wait_for_warning(&site, &guard, "no `listed` rule of the policy covers the role `source`")
        .await;
}
