//! Who paid whom, as the decision log tells it.

use std::{collections::HashMap, fs};

use stellar_xdr::{InvokeContractArgs, OperationBody};

use crate::support::*;

on_both_stores!(a_record_keeps_the_assets_that_were_known, the_csv_has_one_line_for_a_payout);

async fn a_record_keeps_the_assets_that_were_known(site: Site) {
    let coin = format!("COIN:{}", g(5));
    let policy = site.dir.path().join("ours.toml");
    let rule = format!(
        "{{ name = 'a', check = 'counterfeit_asset', assets = ['{coin}'], action = 'annotate' }}"
    );
    fs::write(&policy, format!("rule = [{rule}]")).unwrap();
    let pool = json!({"reserves": [{"asset": "native"}, {"asset": coin}]});
    answer_questions(&site.horizon, move |_| Some(json_response(200, &pool).into()));
    let by_contract = InvokeContractArgs {
        contract_address: asset_contract(PASSPHRASE, asset(5)),
        ..pay_token(7, account_value(STRANGER), 3)
    };
    let envelopes = [xdr(tx([deposit(9, 1, 2)])), xdr(tx([invoke(by_contract, vec![])]))];
    let guard = site.guard(&["--policy", policy.to_str().unwrap()]).await;
    for envelope in &envelopes {
        guard.submit(envelope).await;
    }

    let row = |asset, amount| json!({"account": g(SENDER), "asset": asset, "amount": amount, "bound": "at_most"});
    let expected =
        json!([[row("native", "0.0000001"), row(&coin, "0.0000002")], [row(&coin, "0.0000003")]]);
    assert_eq!(column(&site.records(&guard, "/api/decisions").await, "outflows"), expected);
    // The command has neither the policy nor a Horizon.
    let lines = site.stdout(&["decisions", "--format", "jsonl"]);
    let records = Vec::from_iter(lines.lines().map(|line| line.parse().unwrap()));
    assert_eq!(column(&records, "outflows"), expected);
}

async fn the_csv_has_one_line_for_a_payout(site: Site) {
    let guard = site.guard(&[]).await;
    let payout = [pay(STRANGER), pay(STRANGER), pay_in(muxed(EXCHANGE), asset(SCAM))];
    for transaction in [
        with_memo("=1+1", tx([pay(STRANGER), pay(5)])),
        with_memo("June", tx(payout)),
        tx([OperationBody::AccountMerge(plain(STRANGER))]),
        tx([pay(SENDER), trust(SCAM, 1), trust(SCAM, 1)]),
    ] {
        guard.submit(&xdr(transaction)).await;
    }
    let table = site.get(&guard, "/api/decisions?format=csv").await.text;
    assert!(table.lines().next().unwrap().ends_with(
        ",envelope_xdr,sender,payee,amount,asset,memo,client_key,client_policy,request_id"
    ));
    let shortened = (1..=5).fold(table, |text, n| text.replace(&g(n), &format!("#{n}")));
    let cells = |row: csv::Result<HashMap<String, String>>| {
        let row = row.unwrap();
        ["sender", "payee", "amount", "asset", "memo"].map(|name| row[name].clone())
    };
    assert_eq!(
        Vec::from_iter(csv::Reader::from_reader(shortened.as_bytes()).deserialize().map(cells)),
        [
            ["#1", "#2; #5", "0.0000002", "native", "'=1+1"],
            ["#1; #1", "#2; #4", "0.0000002; 0.0000001", "native; COIN:#3", "June; 7"],
            ["#1", "#2", "", "native", ""],
            ["", "", "", "", ""],
        ]
    );
    let report = site.stdout(&["decisions", "--limit", "1"]);
    assert!(
        report.contains("    GAAQCAIB…AEAQDZ7H trusts COIN (issued by GABQGAYD…AMBQHGPC). (×2)\n"),
        "{report}"
    );
    assert!(report.contains("is listed as malicious. (×2)\n"), "{report}");
}
