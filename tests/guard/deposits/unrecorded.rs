//! Funds that leave a watched account around the guard.

use stellar_xdr::{Asset::Native, ClaimableBalanceId, ScAddress, ScVal, Transaction};

use super::*;

const UNLIMITED: u8 = 11;

fn payout(sequence: i64) -> Transaction {
    let payment = with_memo(&sequence.to_string(), tx([pay_stroops(plain(STRANGER), Native, 1)]));
    Transaction { source_account: plain(OURS), seq_num: sequence.into(), ..payment }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn only_what_the_guard_did_not_clear_is_reported() {
    let (site, chain) = (Site::on_sqlite().await, Chain::new());
    let rpc = chain.rpc().await;
    let (receiver, [notify, secret]) = receiver().await;
    let limit = format!(
        "[[rule]]\nname = 'a'\ncheck = 'limit'\naccounts = ['{}']\nasset = 'native'\nmax = 9\naction = 'reject'",
        g(OURS)
    );
    let file = site.dir.path().join("policy.toml");
    std::fs::write(&file, limit).unwrap();
    let flags = [format!("--policy={}", file.display()), format!("--watch={}", g(UNLIMITED))];
    let guard = watcher(&site, &[&rpc], &[&notify, &secret, &flags[0], &flags[1]]).await;

    let [cleared, wrapped_later, refused, around] = [1, 2, 3, 4].map(|n| xdr(payout(n)));
    let cleared_bump = xdr(fee_bump(9, payout(5)));
    let later_bump = xdr(fee_bump(9, payout(2)));
    let known = later_bump.clone();
    let unwelcome = refused.clone();
    rpc.script(move |seen| {
        let call: Value = serde_json::from_slice(&seen.body).unwrap();
        let result = match &call["params"] {
            params if params["hash"] == hash_of(&known) => json!({"envelopeXdr": known}),
            params if params["transaction"] == unwelcome => json!({"status": "ERROR"}),
            _ => return None,
        };
        Some(json_response(200, &json!({"id": call["id"], "result": result})).into())
    });
    for envelope in [&cleared, &wrapped_later, &refused, &cleared_bump] {
        guard.call(send_transaction(1, envelope)).await;
    }
    assert_eq!(site.records(&guard, "/api/decisions").await[2]["outcome"], "failed");

    let balance =
        ScAddress::ClaimableBalance(ClaimableBalanceId::ClaimableBalanceIdTypeV0([7; 32].into()));
    let mut events = Vec::from_iter(
        [&cleared, &cleared_bump, &later_bump, &refused, &around, &around]
            .map(|envelope| sent(OURS, STRANGER, 1).in_transaction(hash_of(envelope))),
    );
    events.extend([
        lumens(account_value(OURS), ScVal::Address(balance), 5),
        sent(OURS, STRANGER, 0),
        sent(UNLIMITED, STRANGER, 1),
        TokenEvent { emitter: contract(8), ..sent(OURS, STRANGER, 1) },
    ]);
    reached(&site, &guard, chain.close(events)).await;
    eventually("all are told", async || notifications(&receiver).len() == 3).await;
    assert_eq!(guard.metric("unrecorded_payments_total").await, 3.0);
    let told = notifications(&receiver);
    assert_eq!(column(&told, "type"), json!(vec!["payment.unrecorded"; 3]));
    let data = |hash: String| {
        told.iter().map(|one| &one["data"]).find(|data| data["hash"] == hash).unwrap()
    };
    assert_eq!(data(hash_of(&refused))["account"], g(OURS));
    let transfers = data(hash_of(&around))["transfers"].as_array().unwrap();
    assert_eq!(
        (column(transfers, "amount"), &transfers[0]["to"]),
        (json!(vec!["0.0000001"; 2]), &json!(g(STRANGER)))
    );
    assert!(told.iter().any(|one| one["text"].as_str().unwrap().contains("0.0000005 XLM to B")));
}
