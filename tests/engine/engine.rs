//! Tries the guard on `soroban-simulation` and `soroban-env-host`, which RPC and validators run.
//!
//! Build the guard, and then run `cargo test` in this folder.

mod ledger;
mod servers;
mod world;

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::{Arc, Mutex},
};

use fastrand::Rng;
use serde_json::Value;
use soroban_env_host::xdr::*;

use self::{
    ledger::Ledger,
    servers::Guard,
    world::{ISSUER, PEOPLE, World, account, call, id},
};

const SEEDS: u64 = 10;
const CALLS_FOR_EACH_SEED: usize = 150;

/// In base units, by the holder's address and the asset's name.
type Amounts = BTreeMap<(String, String), i128>;

fn start() -> (Arc<Mutex<Ledger>>, World, Guard) {
    let ledger = Arc::<Mutex<Ledger>>::default();
    let world = World::new(&mut ledger.lock().unwrap());
    (Arc::clone(&ledger), world, Guard::start(ledger))
}

fn transaction(
    source: u8,
    call: &InvokeContractArgs,
    auth: &[SorobanAuthorizationEntry],
) -> Transaction {
    let host_function = HostFunction::InvokeContract(call.clone());
    let body = OperationBody::InvokeHostFunction(InvokeHostFunctionOp {
        host_function,
        auth: auth.try_into().unwrap(),
    });
    Transaction {
        source_account: MuxedAccount::Ed25519([source; 32].into()),
        operations: [Operation { source_account: None, body }].try_into().unwrap(),
        ..Default::default()
    }
}

/// An issuer has no balance of its own asset. It loses what all the others get.
fn real_changes(world: &World, before: &Ledger, after: &Ledger) -> Amounts {
    let mut changes = Amounts::new();
    for (asset, token) in &world.tokens {
        let is_issued = *asset != Asset::Native;
        let name = if is_issued { format!("COIN:{}", id(ISSUER)) } else { "native".to_owned() };
        for holder in world.holders() {
            let change =
                after.balance(&holder, asset, token) - before.balance(&holder, asset, token);
            *changes.entry((holder.to_string(), name.clone())).or_default() += change;
            if is_issued {
                *changes.entry((id(ISSUER).to_string(), name.clone())).or_default() -= change;
            }
        }
    }
    changes.retain(|_, units| *units != 0);
    changes
}

/// A row of `changes` or `outflows` has seven decimals or none, so its digits are base units.
fn amounts(rows: &Value) -> Amounts {
    let text = |row: &Value, name| row[name].as_str().unwrap().to_owned();
    let units = |row: &Value| text(row, "amount").replace('.', "").parse().unwrap();
    rows.as_array()
        .unwrap()
        .iter()
        .map(|row| ((text(row, "account"), text(row, "asset")), units(row)))
        .collect()
}

fn signers(source: u8, trees: &[SorobanAuthorizationEntry]) -> BTreeSet<String> {
    let authorizer = |tree: &SorobanAuthorizationEntry| match &tree.credentials {
        SorobanCredentials::Address(own) => own.address.to_string(),
        _ => id(source).to_string(),
    };
    trees.iter().map(authorizer).chain([id(source).to_string()]).collect()
}

#[test]
fn changes_are_the_real_ones_and_no_outflow_is_below_them() {
    let (shared, world, guard) = start();
    let genesis = shared.lock().unwrap().clone();
    let (mut failures, mut changes, mut losses) = (0, 0, 0);
    for seed in 0..SEEDS {
        let (mut random, mut ledger) = (Rng::with_seed(seed), genesis.clone());
        for _ in 0..CALLS_FOR_EACH_SEED {
            let (source, call) =
                (random.choice(PEOPLE).unwrap(), world.random_call(&mut random, 2));
            let before = ledger.clone();
            *shared.lock().unwrap() = ledger.clone();
            let bare = guard.check(&transaction(source, &call, &[]), true);
            let context = format!("seed {seed}: {call:?}\n{bare:#}");
            let outcome = ledger.simulate(&id(source), HostFunction::InvokeContract(call.clone()));
            let Some(data) = outcome.transaction_data.clone() else {
                assert_eq!(bare["simulation"]["status"], "failed", "{context}");
                failures += 1;
                continue;
            };
            ledger.apply(&outcome);
            let signers = signers(source, &outcome.auth);
            let mut real = real_changes(&world, &before, &ledger);
            real.retain(|(holder, _), _| signers.contains(holder));
            let mut shown = amounts(&bare["simulation"]["changes"]);
            // What the wallet only says has moved is shown as a token of its own.
            shown.retain(|(_, asset), _| *asset != world.wallet.to_string());
            assert_eq!(shown, real, "{context}");
            changes += real.len();

            let assembled = Transaction {
                ext: TransactionExt::V1(data),
                ..transaction(source, &call, &outcome.auth)
            };
            let unsimulated = guard.check(&assembled, false);
            // Its holder does not sign for a clawback, so no outflow bounds one.
            let is_clawed_back = format!("{:?}", outcome.contract_events).contains("clawback");
            for (key, change) in real.iter().filter(|(_, change)| **change < 0 && !is_clawed_back) {
                for answer in [&bare, &unsimulated] {
                    let bound = amounts(&answer["outflows"]).get(key).copied().unwrap_or(0);
                    assert!(bound >= -change, "{key:?} loses {change}, {context}\n{answer:#}");
                }
                losses += 1;
            }
        }
    }
    println!("{failures} failures, {changes} changes and {losses} losses");
    assert!(failures > 100 && changes > 500 && losses > 300);
}

#[test]
fn a_failure_is_told_in_the_engines_words_and_trust_opens_a_trustline() {
    let (ledger, world, guard) = start();
    let coin = &world.tokens[1].1;
    let [holder, newcomer] = [1, 4].map(|n| ScVal::Address(account(n)));
    let paying = call(coin, "transfer", vec![holder, newcomer.clone(), 5_i128.into()]);
    let simulation = || guard.check(&transaction(1, &paying, &[]), true)["simulation"].take();
    assert_eq!(
        simulation()["error"],
        "trustline entry is missing for account (HostError: Error(Contract, #13))"
    );

    let trusting = call(coin, "trust", vec![newcomer]);
    let effects = guard.check(&transaction(1, &trusting, &[]), true)["effects"].take();
    assert_eq!([&effects[0]["type"], &effects[0]["account"]], ["trustline", &id(4).to_string()]);
    ledger.lock().unwrap().run(&id(1), HostFunction::InvokeContract(trusting));
    assert_eq!(simulation()["status"], "ok");
}
