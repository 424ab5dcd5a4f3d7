use serde_json::{Value, json};
use stellar_xdr::*;

use super::Simulation;
use crate::transaction::{Address, Envelope, KnownAssets, Network, fixtures::*};

const PASSPHRASE: &str = "any";
const POOL: u8 = 2;
const ISSUER: u8 = 3;

fn read(envelope: impl Into<TransactionEnvelope>) -> Envelope {
    xdr(envelope).parse().unwrap()
}

fn outcome(envelope: &Envelope, result: Value) -> Simulation {
    envelope.simulated(&serde_json::from_value(result).unwrap(), Network::new(PASSPHRASE))
}

fn lumens() -> ScAddress {
    asset_contract(PASSPHRASE, Asset::Native)
}

/// An event of COIN's own contract.
fn of_coin(name: &str, holders: &[u8], units: i128) -> DiagnosticEvent {
    let asset_name = text_value(format!("COIN:{}", g(ISSUER)));
    let topics = Vec::from_iter(holders.iter().copied().map(account_value).chain([asset_name]));
    emitted(&asset_contract(PASSPHRASE, asset(ISSUER)), name, &topics, units)
}

fn of_lumens(from: u8, to: u8, whole: i64) -> DiagnosticEvent {
    let topics = [account_value(from), account_value(to), text_value("native")];
    emitted(&lumens(), "transfer", &topics, i128::from(whole * UNIT))
}

/// The `simulation` of a call below which the sender authorizes a transfer of `most` lumens.
fn shown(most: i64, events: &[DiagnosticEvent]) -> Value {
    let paying = pay_token(0, account_value(POOL), (most * UNIT).into());
    let paying = InvokeContractArgs { contract_address: lumens(), ..paying };
    let envelope = read(tx([below_a_call(vec![], paying)]));
    let known = KnownAssets::new(Network::new(PASSPHRASE), vec![(&credit(ISSUER)).into()].into());
    let mut description = envelope.describe(&known, &|_| None);
    let simulation = outcome(&envelope, simulated(events, &[], &writing(&[SENDER])));
    description.add_simulation(&simulation, &known, &|_| None);
    serde_json::to_value(description.simulation).unwrap()
}

#[test]
fn what_the_signer_is_told() {
    let sends = || of_lumens(SENDER, POOL, 100);
    let gets = || of_coin("transfer", &[POOL, SENDER], 231_000_000);
    let more = " Your signature lets as much as 100 XLM leave.";
    for (most, events, expected) in [
        (100, vec![sends(), gets()], "You send 100 XLM, and get about 23.1 COIN.".to_owned()),
        (100, vec![sends()], "You send 100 XLM, and get nothing back.".to_owned()),
        (0, vec![gets()], "You send nothing, and get about 23.1 COIN.".to_owned()),
        (100, vec![], format!("You send nothing, and get nothing.{more}")),
        (
            100,
            vec![sends(), of_lumens(POOL, SENDER, 1)],
            format!("You send 99 XLM, and get nothing back.{more}"),
        ),
    ] {
        assert_eq!(
            shown(most, &events)["summaries"],
            json!([{"account": g(SENDER), "message": expected}])
        );
    }
}

#[test]
fn an_owner_is_told_what_leaves_its_smart_wallet() {
    let (wallet, payee) = (ScVal::Address(contract(5)), account_value(POOL));
    let paying = call(0, "transfer", vec![wallet.clone(), payee.clone(), i128::from(UNIT).into()]);
    let root = execute(5, InvokeContractArgs { contract_address: lumens(), ..paying });
    let envelope = read(tx([invoke(root.clone(), vec![authorized(root, vec![])])]));
    let event =
        emitted(&lumens(), "transfer", &[wallet, payee, text_value("native")], i128::from(UNIT));
    let simulation = outcome(&envelope, simulated(&[event], &[], &writing(&[POOL])));
    let known = KnownAssets::new(Network::new(PASSPHRASE), Default::default());
    let mut description = envelope.describe(&known, &|_| None);
    description.add_simulation(&simulation, &known, &|_| Some("Safe"));
    let summaries = description.simulation.unwrap().summaries.unwrap();
    assert_eq!(
        Vec::from_iter(summaries.iter().map(|summary| &summary.message)),
        [
            "You send nothing, and get nothing. You also let as much as 1 XLM leave Safe.",
            "You send 1 XLM, and get nothing back.",
        ]
    );
}

#[test]
fn changes_are_the_net_of_what_each_emitter_says_of_itself() {
    let coin = format!("COIN:{}", g(ISSUER));
    let undone =
        DiagnosticEvent { in_successful_contract_call: false, ..of_coin("mint", &[SENDER], 1) };
    let mut logged = of_coin("mint", &[SENDER], 1);
    logged.event.type_ = ContractEventType::Diagnostic;
    let mut imitation = of_lumens(POOL, SENDER, 1);
    imitation.event.contract_id = Some(ContractId([9; 32].into()));
    let huge = || of_coin("burn", &[SENDER], i128::MAX);
    for (events, expected) in [
        (
            vec![of_coin("mint", &[SENDER], 5), of_coin("burn", &[SENDER], 2)],
            json!([[coin, "0.0000003"]]),
        ),
        (vec![of_coin("mint", &[ISSUER, SENDER], 5)], json!([[coin, "0.0000005"]])),
        (vec![of_coin("clawback", &[SENDER], 5)], json!([[coin, "-0.0000005"]])),
        (vec![of_coin("clawback", &[SENDER, POOL], 5)], json!([])),
        (vec![of_lumens(SENDER, POOL, 1), of_lumens(POOL, SENDER, 1)], json!([])),
        (vec![of_lumens(SENDER, SENDER, 1), of_lumens(POOL, ISSUER, 1)], json!([])),
        (
            vec![
                undone,
                logged,
                of_coin("approve", &[SENDER, POOL], 1),
                of_coin("mint", &[SENDER], -1),
            ],
            json!([]),
        ),
        (vec![imitation], json!([[contract(9).to_string(), "10000000"]])),
        (
            vec![huge(), huge(), huge()],
            json!([[coin, "-51042355038140769519506191114765.2317181"]]),
        ),
    ] {
        let rows = shown(0, &events)["changes"].take();
        let brief = rows.as_array().unwrap().iter().map(|row| json!([row["asset"], row["amount"]]));
        assert_eq!(Value::from_iter(brief), expected);
    }
}

#[test]
fn a_result_that_cannot_be_read_whole_is_none() {
    let envelope = read(tx([invoke(call(8, "run", vec![]), vec![])]));
    let whole = simulated(&[of_lumens(SENDER, POOL, 1)], &[], &writing(&[SENDER]));
    assert_eq!(outcome(&envelope, whole.clone()).status(), "ok");
    let token = |n: u16| {
        let id = ContractId(Hash(std::array::from_fn(|at| n.to_be_bytes()[at % 2])));
        encoded(&emitted(&ScAddress::Contract(id), "mint", &[account_value(SENDER)], 1_i128))
    };
    for (field, value) in [
        ("events", json!(["AAAA"])),
        ("events", Value::from_iter((0..401).map(token))),
        ("results", json!([])),
        ("results", json!([{"auth": ["AAAA"]}])),
        ("transactionData", json!(null)),
    ] {
        let mut result = whole.clone();
        result[field] = value;
        assert_eq!(outcome(&envelope, result).status(), "unavailable", "{field}");
    }
}

#[test]
fn a_failure_gives_the_hosts_reason_in_one_line() {
    let error = |code, text: &str| {
        let data = vec_value([text_value(text), 5_u32.into()]);
        let mut event = emitted(&lumens(), "error", &[ScVal::Error(ScError::Contract(code))], data);
        event.event.type_ = ContractEventType::Diagnostic;
        encoded(&event)
    };
    let forged =
        emitted(&lumens(), "error", &[ScVal::Error(ScError::Contract(10))], text_value("sign"));
    let events = [
        encoded(&forged),
        error(3, "caught"),
        error(10, "balance\nis low"),
        error(10, "escalating"),
    ];
    let envelope = read(tx([invoke(call(8, "run", vec![]), vec![])]));
    for (events, expected) in [
        (&events[..], "balance is low (HostError: Error(Contract, #10))"),
        (&[], "HostError: Error(Contract, #10)"),
    ] {
        let log = "HostError: Error(Contract, #10)\n\nEvent log (newest first):";
        let found = outcome(&envelope, json!({"latestLedger": 7, "error": log, "events": events}));
        assert!(
            matches!(&found, Simulation::Failed { error, .. } if error == expected),
            "{found:?}"
        );
    }
}

#[test]
fn only_the_call_and_its_sources_are_sent() {
    let run = || call(8, "run", vec![]);
    let whole = Transaction {
        seq_num: 5.into(),
        ext: TransactionExt::V1(writing(&[POOL])),
        ..until(9, acting_as(4, tx([invoke(run(), vec![signed_by(5, 1, run())])])))
    };
    let sent = read(fee_bump(9, whole.clone())).to_simulate().unwrap();
    assert_eq!(sent, xdr(acting_as(4, tx([invoke(run(), vec![])]))));
    for refused in [with_memo("7", whole), tx([invoke(run(), vec![]), pay(2)])] {
        assert_eq!(read(refused).to_simulate().unwrap_err().status(), "failed");
    }
    assert!(!read(tx([pay(2)])).can_be_simulated());
}

#[test]
fn a_bare_call_keeps_its_own_trees_and_gets_the_others() {
    let run = || call(8, "run", vec![]);
    let bare = tx([invoke(run(), vec![signed_by(5, 1, run())])]);
    let data = SorobanTransactionData { resource_fee: 70, ..writing(&[POOL]) };
    let result = simulated(&[], &[signed_by(5, 2, run()), signed_by(6, 3, run())], &data);
    let mut simulation = outcome(&read(fee_bump(9, bare.clone())), result.clone());
    let trees = vec![signed_by(5, 1, run()), signed_by(6, 3, run())];
    let ext = TransactionExt::V1(data);
    let expected = Transaction { fee: 70, ext: ext.clone(), ..tx([invoke(run(), trees)]) };
    assert_eq!(simulation.take_prepared().unwrap().to_base64(), xdr(fee_bump(9, expected)));
    let accounts = [SENDER, 5, 6, 9].map(|n| Address::Account([n; 32]));
    assert!(matches!(simulation, Simulation::Ok(trial) if trial.accounts == accounts));

    assert!(outcome(&read(Transaction { ext, ..bare }), result).take_prepared().is_none());
}
