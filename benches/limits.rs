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

use support::{Guard, account, horizon};
use tempfile::TempDir;

/// The number of clients, the rounds, and the payments in a round. Rounds are short, so that a
/// change in the machine's speed affects every guard alike.
const LOADS: [(usize, u64, u64); 2] = [(64, 50, 4000), (1, 150, 100)];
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
    // On another thread, since a guard with a limit is ready only once Horizon has told the time.
    let start = async |home, per, number: usize| {
        let url = arguments.get(number).cloned();
        tokio::task::spawn_blocking(move || Site::start(home, horizon, per, url.as_ref())).await?
    };
    let home = || tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"));

    let Site { guard, home: filled } = start(home()?, None, 1).await?;
    horizon::submit_all(guard.public, 64, 0..payments, payment).await?;
    drop(guard);
    let began = Instant::now();
    let full = start(filled, Some("account"), 1).await?;
    writeln!(io::stdout(), "a new limit counted {payments} payments in {:.0?}", began.elapsed())?;
    let sites = [
        ("no limit", start(home()?, None, 2).await?),
        ("a limit", start(home()?, Some("account"), 3).await?),
        ("a limit with those in its window", full),
        ("a limit for each payee", start(home()?, Some("payee"), 4).await?),
    ];
    support::pin(process::id(), 0)?;
    sites.iter().try_for_each(|(_, site)| site.guard.process.pin(1))?;

    let mut next = payments;
    for (clients, rounds, count) in LOADS {
        let mut costs = [0.0; 4];
        for _ in 0..rounds {
            for ((_, site), cost) in sites.iter().zip(&mut costs) {
                *cost += site.cost(clients, next..next + count).await? / rounds as f64;
            }
            next += count;
        }
        let [plain, ..] = costs;
        for ((name, _), cost) in sites.iter().zip(costs) {
            writeln!(
                io::stdout(),
                "{clients} clients, {name}: {cost:.0} µs ({:.2})",
                cost / plain
            )?;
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
