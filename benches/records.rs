//! The decision log: submissions a second in each mode beside the disk's own sync rate, and then
//! searches in a full log.
//!
//! `cargo bench --bench records [-- RECORDS [DATABASE_URL]]`. It works under `target/tmp`.

mod support;

use std::{
    fs,
    io::{self, Write},
    path::Path,
    time::{Duration, Instant},
};

use anyhow::Context;
use serde_json::Value;
use support::{Guard, account, horizon, median};

const CLIENTS: usize = 64;
const ROUNDS: u64 = 5;
const PER_ROUND: u64 = 20_000;
const LISTED: u64 = 1000;
/// Every record names this account, as an exchange's do.
const SENDER: u64 = u64::MAX;

/// One payment in 10,000 goes to a listed account, and each other to an account of its own.
fn payment(n: u64) -> anyhow::Result<String> {
    support::payment(n, SENDER, if n % 10_000 == 1 { n % LISTED } else { LISTED + n })
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> anyhow::Result<()> {
    let arguments = support::arguments();
    let records: u64 = arguments.first().map_or(Ok(1_000_000), |count| count.parse())?;
    let database = Vec::from_iter(arguments.get(1).map(|url| format!("--database-url={url}")));
    let database: Vec<&str> = database.iter().map(String::as_str).collect();
    let scratch = || tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"));
    let (home, other_home, horizon) = (scratch()?, scratch()?, horizon::start().await?);
    let directory = home.path().join("directory.jsonl");
    fs::write(&directory, support::entries(LISTED))?;
    let durable = Guard::start(home.path(), horizon, &directory, &database)?;
    let off = Guard::start(other_home.path(), horizon, &directory, &["--decision-log=off"])?;

    let compare = async |first: u64| {
        let rate = async |guard: &Guard, round| {
            let (began, start) = (Instant::now(), first + round * PER_ROUND);
            horizon::submit_all(guard.public, CLIENTS, start..start + PER_ROUND, payment).await?;
            anyhow::Ok(PER_ROUND as f64 / began.elapsed().as_secs_f64())
        };
        let mut rounds = Vec::new();
        for round in 0..ROUNDS {
            rounds.push((
                rate(&durable, round).await?,
                rate(&off, round).await?,
                syncs(home.path())?,
            ));
        }
        let [durable, off, syncs] = [|r: &(_, _, _)| r.0, |r: &(_, _, _)| r.1, |r: &(_, _, _)| r.2]
            .map(|f| median(rounds.iter().map(f)));
        writeln!(
            io::stdout(),
            "from {first} records: durable {durable:.0}/s; {:.2} times the {off:.0}/s with the log \
             off; {:.1} times the disk's {syncs:.0} syncs/s",
            durable / off,
            durable / syncs,
        )?;
        anyhow::Ok(first + ROUNDS * PER_ROUND)
    };
    let filled = compare(0).await?;
    horizon::submit_all(durable.public, CLIENTS, filled..records, payment).await?;
    let total = compare(filled.max(records)).await?;

    let created = support::guard_command(home.path())
        .args(["keys", "create", "bench", "--admin"])
        .args(&database)
        .output()?;
    search(&durable, String::from_utf8(created.stdout)?.trim(), total)?;
    let files =
        fs::read_dir(home.path().join("horizon-guard-data")).into_iter().flatten().flatten();
    let bytes: u64 = files.filter_map(|file| file.metadata().ok()).map(|file| file.len()).sum();
    Ok(writeln!(io::stdout(), "{} bytes a record in --data-dir", bytes / total)?)
}

/// Appends of 4 KiB a second, each synced.
fn syncs(dir: &Path) -> io::Result<f64> {
    let (mut file, began, mut count) = (tempfile::tempfile_in(dir)?, Instant::now(), 0_u32);
    while began.elapsed() < Duration::from_secs(1) {
        file.write_all(&[1; 4096])?;
        file.sync_all()?;
        count += 1;
    }
    Ok(f64::from(count) / began.elapsed().as_secs_f64())
}

fn search(guard: &Guard, key: &str, total: u64) -> anyhow::Result<()> {
    let ask =
        |query: &str| support::get(guard.admin, &format!("/api/decisions?limit=200&{query}"), key);
    let payee = format!("address={}", account(LISTED + total / 20 * 10));
    let sample: Value = ask(&payee)?.parse()?;
    let field =
        |name| sample.pointer(&format!("/_embedded/records/0/{name}")).and_then(Value::as_str);
    let (hash, time) = field("hash").zip(field("time")).context("a record is missing")?;
    let sender = format!("address={}", account(SENDER));
    for (name, query) in [
        ("a hash", format!("hash={hash}")),
        (
            "a hash, with every other filter",
            format!("hash={hash}&{sender}&decision=forward&since=2020-01-01"),
        ),
        ("a rare address", payee.clone()),
        ("the address in every record", format!("{sender}&order=desc")),
        ("that address and a rare decision", format!("{sender}&decision=reject")),
        ("that address and a time", format!("{sender}&since={time}")),
        ("a decision that none has", "decision=annotate".to_owned()),
        ("a time", format!("since={time}")),
    ] {
        let time = |_| {
            let began = Instant::now();
            ask(&query).map(|_| began.elapsed().as_secs_f64() * 1e3)
        };
        let times = (0..21).map(time).collect::<anyhow::Result<Vec<_>>>()?;
        let slowest = times.iter().copied().fold(0.0, f64::max);
        writeln!(
            io::stdout(),
            "{name}, of {total}: median {:.1} ms, slowest {slowest:.1}",
            median(times)
        )?;
    }
    Ok(())
}
