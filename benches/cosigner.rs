//! What co-signing with a key in a file adds to the CPU of a submission under the same limits.
//!
//! `cargo bench --bench cosigner [-- TWO_DATABASE_URLS]`. It works under `target/tmp`, and needs
//! two cores. The databases must be empty.

mod support;

use std::{
    fs,
    io::{self, Write},
    net::SocketAddr,
    path::Path,
    process,
};

use anyhow::{Context, ensure};
use aws_lc_rs::signature::{Ed25519KeyPair, KeyPair};
use serde_json::json;
use sha2::{Digest, Sha256};
use stellar_xdr::{
    Asset, DecoratedSignature, Limits, Memo, MuxedAccount, Operation, OperationBody, PaymentOp,
    Preconditions, TimeBounds, Transaction, TransactionEnvelope, TransactionV1Envelope, WriteXdr,
};
use support::{Guard, PASSPHRASE, account, horizon};

/// The number of clients, the rounds, and the payments in a round. Rounds are short, so that a
/// change in the machine's speed affects both guards alike.
const LOADS: [(usize, u64, u64); 2] = [(64, 30, 4000), (1, 100, 100)];

#[tokio::main(flavor = "current_thread")]
async fn main() -> anyhow::Result<()> {
    let hot_key = Ed25519KeyPair::generate()?;
    let wallet = MuxedAccount::Ed25519(<[u8; 32]>::try_from(hot_key.public_key().as_ref())?.into());
    let recovery = account(u64::MAX);
    let homes = [(); 2].map(|()| tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")));
    let [plain_home, signing_home] = homes;
    let homes = [plain_home?, signing_home?];
    let mut new_key = support::guard_command(homes[1].path());
    let guard_key = String::from_utf8(new_key.args(["cosigner", "new", "key"]).output()?.stdout)?;
    let horizon = horizon::start_with_account(json!({
        "signers": [
            {"key": wallet.to_string(), "weight": 1},
            {"key": guard_key.trim(), "weight": 1},
            {"key": recovery.to_string(), "weight": 3},
        ],
        "thresholds": {"low_threshold": 2, "med_threshold": 2, "high_threshold": 3},
    }));
    let horizon = horizon.await?;

    let cosigning = format!("--cosign={wallet} --cosigner-key=key --recovery={recovery}");
    let mut urls = support::arguments().into_iter().map(|url| format!(" --database-url={url}"));
    let mut guards = Vec::new();
    for (home, flags) in homes.iter().zip([String::new(), cosigning]) {
        let home = home.path().to_owned();
        let wallet = wallet.clone();
        let flags = flags + &urls.next().unwrap_or_default();
        // On another thread, since a guard with a limit is ready only once Horizon has told the time.
        guards.push(
            tokio::task::spawn_blocking(move || start(&home, horizon, &wallet, &flags)).await??,
        );
    }
    support::pin(process::id(), 0)?;
    guards.iter().try_for_each(|guard| guard.process.pin(1))?;

    let mut next = 1;
    for (clients, rounds, count) in LOADS {
        let mut costs = [0.0; 2];
        for _ in 0..rounds {
            for (guard, cost) in guards.iter().zip(&mut costs) {
                let before = guard.process.cpu_seconds()?;
                let envelope = |n| payment(n, &wallet, &hot_key);
                horizon::submit_all(guard.public, clients, next..next + count, envelope).await?;
                *cost += (guard.process.cpu_seconds()? - before) * 1e6 / (count * rounds) as f64;
            }
            next += count;
        }
        let [plain, signed] = costs;
        let ratio = signed / plain;
        writeln!(
            io::stdout(),
            "{clients} clients: {plain:.0} µs, co-signed {signed:.0} µs ({ratio:.2})"
        )?;
    }
    let metrics = support::get(guards.last().context("no guard")?.admin, "/metrics", "")?;
    ensure!(metrics.contains(&format!("cosigned_total {}\n", next - 1)), "not all were signed");
    Ok(())
}

/// Its policy is closed for `wallet`, with limits that no payment reaches.
fn start(
    home: &Path,
    horizon: SocketAddr,
    wallet: &MuxedAccount,
    flags: &str,
) -> anyhow::Result<Guard> {
    let rules = [
        "check = 'limit'\nasset = 'native'\nmax = 1000\nwindow = '24h'",
        "check = 'limit'\nasset = 'fees'\nmax = 1000\nwindow = '24h'",
        "check = 'limit'\nasset = 'other'\nmax = 0",
        "check = 'operation_not_allowed'\nallow = ['payment']",
    ];
    let section = |(n, rule)| {
        format!("[[rule]]\nname = '{n}'\naccounts = ['{wallet}']\naction = 'reject'\n{rule}\n")
    };
    let rules = String::from_iter(rules.iter().enumerate().map(section));
    fs::write(
        home.join("policy.toml"),
        include_str!("../policies/default.toml").to_owned() + &rules,
    )?;
    let usual = ["--policy", "policy.toml", "--workers", "1"];
    let flags = Vec::from_iter(usual.into_iter().chain(flags.split_whitespace()));
    Guard::start(home, horizon, &support::directory(home, None, 1)?, &flags)
}

fn payment(n: u64, wallet: &MuxedAccount, hot_key: &Ed25519KeyPair) -> anyhow::Result<String> {
    let body = OperationBody::Payment(PaymentOp {
        destination: account(n),
        asset: Asset::Native,
        amount: 1,
    });
    let until = u64::try_from(jiff::Timestamp::now().as_second() + 300)?;
    let tx = Transaction {
        source_account: wallet.clone(),
        fee: 100,
        seq_num: i64::try_from(n)?.into(),
        cond: Preconditions::Time(TimeBounds { min_time: 0.into(), max_time: until.into() }),
        memo: Memo::Id(n),
        operations: [Operation { source_account: None, body }].try_into()?,
        ..Transaction::default()
    };
    let signature = DecoratedSignature {
        hint: hot_key.public_key().as_ref().get(28..).unwrap_or_default().try_into()?,
        signature: hot_key
            .try_sign(&tx.hash(Sha256::digest(PASSPHRASE).into())?)?
            .as_ref()
            .to_vec()
            .try_into()?,
    };
    let envelope =
        TransactionEnvelope::Tx(TransactionV1Envelope { tx, signatures: [signature].try_into()? });
    Ok(base64_simd::STANDARD.encode_to_string(envelope.to_xdr(Limits::none())?))
}
