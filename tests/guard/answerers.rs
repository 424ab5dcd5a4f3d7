//! One ledger, and one table of questions about it, put to Horizon and to RPC.

use jiff::Timestamp;
use serde_json::Value;
use stellar_xdr::*;

use crate::support::*;

const CUSTODIAN: u8 = 5;
const FORMER_CUSTODIAN: u8 = 6;
const PHISHER: u8 = 7;
const COSIGNER: u8 = 8;

/// The sender's. Its own key has weight 1, the cosigner's has 2, and every threshold is 2.
const SEQUENCE: i64 = 7;

#[derive(Debug, Clone, Copy)]
enum Kind {
    Horizon,
    Rpc,
}

fn claim(n: u8) -> OperationBody {
    let balance_id = ClaimableBalanceId::ClaimableBalanceIdTypeV0(Hash([n; 32]));
    OperationBody::ClaimClaimableBalance(ClaimClaimableBalanceOp { balance_id })
}

/// Whether the transaction with this hash has succeeded, if it is in a ledger.
fn landed(hash: &str) -> Option<bool> {
    [(101, true), (102, false)]
        .into_iter()
        .find(|(n, _)| hash_of(&numbered(*n)) == hash)
        .map(|one| one.1)
}

fn as_horizon(seen: &Seen) -> Reply {
    let path = Vec::from_iter(seen.uri.path().split('/').skip(1));
    let is = |address: &str, n| address == g(n);
    let document = match path[..] {
        ["transactions"] => json!({"tx_status": "PENDING"}),
        [""] => json!({
            "network_passphrase": PASSPHRASE,
            "history_elder_ledger": 2,
            "history_latest_ledger": 90,
            "history_latest_ledger_closed_at": Timestamp::now(),
        }),
        ["accounts", who, "data", _] if is(who, CUSTODIAN) => json!({"value": base64("1")}),
        ["accounts", who, "data", _] if is(who, FORMER_CUSTODIAN) => json!({"value": base64("0")}),
        ["accounts", who] if is(who, PHISHER) => {
            json!({"account_id": who, "home_domain": "evil.example"})
        }
        ["accounts", who] if is(who, SENDER) => json!({
            "account_id": who,
            "sequence": SEQUENCE.to_string(),
            "signers": [{"key": who, "weight": 1}, {"key": g(COSIGNER), "weight": 2}],
            "thresholds": {"low_threshold": 2, "med_threshold": 2, "high_threshold": 2},
        }),
        ["claimable_balances", id] if id.ends_with("01") => {
            json!({"asset": format!("COIN:{}", g(9)), "sponsor": g(SCAM)})
        }
        ["liquidity_pools", id] if id.ends_with("01") => {
            json!({"reserves": [{"asset": "native"}, {"asset": format!("COIN:{}", g(SCAM))}]})
        }
        ["transactions", hash] if landed(hash).is_some() => {
            json!({"successful": landed(hash), "ledger": 80})
        }
        _ => return horizon_error(404, "not_found").into(),
    };
    json_response(200, &document).into()
}

fn ledger_entries() -> Vec<LedgerEntryData> {
    let flag = |account, value: &[u8]| DataEntry {
        account_id: id(account),
        data_name: String64("config.memo_required".try_into().unwrap()),
        data_value: DataValue(value.try_into().unwrap()),
        ..Default::default()
    };
    let cosigner = Signer { key: SignerKey::Ed25519([COSIGNER; 32].into()), weight: 2 };
    let params = LiquidityPoolConstantProductParameters {
        asset_a: Asset::Native,
        asset_b: asset(SCAM),
        fee: 30,
    };
    vec![
        LedgerEntryData::Data(flag(CUSTODIAN, b"1")),
        LedgerEntryData::Data(flag(FORMER_CUSTODIAN, b"0")),
        LedgerEntryData::Account(AccountEntry {
            account_id: id(PHISHER),
            home_domain: String32("evil.example".try_into().unwrap()),
            ..Default::default()
        }),
        LedgerEntryData::Account(AccountEntry {
            account_id: id(SENDER),
            seq_num: SEQUENCE.into(),
            thresholds: [1, 2, 2, 2].into(),
            signers: [cosigner].try_into().unwrap(),
            ..Default::default()
        }),
        LedgerEntryData::ClaimableBalance(ClaimableBalanceEntry {
            balance_id: ClaimableBalanceId::ClaimableBalanceIdTypeV0(Hash([1; 32])),
            asset: asset(9),
            ..Default::default()
        }),
        LedgerEntryData::LiquidityPool(LiquidityPoolEntry {
            liquidity_pool_id: PoolId(Hash([1; 32])),
            body: LiquidityPoolEntryBody::LiquidityPoolConstantProduct(
                LiquidityPoolEntryConstantProduct { params, ..Default::default() },
            ),
        }),
    ]
}

fn as_rpc(seen: &Seen) -> Reply {
    let call: Value = serde_json::from_slice(&seen.body).unwrap();
    let result = match call["method"].as_str().unwrap() {
        "getNetwork" => json!({"passphrase": PASSPHRASE}),
        "getLedgerEntries" => {
            let keys = call["params"]["keys"].as_array().unwrap();
            let sponsor = LedgerEntryExt::V1(LedgerEntryExtensionV1 {
                sponsoring_id: Some(id(SCAM)).into(),
                ..Default::default()
            });
            let found = ledger_entries().into_iter().rev();
            let found = found.filter(|entry| keys.contains(&encoded(&entry.to_key()).into()));
            let found =
                found.map(|entry| json!({"xdr": encoded(&entry), "extXdr": encoded(&sponsor)}));
            json!({"entries": Vec::from_iter(found), "latestLedger": 90})
        }
        "getTransaction" => json!({
            "status": match landed(call["params"]["hash"].as_str().unwrap()) {
                Some(true) => "SUCCESS",
                Some(false) => "FAILED",
                None => "NOT_FOUND",
            },
            "latestLedger": 90,
            "latestLedgerCloseTime": Timestamp::now().as_second().to_string(),
            "oldestLedgerCloseTime": "1",
        }),
        _ => json!({"status": "PENDING"}),
    };
    json_response(200, &json!({"id": call["id"], "result": result})).into()
}

impl Kind {
    /// The server, and the flag that names it.
    async fn start(self) -> (Mock, String) {
        let (answer, flag): (fn(&Seen) -> Reply, _) = match self {
            Self::Horizon => (as_horizon, "--horizon"),
            Self::Rpc => (as_rpc, "--rpc"),
        };
        let server = Mock::start(None, answer).await;
        let flag = format!("{flag}={}", server.url);
        (server, flag)
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn both_give_the_same_facts() {
    let table = [
        (vec![pay(CUSTODIAN)], "memo_missing #5"),
        (vec![pay(FORMER_CUSTODIAN), pay(STRANGER)], ""),
        (vec![signer(COSIGNER, 0)], "lockout #1"),
        (vec![master_weight(0)], "control_change #1"),
        (vec![high_threshold(3)], "control_change #1"),
        (vec![high_threshold(4)], "lockout #1 control_change #1"),
        (vec![trust(PHISHER, 1)], "blocked_domain #7"),
        (vec![trust(STRANGER, 1)], ""),
        (vec![trust(SENDER, 1), signer(COSIGNER, 0), pay(CUSTODIAN)], "lockout #1 memo_missing #5"),
        (vec![claim(1)], "listed #3"),
        (vec![claim(2)], ""),
        (vec![deposit(1, 1, 1)], "listed #3"),
        (vec![deposit(2, 1, 1)], ""),
    ];
    let envelopes = Vec::from_iter(table.iter().map(|(all, _)| xdr(tx(all.clone()))));
    let (dir, mut outputs) = (workplace(), Vec::new());
    std::fs::write(dir.path().join("domains.txt"), "evil.example").unwrap();
    for kind in [Kind::Horizon, Kind::Rpc] {
        let (_server, flag) = kind.start().await;
        let mut check = command(dir.path());
        check.args(["check", "--json", "--blocked-domains=domains.txt", &flag]).args(&envelopes);
        let output = String::from_utf8(check.output().unwrap().stdout).unwrap();
        let brief = |line: &str| {
            let verdict: Value = line.parse().unwrap();
            let findings = verdict["findings"].as_array().unwrap().iter();
            let text = Vec::from_iter(findings.map(|f| format!("{} {}", f["check"], f["address"])));
            (1..10).fold(text.join(" ").replace('"', ""), |text, n| {
                text.replace(&g(n), &format!("#{n}"))
            })
        };
        let expected = Vec::from_iter(table.iter().map(|(_, findings)| *findings));
        assert_eq!(Vec::from_iter(output.lines().map(brief)), expected, "{kind:?}");
        outputs.push(output);
    }
    assert_eq!(outputs[0], outputs[1]);
}

#[tokio::test(flavor = "multi_thread")]
async fn both_tell_how_a_transaction_has_ended() {
    let bounds = Preconditions::Time(TimeBounds { min_time: 0.into(), max_time: 1000.into() });
    let expired = xdr(Transaction { seq_num: 103.into(), cond: bounds, ..tx([pay(STRANGER)]) });
    let follow = async |kind: Kind| {
        // A Horizon may have filtered out the very transaction that used the number.
        let superseded = match kind {
            Kind::Horizon => "PENDING",
            Kind::Rpc => "sequence_used",
        };
        let table = [
            (numbered(SEQUENCE), json!(superseded)),
            (numbered(101), json!("succeeded_in_ledger")),
            (numbered(102), json!("failed_in_ledger")),
            (numbered(104), json!("PENDING")),
            (expired.clone(), json!("expired")),
        ];
        let (site, (_server, flag)) = (Site::on_sqlite().await, kind.start().await);
        let guard = site.serve(&[&flag]).await;
        for (envelope, _) in &table {
            match kind {
                Kind::Horizon => guard.submit(envelope).await,
                Kind::Rpc => guard.call(send_transaction(1, envelope)).await,
            };
        }
        let expected = Value::from_iter(table.iter().map(|(_, result)| result.clone()));
        eventually(&format!("{kind:?} has told"), async || {
            column(&site.records(&guard, "/api/decisions").await, "upstream_result") == expected
        })
        .await;
    };
    tokio::join!(follow(Kind::Horizon), follow(Kind::Rpc));
}
