//! What the guard asks Horizon: memo flags, and who is behind an id.

use futures_util::future::join_all;
use serde_json::Value;
use stellar_xdr::*;

use crate::support::*;

const CUSTODIAN: u8 = 5;

fn flag(horizon: &Mock, account: u8, value: &'static str) {
    let path = format!("/accounts/{}/data/config.memo_required", g(account));
    answer_questions(horizon, move |asked| {
        (asked == path).then(|| json_response(200, &json!({"value": value})).into())
    });
}

fn claim(n: u8) -> OperationBody {
    let balance_id = ClaimableBalanceId::ClaimableBalanceIdTypeV0(Hash([n; 32]));
    OperationBody::ClaimClaimableBalance(ClaimClaimableBalanceOp { balance_id })
}

#[tokio::test]
async fn a_memo_flag_is_asked_for_once_however_many_want_it() {
    let (guard, horizon) = guarded(&[]).await;
    flag(&horizon, CUSTODIAN, "MQ==");
    let deposit = xdr(tx([pay(CUSTODIAN), pay(CUSTODIAN)]));
    for answer in join_all((0..20).map(|_| guard.submit(&deposit))).await {
        assert_eq!(answer.json["extras"]["guard"]["findings"][1]["check"], "memo_missing");
        assert!(answer.detail().contains("SEP-29"));
    }
    assert_eq!((questions(&horizon).len(), submitted(&horizon).len()), (1, 0));

    flag(&horizon, STRANGER, "MA==");
    assert_eq!(guard.findings(&xdr(tx([pay(STRANGER), pay(9)]))).await, NOTHING);
}

#[tokio::test]
async fn nothing_is_asked_that_cannot_change_the_decision() {
    let (guard, horizon) = guarded(&[]).await;
    for transaction in [
        with_memo("7", tx([pay(CUSTODIAN)])),
        tx([pay_in(muxed(CUSTODIAN), Asset::Native), pay(SENDER)]),
        tx([pay(SCAM)]),
        acting_as(SCAM, tx([pay(CUSTODIAN), claim(1)])),
        tx([invoke(transfer(SENDER, ScVal::Address(contract(9))), vec![])]),
    ] {
        guard.verdict(&xdr(transaction)).await;
    }
    assert_eq!(questions(&horizon), NOTHING);

    let policy =
        "rule = [{ name = 'm', check = 'memo_missing', action = 'reject', ask_horizon = false }]";
    let (guard, horizon) = guarded_with("p.toml", policy, &["--policy", "p.toml"]).await;
    guard.verdict(&xdr(tx([pay(CUSTODIAN), claim(1)]))).await;
    assert_eq!(questions(&horizon), NOTHING);
}

#[tokio::test]
async fn a_failed_question_is_never_clean_and_never_cached() {
    let faults: [fn() -> Reply; 6] = [
        || json_response(404, &json!({"message": "no route matched"})).into(),
        || response(404, &[], "No such backend").into(),
        || response(500, &[], "").into(),
        || response(200, &[], "<html>").into(),
        || Reply::HangUp,
        || Reply::Silence,
    ];
    join_all(faults.map(async |fault| {
        let (lenient, horizon) = guarded(&["--policy", "monitor"]).await;
        let strict = Guard::start(workplace(), &horizon.url, &["--policy", "exchange"]).await;
        answer_questions(&horizon, move |_| Some(fault()));
        join_all([clean(), xdr(tx([claim(1)]))].map(async |envelope| {
            let (warned, held) =
                tokio::join!(lenient.findings(&envelope), strict.submit(&envelope));
            assert_eq!((warned, held.status), (vec!["unchecked/annotate".to_owned()], 503));
        }))
        .await;
        assert!(submitted(&horizon).is_empty());
        horizon.script(|_| None);
        assert_eq!(strict.submit(&clean()).await.status, 200);
    }))
    .await;
}

#[tokio::test]
async fn the_last_of_horizons_rate_limit_is_kept_for_submissions() {
    let nearly_spent = [("x-ratelimit-limit", "100"), ("x-ratelimit-remaining", "1")];
    for (status, headers) in [(404, nearly_spent), (429, [("retry-after", "60"); 2])] {
        let (guard, horizon) = guarded(&[]).await;
        answer_questions(&horizon, move |_| Some(response(status, &headers, "{}").into()));
        guard.submit(&clean()).await;
        assert_eq!(guard.submit(&xdr(tx([pay(9)]))).await.status, 503);
        assert_eq!(guard.submit(&self_contained()).await.status, 200);
        assert_eq!(questions(&horizon).len(), 1);
    }
}

#[tokio::test]
async fn a_large_payout_leaves_questions_for_the_payments_after_it() {
    for (policy, payout_status) in [("monitor", 200), ("default", 503)] {
        let (guard, horizon) = guarded(&["--policy", policy]).await;
        let mut left = 101_u32;
        horizon.script(move |seen| {
            left -= 1;
            let mut answer = match seen.uri.path().contains(&g(CUSTODIAN)) {
                true => json_response(200, &json!({"value": "MQ=="})),
                false => horizon_error(404, "not_found"),
            };
            answer.headers_mut().insert("x-ratelimit-limit", 101.into());
            answer.headers_mut().insert("x-ratelimit-remaining", left.into());
            seen.is_about_the_ledger().then(|| answer.into())
        });
        assert_eq!(guard.submit(&xdr(tx((100..200).map(pay)))).await.status, payout_status);
        for payee in 10..15 {
            assert_eq!(
                guard.submit(&xdr(tx([pay(payee)]))).await.header("guard-decision"),
                "forward"
            );
        }
        let verdict = guard.verdict(&xdr(tx([pay(CUSTODIAN)]))).await;
        assert_eq!(verdict["findings"][0]["check"], "memo_missing");
    }
}

#[tokio::test]
async fn an_expired_answer_about_a_memo_serves_while_the_ledger_cannot_be_asked() {
    let (guard, horizon) = guarded(&["--directory-refresh=1s"]).await;
    flag(&horizon, CUSTODIAN, "MQ==");
    let statuses = async || {
        let answers = [STRANGER, CUSTODIAN].map(async |to| guard.submit(&xdr(tx([pay(to)]))).await);
        Vec::from_iter(join_all(answers).await.iter().map(|answer| answer.status))
    };
    assert_eq!(statuses().await, [200, 400]);

    horizon.forget();
    answer_questions(&horizon, |_| Some(response(500, &[], "").into()));
    eventually("both answers have expired", async || {
        assert_eq!(statuses().await, [200, 400]);
        let is_asked = |n| questions(&horizon).iter().any(|path| path.contains(&g(n)));
        is_asked(STRANGER) && is_asked(CUSTODIAN)
    })
    .await;
    assert_eq!(guard.submit(&xdr(tx([pay(9)]))).await.status, 503);
}

#[tokio::test]
async fn rpc_answers_for_a_whole_payout_and_horizon_when_rpc_cannot() {
    let rpc = rpc().await;
    let (guard, horizon) = guarded(&["--rpc", &rpc.url]).await;
    let name = String64("config.memo_required".try_into().unwrap());
    let entries = [(CUSTODIAN, b"1"), (100, b"0")].map(|(account, value)| {
        let entry = DataEntry {
            account_id: id(account),
            data_name: name.clone(),
            data_value: DataValue(value.try_into().unwrap()),
            ext: DataEntryExt::V0,
        };
        json!({"xdr": base64(LedgerEntryData::Data(entry).to_xdr(Limits::none()).unwrap())})
    });
    let found = json!({"id": 1, "result": {"entries": entries, "latestLedger": 7}});
    answer_calls(&rpc, || response(500, &[], "").into());
    guard.call(json!({"jsonrpc": "2.0", "id": 1, "method": "getEvents"})).await;
    rpc.forget();
    rpc.script(move |_| Some(json_response(200, &found).into()));
    for _ in 0..2 {
        let payout = xdr(tx((100..199).chain([CUSTODIAN]).map(pay)));
        assert_eq!(guard.findings(&payout).await, ["memo_missing/reject"]);
    }
    let asked = rpc.seen().into_iter().map(|seen| serde_json::from_slice(&seen.body).unwrap());
    let asked = Vec::<Value>::from_iter(asked.filter(|call: &Value| call["params"].is_object()));
    assert_eq!((asked.len(), questions(&horizon).len()), (1, 0));
    let keys = &asked[0]["params"]["keys"];
    let key = LedgerKey::Data(LedgerKeyData { account_id: id(CUSTODIAN), data_name: name });
    assert!(keys.as_array().unwrap().contains(&base64(key.to_xdr(Limits::none()).unwrap()).into()));

    rpc.script(|_| Some(json_response(200, &json!({"id": 1, "result": {}})).into()));
    flag(&horizon, 9, "MQ==");
    assert_eq!(guard.findings(&xdr(tx([pay(9)]))).await, ["memo_missing/reject"]);
}

#[tokio::test]
async fn the_parties_behind_an_id_are_screened() {
    let (guard, horizon) = guarded(&[]).await;
    let balance = format!("/claimable_balances/00000000{}", hex::encode([1; 32]));
    let pool = format!("/liquidity_pools/{}", hex::encode([2; 32]));
    answer_questions(&horizon, move |path| {
        let document = match path {
            _ if path == balance => json!({"asset": format!("A:{}", g(9)), "sponsor": g(SCAM)}),
            _ if path == pool => {
                json!({"reserves": [{"asset": "native"}, {"asset": format!("B:{}", g(SCAM))}]})
            }
            _ => return None,
        };
        Some(json_response(200, &document).into())
    });
    let deposit =
        LiquidityPoolDepositOp { liquidity_pool_id: PoolId(Hash([2; 32])), ..Default::default() };
    let envelope = xdr(tx([claim(1), OperationBody::LiquidityPoolDeposit(deposit), claim(3)]));
    let party =
        |n, role, operation: Value| json!({"address": g(n), "role": role, "operation": operation});
    let expected = [
        party(SENDER, "source", Value::Null),
        party(9, "issuer", 0.into()),
        party(SCAM, "other", 0.into()),
        party(SCAM, "issuer", 1.into()),
    ];
    assert_eq!(guard.verdict(&envelope).await["parties"], json!(expected));
    assert_eq!(guard.findings(&envelope).await, ["listed/annotate"; 2]);
    assert_eq!(questions(&horizon).iter().filter(|path| !path.ends_with("03")).count(), 2);
}

#[tokio::test]
async fn a_slow_horizon_leaves_time_to_look_up_what_it_revealed() {
    let service = Service::start().await;
    let flags = ["--directory", &service.source, "--directory-mode=lookup", "--policy=monitor"];
    let (guard, horizon) = guarded(&flags).await;
    let balance = json!({"asset": format!("A:{}", g(SCAM))});
    answer_questions(&horizon, move |path| {
        Some(if path.starts_with("/accounts") {
            Reply::Silence
        } else {
            json_response(200, &balance).into()
        })
    });
    let envelope = xdr(tx((10..30).map(pay).chain([claim(1)])));
    assert!(guard.findings(&envelope).await.contains(&"listed/annotate".to_owned()));
}

#[tokio::test(flavor = "multi_thread")]
async fn check_asks_only_when_given_a_horizon() {
    let (horizon, dir) = (horizon().await, workplace());
    flag(&horizon, STRANGER, "MQ==");
    let run = |flags: &[&str]| {
        command(dir.path()).args(["check", &clean()]).args(flags).output().unwrap()
    };
    assert_eq!(run(&[]).status.code(), Some(0));
    let asked = run(&["--horizon", &horizon.url]);
    assert_eq!(asked.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&asked.stdout).contains(&hash_of(&clean())));
    assert!(posts(&horizon).is_empty());
}

#[tokio::test]
async fn the_start_says_how_many_new_payees_the_rate_limit_allows() {
    let horizon = horizon().await;
    horizon.script(|_| {
        let limit = [("limit", "100"), ("remaining", "98"), ("reset", "2")];
        let mut root = json_response(200, &json!({"network_passphrase": PASSPHRASE}));
        for (name, value) in limit {
            let name: http::HeaderName = format!("x-ratelimit-{name}").parse().unwrap();
            root.headers_mut().insert(name, value.parse().unwrap());
        }
        Some(root.into())
    });
    let guard = Guard::start(workplace(), &horizon.url, &[]).await;
    guard.wait_for_log("allows 50 new payees at once, and then 60 a minute").await;
}
