//! The decision log: submissions a second into a full log and an empty one, searches in the full
//! one, and payments during a flood.
//!
//! `cargo bench --bench records [-- RECORDS [DATABASE_URL OTHER_DATABASE_URL]]`. It works under
//! `target/tmp`. The two databases must be empty.

mod support;

use std::{
    fs,
    io::{self, Write},
    net::SocketAddr,
    ops::Range,
    path::Path,
    time::{Duration, Instant},
};

use anyhow::Context;
use serde_json::Value;
use support::{Guard, account, client::Client, horizon, median};
use tempfile::TempDir;

const CLIENTS: usize = 64;
const FLOODERS: usize = 16;
const ROUNDS: u64 = 9;
const PER_ROUND: u64 = 20_000;
const LISTED: u64 = 1000;
/// Every record names this account, as an exchange's do.
const SENDER: u64 = u64::MAX;

/// One payment in 10,000 goes to a listed account, and each other to an account of its own.
fn payment(n: u64) -> anyhow::Result<String> {
    support::payment(n, SENDER, if n % 10_000 == 1 { n % LISTED } else { LISTED + n })
}

/// A guard with a store of its own.
struct Site {
    guard: Guard,
    home: TempDir,
    database_url: Option<String>,
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> anyhow::Result<()> {
    let arguments = support::arguments();
    let records: u64 = arguments.first().map_or(Ok(1_000_000), |count| count.parse())?;
    let horizon = horizon::start().await?;
    let full = Site::start(horizon, "durable", arguments.get(1))?;
    let empty = Site::start(horizon, "durable", arguments.get(2))?;
    let off = Site::start(horizon, "off", None)?;

    full.rate(0..records).await?;
    let mut rounds = Vec::new();
    for first in (0..ROUNDS).map(|round| records + round * PER_ROUND) {
        let rate = async |site: &Site| site.rate(first..first + PER_ROUND).await;
        let syncs = syncs(full.home.path())?;
        rounds.push([rate(&empty).await?, rate(&full).await?, rate(&off).await?, syncs]);
    }
    let names = ["an empty log", &format!("{records} records"), "no log", "the disk's syncs"];
    for (column, name) in names.iter().enumerate() {
        let pairs = || rounds.iter().filter_map(|round| round.get(column).zip(round.first()));
        let (rate, ratio) = (pairs().map(|(own, _)| *own), pairs().map(|(own, empty)| own / empty));
        writeln!(io::stdout(), "{name}: {:.0} a second ({:.2})", median(rate), median(ratio))?;
    }

    let total = records + ROUNDS * PER_ROUND;
    writeln!(io::stdout(), "{} bytes a record", full.bytes()? / total)?;
    search(&full.guard, &full.admin_key()?, total)?;
    reject(&full.guard, total)?;
    flood(&empty).await
}

impl Site {
    fn start(horizon: SocketAddr, mode: &str, url: Option<&String>) -> anyhow::Result<Self> {
        let home = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
        let directory = home.path().join("directory.jsonl");
        fs::write(&directory, support::entries(LISTED))?;
        let mut flags = vec!["--decision-log", mode];
        flags.extend(url.iter().flat_map(|url| ["--database-url", url]));
        let guard = Guard::start(home.path(), horizon, &directory, &flags)?;
        Ok(Self { guard, home, database_url: url.cloned() })
    }

    async fn rate(&self, numbers: Range<u64>) -> anyhow::Result<f64> {
        let (began, count) = (Instant::now(), numbers.end - numbers.start);
        horizon::submit_all(self.guard.public, CLIENTS, numbers, payment).await?;
        Ok(count as f64 / began.elapsed().as_secs_f64())
    }

    fn bytes(&self) -> anyhow::Result<u64> {
        support::store_bytes(self.home.path(), self.database_url.as_deref())
    }

    fn admin_key(&self) -> anyhow::Result<String> {
        let created = support::guard_command(self.home.path())
            .args(["keys", "create", "bench", "--admin"])
            .args(self.database_url.iter().flat_map(|url| ["--database-url", url]))
            .output()?;
        Ok(String::from_utf8(created.stdout)?.trim().to_owned())
    }
}

/// Each rejection searches the log for a prior submission.
fn reject(guard: &Guard, total: u64) -> anyhow::Result<()> {
    let listed = (0..200).map(|n| Ok(support::form(&support::payment(total + n, SENDER, n)?)));
    let mut client = Client::new(guard.public, None)?;
    client.time(&listed.collect::<anyhow::Result<Vec<_>>>()?, Duration::ZERO)?;
    Ok(writeln!(io::stdout(), "a rejection: median {:.1} ms", client.percentile(50) / 1e3)?)
}

/// One client pays, one payment after another, for as long as the flood lasts.
async fn flood(site: &Site) -> anyhow::Result<()> {
    const ENVELOPES: u64 = 600;
    let (guard, before, mut times) = (site.guard.public, site.bytes()?, Vec::new());
    let paying = async {
        loop {
            let (began, number) = (Instant::now(), times.len() as u64);
            horizon::submit_all(guard, 1, number..number + 1, payment).await?;
            times.push(began.elapsed().as_secs_f64() * 1e3);
        }
    };
    tokio::select! {
        flooded = horizon::submit_all(guard, FLOODERS, 0..ENVELOPES, support::flood) => flooded?,
        failed = paying => return failed,
    }
    let (bytes, envelope) = ((site.bytes()? - before) / ENVELOPES, support::flood(0)?.len());
    let (count, slowest) = (times.len(), times.iter().copied().fold(0.0, f64::max));
    Ok(writeln!(
        io::stdout(),
        "a flood: {bytes} bytes a record, for an envelope of {envelope}; {count} payments \
         meanwhile, median {:.0} ms, slowest {slowest:.0}",
        median(times)
    )?)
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
