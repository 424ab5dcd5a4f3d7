//! What a limit with a window adds to the CPU of a durable submission.
//!
//! `cargo bench --bench limits [-- PAYMENTS [FOUR_DATABASE_URLS]]`. It works under `target/tmp`,
//! and needs two cores. The databases must be empty.

mod support;

use std::{
    fs,
    io::{self, Write},
    net::SocketAddr,
    ops::Range,
    process,
    time::Instant,
};

use support::{Guard, account, horizon, median};
use tempfile::TempDir;

const ROUNDS: u64 = 11;
/// The number of clients, and the payments that they make in a round.
const LOADS: [(usize, u64); 2] = [(64, 20_000), (1, 3000)];
const SENDER: u64 = u64::MAX;

/// Each goes to a payee of its own.
fn payment(n: u64) -> anyhow::Result<String> {
    support::payment(n, SENDER, 1 + n)
}

/// A guard with a store of its own.
struct Site {
    guard: Guard,
    home: TempDir,
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> anyhow::Result<()> {
    let arguments = support::arguments();
    let payments: u64 = arguments.first().map_or(Ok(1_000_000), |count| count.parse())?;
    let horizon = horizon::start().await?;
    let start = |home, per, number: usize| Site::start(home, horizon, per, arguments.get(number));
    let home = || tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"));

    let Site { guard, home: filled } = start(home()?, None, 1)?;
    horizon::submit_all(guard.public, 64, 0..payments, payment).await?;
    drop(guard);
    let began = Instant::now();
    let full = start(filled, Some("account"), 1)?;
    writeln!(io::stdout(), "a new limit counted {payments} payments in {:.0?}", began.elapsed())?;
    let sites = [
        ("no limit", start(home()?, None, 2)?),
        ("a limit", start(home()?, Some("account"), 3)?),
        ("a limit with those in its window", full),
        ("a limit for each payee", start(home()?, Some("payee"), 4)?),
    ];
    support::pin(process::id(), 0)?;
    sites.iter().try_for_each(|(_, site)| site.guard.process.pin(1))?;

    let mut next = payments;
    for (clients, count) in LOADS {
        let mut rounds = Vec::new();
        for _ in 0..ROUNDS {
            let mut costs = Vec::new();
            for (_, site) in &sites {
                costs.push(site.cost(clients, next..next + count).await?);
            }
            rounds.push(costs);
            next += count;
        }
        for (column, (name, _)) in sites.iter().enumerate() {
            let pairs = || rounds.iter().filter_map(|round| round.get(column).zip(round.first()));
            let cost = median(pairs().map(|(own, _)| *own));
            let ratio = median(pairs().map(|(own, plain)| own / plain));
            writeln!(io::stdout(), "{clients} clients, {name}: {cost:.0} µs ({ratio:.2})")?;
        }
    }
    Ok(())
}

impl Site {
    /// With `per`, its policy has a limit that no payment reaches.
    fn start(
        home: TempDir,
        horizon: SocketAddr,
        per: Option<&str>,
        url: Option<&String>,
    ) -> anyhow::Result<Self> {
        let limit = per.map(|per| {
            format!(
                "[[rule]]\nname = 'daily'\ncheck = 'limit'\naccounts = ['{}']\nasset = 'native'\n\
                 max = 1000\nwindow = '24h'\nper = '{per}'\naction = 'reject'",
                account(SENDER)
            )
        });
        let policy =
            include_str!("../policies/default.toml").to_owned() + &limit.unwrap_or_default();
        fs::write(home.path().join("policy.toml"), policy)?;
        let directory = support::directory(home.path(), None, 1)?;
        let mut flags = vec!["--policy", "policy.toml", "--workers", "1"];
        flags.extend(url.iter().flat_map(|url| ["--database-url", url]));
        Ok(Self { guard: Guard::start(home.path(), horizon, &directory, &flags)?, home })
    }

    /// The guard's CPU for each payment, in microseconds.
    async fn cost(&self, clients: usize, numbers: Range<u64>) -> anyhow::Result<f64> {
        let (before, count) = (self.guard.process.cpu_seconds()?, numbers.end - numbers.start);
        horizon::submit_all(self.guard.public, clients, numbers, payment).await?;
        Ok((self.guard.process.cpu_seconds()? - before) * 1e6 / count as f64)
    }
}
