//! What the guard adds to RPC's own time, when a wallet has a swap checked and simulated.
//!
//! `cargo bench --bench simulation`. It works under `target/tmp`.

#[allow(clippy::unwrap_used, clippy::indexing_slicing)]
#[path = "../src/transaction/fixtures.rs"]
mod fixtures;
mod support;

use std::{
    fs,
    io::{self, Write},
    time::Duration,
};

use anyhow::ensure;
use fixtures::*;
use serde_json::json;
use stellar_xdr::{Asset, ContractEventType, InvokeContractArgs, ScVal};
use support::{Guard, PASSPHRASE, USUAL_ENTRIES, client::Client, horizon, rpc};

/// The host logs two events for each call that a swap makes, beside the two transfers.
const LOGGED_EVENTS: [usize; 2] = [40, 400];

const ROUNDS: usize = 20;
const CHECKS_IN_A_ROUND: usize = 100;
const PACE: Duration = Duration::from_millis(2);

fn main() -> anyhow::Result<()> {
    let runtime = tokio::runtime::Runtime::new()?;
    let horizon = runtime.block_on(horizon::start_with_account(json!({})))?;
    for logged in LOGGED_EVENTS {
        let (envelope, answer) = swap_and_answer(logged);
        let kilobytes = answer.len() / 1000;
        let rpc = runtime.block_on(rpc::serve(move |call| {
            let other = json!({"id": 1, "result": {"passphrase": PASSPHRASE, "latestLedger": 7}});
            let is_simulation = call.get("method") == Some(&json!("simulateTransaction"));
            Ok(if is_simulation { answer.clone() } else { other.to_string() })
        }))?;
        let home = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
        let directory = support::directory(home.path(), None, USUAL_ENTRIES)?;
        let guard =
            Guard::start(home.path(), horizon, &directory, &[&format!("--rpc=http://{rpc}")])?;

        let call = json!({"method": "simulateTransaction", "params": {"transaction": envelope}});
        let [calls, checks] =
            [call, json!({"tx": envelope})].map(|body| vec![body.to_string(); CHECKS_IN_A_ROUND]);
        let (mut direct, mut guarded) = (Client::new(rpc, None)?, Client::new(guard.public, None)?);
        for _ in 0..ROUNDS {
            direct.time_at("/", &calls, PACE)?;
            guarded.time_at("/guard/check", &checks, PACE)?;
        }
        let all = format!("simulations_total{{status=\"ok\"}} {}\n", ROUNDS * CHECKS_IN_A_ROUND);
        let log = fs::read_to_string(home.path().join("log"))?;
        ensure!(
            support::get(guard.admin, "/metrics", "")?.contains(&all),
            "not all were simulated: {log}"
        );
        for percent in [50, 99] {
            let (own, whole) = (direct.percentile(percent), guarded.percentile(percent));
            writeln!(
                io::stdout(),
                "{kilobytes} kB, p{percent}: RPC {own:.0} µs, through the guard {whole:.0} µs ({:.1} times, {:.0} µs more)",
                whole / own,
                whole - own
            )?;
        }
    }
    Ok(())
}

/// The envelope has no footprint, so the guard judges it twice, which is the dearer case.
fn swap_and_answer(logged: usize) -> (String, String) {
    let [lumens, coin] = [Asset::Native, asset(3)].map(|one| asset_contract(PASSPHRASE, one));
    let (sender, pool) = (account_value(SENDER), ScVal::Address(contract(9)));
    let root = swap(1000, 200, [lumens.clone(), coin.clone()]);
    let paying =
        InvokeContractArgs { contract_address: lumens.clone(), ..pay_token(0, pool.clone(), 1000) };
    let mut log = emitted(
        &contract(8),
        "fn_call",
        &[bytes_value([9; 32]), symbol("swap")],
        vec_value(root.args.clone()),
    );
    log.event.type_ = ContractEventType::Diagnostic;
    let mut events = vec![log; logged];
    events.extend([
        emitted(
            &lumens,
            "transfer",
            &[sender.clone(), pool.clone(), text_value("native")],
            1000_i128,
        ),
        emitted(&coin, "transfer", &[pool, sender, text_value(format!("COIN:{}", g(3)))], 231_i128),
    ]);
    let result =
        simulated(&events, &[authorized(root.clone(), vec![paying])], &writing(&[SENDER, 2, 3, 4]));
    (xdr(tx([invoke(root, vec![])])), json!({"id": 1, "result": result}).to_string())
}
