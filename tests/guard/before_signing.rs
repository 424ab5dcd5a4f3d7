//! What a wallet asks before its user signs: simulations, tokens' names, and all that is no envelope.

use std::fs;

use futures_util::future::join_all;
use serde_json::Value;
use stellar_xdr::*;

use crate::support::*;

const TOKEN: u8 = 5;

fn result(result: Value) -> Reply {
    json_response(200, &json!({"jsonrpc": "2.0", "id": 1, "result": result})).into()
}

/// RPC gives `simulation` for any call. Its ledger has one token, which calls itself `name`.
fn script(rpc: &Mock, simulation: Value, name: &str) {
    let metadata =
        map_value([(symbol("decimal"), 2_u32.into()), (symbol("symbol"), text_value(name))]);
    let token = instance(contract(TOKEN), ContractExecutable::Wasm([1; 32].into()), metadata);
    script_entries(rpc, simulation, vec![token]);
}

fn instance(
    contract: ScAddress,
    executable: ContractExecutable,
    metadata: ScVal,
) -> LedgerEntryData {
    let ScVal::Map(storage) = map_value([(symbol("METADATA"), metadata)]) else { panic!() };
    LedgerEntryData::ContractData(ContractDataEntry {
        contract,
        key: ScVal::LedgerKeyContractInstance,
        durability: ContractDataDurability::Persistent,
        val: ScVal::ContractInstance(ScContractInstance { executable, storage }),
        ..Default::default()
    })
}

fn script_entries(rpc: &Mock, simulation: Value, entries: Vec<LedgerEntryData>) {
    rpc.script(move |seen| {
        if is_call(seen, "simulateTransaction") {
            return Some(result(simulation.clone()));
        }
        let body = String::from_utf8_lossy(&seen.body);
        let asked = entries.iter().filter(|entry| body.contains(&encoded(&entry.to_key())));
        let found = Vec::from_iter(asked.map(|entry| json!({"xdr": encoded(entry)})));
        (!found.is_empty()).then(|| result(json!({"latestLedger": 7, "entries": found})))
    });
}

fn count(rpc: &Mock, method: &str) -> usize {
    rpc.seen().iter().filter(|seen| is_call(seen, method)).count()
}

fn bare_call() -> String {
    xdr(tx([invoke(call(8, "claim", vec![]), vec![])]))
}

fn gets_tokens() -> Value {
    let mint = emitted(&contract(TOKEN), "mint", &[account_value(SENDER)], 2310_i128);
    simulated(&[mint], &[], &writing(&[SENDER]))
}

async fn ask(guard: &Guard, fields: Value) -> Answer {
    guard.post("/guard/check", "application/json", fields.to_string()).await
}

fn checks(verdict: &Value) -> Vec<&str> {
    verdict["findings"]
        .as_array()
        .unwrap()
        .iter()
        .map(|one| one["check"].as_str().unwrap())
        .collect()
}

#[tokio::test(flavor = "multi_thread")]
async fn a_token_goes_by_its_own_claim_which_is_read_once() {
    let rpc = rpc().await;
    let guard = Guard::on_rpc(&rpc, &[]).await;
    script(&rpc, gets_tokens(), "GOLD");
    let gold = "23.1 \"GOLD\" (as the token CACQKBIF…AUCQLC2U claims)";
    let verdict = guard.verdict(&bare_call()).await;
    assert_eq!(
        verdict["simulation"]["summaries"][0]["message"],
        format!("You send nothing, and get about {gold}.")
    );
    let token = json!({"contract": contract(TOKEN).to_string(), "symbol": "GOLD", "decimals": 2});
    assert_eq!(
        (&verdict["tokens"], &verdict["hash"]),
        (&json!([token]), &json!(hash_of(&bare_call())))
    );

    // A rejection needs no answer from the ledger, and is described all the same.
    let drain = xdr(tx([invoke(pay_token(TOKEN, account_value(SCAM), 2310), vec![])]));
    let verdict = guard.verdict(&drain).await;
    assert!(verdict["effects"][0]["message"].as_str().unwrap().contains(gold), "{verdict}");
    assert_eq!((&verdict["decision"], count(&rpc, "getLedgerEntries")), (&json!("reject"), 1));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_record_keeps_what_the_token_claimed_then() {
    let (site, rpc) = (Site::on_sqlite().await, rpc().await);
    let guard = site.serve(&["--rpc", &rpc.url]).await;
    script(&rpc, json!(null), "GOLD");
    let paying = xdr(tx([invoke(pay_token(TOKEN, ScVal::Address(contract(9)), 2310), vec![])]));
    guard.call(send_transaction(1, &paying)).await;
    rpc.close().await;
    let record = site.records(&guard, "/api/decisions").await.remove(0);
    assert_eq!(
        [&record["tokens"][0]["symbol"], &record["outflows"][0]["amount"]],
        ["GOLD", "2310"]
    );
    assert!(record["effects"][0]["message"].as_str().unwrap().contains("pays 23.1 \"GOLD\""));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_counterfeit_is_found_whether_it_is_got_held_or_sent() {
    let rpc = rpc().await;
    let guard = Guard::on_rpc(&rpc, &["--policy", "wallet"]).await;
    script(&rpc, gets_tokens(), "xlm");
    for fields in [json!({"tx": bare_call()}), json!({"asset": contract(TOKEN).to_string()})] {
        assert_eq!(checks(&ask(&guard, fields).await.json), ["counterfeit_asset"]);
    }
    let paying = xdr(tx([invoke(pay_token(TOKEN, ScVal::Address(contract(9)), 1), vec![])]));
    guard.call(send_transaction(1, &paying)).await;
    guard.wait_for_log("screened").await;
    assert!(guard.log().contains("annotate counterfeit_asset"), "{}", guard.log());
    assert_eq!(count(&rpc, "simulateTransaction"), 1);
}

#[tokio::test(flavor = "multi_thread")]
async fn an_assets_contract_is_checked_as_the_asset_is() {
    let (rpc, dir) = (rpc().await, workplace());
    fs::write(dir.path().join("domains.txt"), "evil.example").unwrap();
    let flags = ["serve", "--rpc", &rpc.url, "--blocked-domains", "domains.txt"];
    let guard = Guard::spawn(dir, &flags).await.ready().await;
    let (name, token) = (format!("COIN:{}", g(SCAM)), asset_contract(PASSPHRASE, asset(SCAM)));
    let metadata = map_value([(symbol("name"), text_value(&name))]);
    let home_domain = String32("evil.example".try_into().unwrap());
    let issuer = AccountEntry { account_id: id(SCAM), home_domain, ..Default::default() };
    let entries = [
        instance(token.clone(), ContractExecutable::StellarAsset, metadata),
        LedgerEntryData::Account(issuer),
    ];
    script_entries(&rpc, json!(null), entries.into());
    for asset in [token.to_string(), name] {
        let verdict = ask(&guard, json!({"asset": asset})).await.json;
        assert_eq!(checks(&verdict), ["listed", "blocked_domain"], "{asset}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_token_that_is_slow_to_read_says_nothing_of_the_server() {
    let rpc = rpc().await;
    let guard = Guard::on_rpc(&rpc, &[]).await;
    rpc.script(|seen| is_call(seen, "getLedgerEntries").then_some(Reply::Silence));
    let paying = xdr(tx([invoke(pay_token(TOKEN, ScVal::Address(contract(9)), 1), vec![])]));
    assert_eq!(guard.findings(&paying).await, ["unchecked/annotate"]);
    assert_eq!(count(&rpc, "getLedgerEntries"), 1);
    assert_eq!(guard.logged("is failing"), [] as [Value; 0]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_simulation_adds_findings_and_takes_none_away() {
    let rpc = rpc().await;
    let guard = Guard::on_rpc(&rpc, &[]).await;
    let claim = || call(8, "claim", vec![]);
    let paying = |to, units| authorized(claim(), vec![pay_token(6, account_value(to), units)]);
    let signed = xdr(tx([invoke(claim(), vec![paying(STRANGER, 900)])]));
    script(&rpc, simulated(&[], &[paying(SCAM, 1)], &writing(&[SENDER])), "");
    let alone = ask(&guard, json!({"tx": signed, "simulate": false})).await.json;
    assert_eq!((checks(&alone), alone.get("simulation")), (vec!["hidden_transfer"], None));
    let verdict = guard.verdict(&signed).await;
    assert_eq!(checks(&verdict), ["listed", "hidden_transfer", "hidden_transfer"]);
    assert!(verdict["findings"].as_array().unwrap().contains(&alone["findings"][0]));
    assert_eq!([&verdict["decision"], &verdict["outflows"][0]["amount"]], ["reject", "901"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn simulations_are_bounded_and_never_on_a_submissions_way() {
    let rpc = rpc().await;
    let guard = Guard::on_rpc(&rpc, &[]).await;
    rpc.script(|seen| is_call(seen, "simulateTransaction").then_some(Reply::Silence));
    let envelope = bare_call();
    let hanging = join_all((0..20).map(|_| guard.verdict(&envelope)));
    let meanwhile = async {
        eventually("all places are taken", async || count(&rpc, "simulateTransaction") >= 16).await;
        guard.call(send_transaction(1, &envelope)).await.json
    };
    let (verdicts, sent) = tokio::join!(hanging, meanwhile);
    assert_eq!(sent["result"]["status"], "PENDING");
    for verdict in verdicts {
        assert_eq!(
            (&verdict["decision"], &verdict["simulation"]),
            (&json!("forward"), &json!({"status": "unavailable"}))
        );
    }

    let huge = || result(json!({"latestLedger": 7, "error": "x".repeat(5 << 20)}));
    for reply in [huge, || response(500, &[], "").into(), || Reply::HangUp] {
        rpc.script(move |seen| is_call(seen, "simulateTransaction").then(reply));
        assert_eq!(guard.verdict(&envelope).await["simulation"]["status"], "unavailable");
    }
    assert_eq!(guard.metric(r#"simulations_total{status="unavailable"}"#).await, 23.0);
    assert_eq!(guard.logged("is failing"), [] as [Value; 0]);
}

#[tokio::test(flavor = "multi_thread")]
async fn each_kind_is_checked_by_the_route_the_command_and_the_library() {
    let flags = ["--blocked-domains", "domains.txt", "--policy", "wallet"];
    let (guard, _horizon) = guarded_with("domains.txt", "evil.example", &flags).await;
    let path = |file| guard.dir().join(file).display().to_string();
    let library = horizon_guard::Guard::builder().directory(&path("directory.json"));
    let library =
        library.blocked_domains(&path("domains.txt")).policy("wallet").open().await.unwrap();
    let link = |rest: &str| format!("web+stellar:pay?destination={}&{rest}", g(STRANGER));
    let drain = encoded(&signed_by(SENDER, 1, pay_token(TOKEN, account_value(SCAM), 1)));
    for (field, text, expected) in [
        ("auth", drain, &["listed"][..]),
        ("uri", link("amount=5"), &[]),
        ("uri", link("msg=see+evil.example"), &["blocked_domain"]),
        ("address", g(EXCHANGE), &["memo_missing"]),
        ("address", muxed(EXCHANGE).to_string(), &[]),
        ("address", lookalike(EXCHANGE).to_string(), &["lookalike"]),
        (
            "uri",
            format!("web+stellar:pay?destination={0}&asset_code=A&asset_issuer={0}", g(STRANGER)),
            &["burn"],
        ),
        ("asset", contract(TOKEN).to_string(), &["unchecked"]),
        ("asset", format!("COIN:{}", g(SCAM)), &["listed"]),
        ("url", "www.evil.example/claim".to_owned(), &["blocked_domain"]),
        ("url", "https://a.example/?evil.example".to_owned(), &[]),
    ] {
        let verdict = ask(&guard, json!({field: text})).await.json;
        assert_eq!((&checks(&verdict)[..], verdict.get("hash")), (expected, None), "{text}");

        let mut check = command(guard.dir());
        check.args(["check", "--json", &format!("--{field}"), &text]).args(flags);
        let printed: Value = serde_json::from_slice(&check.output().unwrap().stdout).unwrap();
        assert_eq!((&printed["decision"], &checks(&printed)[..]), (&verdict["decision"], expected));

        use horizon_guard::Request;
        let request = match field {
            "auth" => Request::auth(&text),
            "uri" => Request::uri(&text),
            "address" => Request::address(&text, None),
            "asset" => Request::asset(&text),
            _ => Request::url(&text),
        };
        assert_eq!(serde_json::to_value(library.check(request).await.unwrap()).unwrap(), printed);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_request_is_one_clear_thing_or_is_refused() {
    let (guard, _horizon) = guarded(&[]).await;
    for fields in [
        json!({"address": g(EXCHANGE), "memo": 7, "tx": null, "url": ""}),
        json!({"tx": clean(), "memo": "ignored"}),
    ] {
        assert_eq!(ask(&guard, fields).await.json["decision"], "forward");
    }
    let by_form = guard.post("/guard/check", FORM, format!("address={}", g(SCAM))).await;
    assert_eq!(by_form.json["decision"], "reject");
    for (fields, field) in [
        (json!({"tx": clean(), "url": "a.example"}), "url"),
        (json!({"tx": clean(), "simulate": "perhaps"}), "simulate"),
        (json!({"address": ether(1)}), "address"),
        (json!({"address": g(EXCHANGE), "memo": 1.5}), "memo"),
        (json!({"address": g(EXCHANGE), "memo": "x".repeat(29)}), "memo"),
        (json!({"asset": g(SCAM)}), "asset"),
        (json!({"url": "a.example", "authorizer": "me"}), "authorizer"),
    ] {
        let answer = ask(&guard, fields).await;
        assert_eq!((answer.status, &answer.json["extras"]["invalid_field"]), (400, &json!(field)));
    }
    // With no list, a site must not pass for a clean one.
    assert_eq!(checks(&ask(&guard, json!({"url": "a.example"})).await.json), ["unchecked"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn the_command_simulates_and_takes_a_link_without_a_flag() {
    let (rpc, dir) = (rpc().await, workplace());
    script(
        &rpc,
        json!({"latestLedger": 7, "error": "HostError: Error(Storage, MissingValue)"}),
        "",
    );
    fs::write(dir.path().join("domains.txt"), "evil.example").unwrap();
    let run = |arguments: &[&str]| {
        let mut check = command(dir.path());
        check.env("HORIZON_GUARD_URL", "https://guard.example").args(["check", "--rpc", &rpc.url]);
        String::from_utf8(check.args(arguments).output().unwrap().stdout).unwrap()
    };
    let failure = "It fails in simulation: HostError: Error(Storage, MissingValue).";
    assert!(run(&[&bare_call()]).contains(failure));
    assert!(
        run(&[&bare_call(), "--no-simulate"])
            .ends_with("1 to forward, 0 to annotate, 0 to reject. Nothing was sent.\n")
    );
    assert_eq!(count(&rpc, "simulateTransaction"), 1);
    let link =
        format!("web+stellar:pay?destination={}&amount=5&origin_domain=evil.example", g(STRANGER));
    let report = run(&[&link, "--blocked-domains", "domains.txt"]);
    assert!(
        report.contains("The wallet pays 5 XLM")
            && report.contains("The link's origin names evil.example"),
        "{report}"
    );
}
