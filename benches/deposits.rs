//! How fast the deposit watcher catches up on one core, and what that costs submissions.
//!
//! `cargo bench --bench deposits [-- LEDGERS [THREE_DATABASE_URLS]]`. It works under `target/tmp`,
//! and needs two cores. The databases must be empty.

mod support;

use std::{
    fs,
    io::{self, Write},
    net::SocketAddr,
    ops::Range,
    process,
    sync::{Arc, atomic::Ordering::Relaxed},
    time::{Duration, Instant},
};

use anyhow::Context;
use support::{
    Guard, USUAL_ENTRIES, account, horizon, median,
    rpc::{FIRST_LEDGER, Rpc, TRANSFERS},
};
use tokio::time::sleep;

/// The made-up accounts are numbered in these ranges. The directory has the lowest numbers.
const WATCHED: Range<u64> = 1 << 20..(1 << 20) + 100_000;
const PAYEES: u64 = 1 << 30;
const STRANGERS: u64 = 1 << 40;

/// One transfer in this many is a deposit.
const SHARES: [u64; 3] = [100, 10, 1];

/// They are in the decision log before the watcher begins, and each sender is sought among their payees.
const EARLIER_PAYMENTS: u64 = 200_000;

/// Rounds are short, so that a change in the machine's speed affects both sides alike.
const ROUNDS: usize = 15;

/// The clients, and the payments that they send in a round. The first load keeps the core busy.
const LOADS: [(usize, u64); 2] = [(64, 20_000), (1, 3000)];

struct Site {
    guard: Guard,
    rpc: Arc<Rpc>,
    payments: u64,
}

/// The seconds that a load took without and with catching up, and the ledgers read meanwhile.
#[derive(Default)]
struct Rounds {
    alone: Vec<f64>,
    beside: Vec<f64>,
    ledgers: u64,
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> anyhow::Result<()> {
    let arguments = support::arguments();
    let ledgers = arguments.first().map_or(Ok(2000), |text| text.parse())?;
    let horizon = horizon::start().await?;
    for (number, share) in (1..).zip(SHARES) {
        let home = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
        let payee = |n| {
            if n % share == 0 {
                WATCHED.start + n / share % (WATCHED.end - WATCHED.start)
            } else {
                2 * STRANGERS + n
            }
        };
        let rpc = Arc::new(Rpc::new(3 * ledgers, |n| (STRANGERS + n, payee(n)))?);
        let mut site = Site::start(home.path(), horizon, rpc, arguments.get(number)).await?;
        site.submit((64, EARLIER_PAYMENTS)).await?;
        // The look-back has gone through the directory twice by then.
        sleep(Duration::from_secs(30)).await;

        let idle = site.guard.process.resident_megabytes()?;
        let (cpu, seconds) = site.catch_up(FIRST_LEDGER + ledgers - 1).await?;
        let (events, peak) = ((ledgers * TRANSFERS) as f64, site.guard.process.peak_megabytes()?);
        writeln!(
            io::stdout(),
            "1 in {share} is a deposit: {:.0} events a second ({:.1} µs of CPU each), \
             {idle:.0} MB before and {peak:.0} MB at the most",
            events / seconds,
            cpu * 1e6 / events,
        )?;
        let rounds = site.submit_while_catching_up(FIRST_LEDGER + 3 * ledgers - 1).await?;
        for ((clients, _), Rounds { alone, beside, ledgers }) in LOADS.into_iter().zip(rounds) {
            let seconds: f64 = beside.iter().sum();
            writeln!(
                io::stdout(),
                "  with {clients} submitting: {:.0} events a second, and submissions take {:.3} times \
                 as long in the median round, and {:.3} over all rounds",
                (ledgers * TRANSFERS) as f64 / seconds,
                median(beside.iter().zip(&alone).map(|(beside, alone)| beside / alone)),
                seconds / alone.iter().sum::<f64>(),
            )?;
        }
    }
    Ok(())
}

impl Site {
    async fn start(
        home: &std::path::Path,
        horizon: SocketAddr,
        rpc: Arc<Rpc>,
        url: Option<&String>,
    ) -> anyhow::Result<Self> {
        fs::write(
            home.join("watched.txt"),
            String::from_iter(WATCHED.map(|n| format!("{}\n", account(n)))),
        )?;
        let directory = support::directory(home, None, USUAL_ENTRIES)?;
        let mut flags = vec![
            format!("--rpc=http://{}", rpc.start().await?),
            format!("--watch-from={FIRST_LEDGER}"),
            "--watch=watched.txt".to_owned(),
            "--workers=1".to_owned(),
        ];
        flags.extend(url.map(|url| format!("--database-url={url}")));
        let home = home.to_owned();
        // The guard asks for the network as it starts, and this thread must answer.
        let start = move || {
            Guard::start(
                &home,
                horizon,
                &directory,
                &Vec::from_iter(flags.iter().map(String::as_str)),
            )
        };
        let guard = tokio::task::spawn_blocking(start).await??;
        support::pin(process::id(), 0)?;
        guard.process.pin(1)?;
        Ok(Self { guard, rpc, payments: 0 })
    }

    /// Gives the seconds that they took.
    async fn submit(&mut self, (clients, count): (usize, u64)) -> anyhow::Result<f64> {
        let (numbers, began) = (self.payments..self.payments + count, Instant::now());
        self.payments += count;
        horizon::submit_all(self.guard.public, clients, numbers, |n| {
            support::payment(n, u64::MAX, PAYEES + n)
        })
        .await?;
        Ok(began.elapsed().as_secs_f64())
    }

    /// The guard's CPU and the time that it took, in seconds. The time has up to a second of polling.
    async fn catch_up(&self, last: u64) -> anyhow::Result<(f64, f64)> {
        let (cpu, began) = (self.guard.process.cpu_seconds()?, Instant::now());
        self.rpc.latest.store(last, Relaxed);
        while self.ledger()? < last {
            sleep(Duration::from_millis(200)).await;
        }
        Ok((self.guard.process.cpu_seconds()? - cpu, began.elapsed().as_secs_f64()))
    }

    async fn submit_while_catching_up(&mut self, last: u64) -> anyhow::Result<[Rounds; 2]> {
        let mut all = <[Rounds; 2]>::default();
        for _ in 0..ROUNDS {
            for (load, rounds) in LOADS.into_iter().zip(&mut all) {
                rounds.alone.push(self.submit(load).await?);
            }
            self.set_latest(last).await?;
            for (load, rounds) in LOADS.into_iter().zip(&mut all) {
                let first = self.ledger()?;
                rounds.beside.push(self.submit(load).await?);
                rounds.ledgers += self.ledger()? - first;
            }
            let reached = self.ledger()?;
            anyhow::ensure!(reached < last, "it has caught up too soon; give more ledgers");
            self.set_latest(reached).await?;
        }
        Ok(all)
    }

    /// Keeps the load on until the watcher has finished what it was doing, and asked again.
    async fn set_latest(&mut self, ledger: u64) -> anyhow::Result<()> {
        self.rpc.latest.store(ledger, Relaxed);
        let polls = self.rpc.polls.load(Relaxed);
        while self.rpc.polls.load(Relaxed) == polls {
            self.submit((64, 1000)).await?;
        }
        Ok(())
    }

    fn ledger(&self) -> anyhow::Result<u64> {
        let metrics = support::get(self.guard.admin, "/metrics", "")?;
        let value =
            metrics.lines().find_map(|line| line.strip_prefix("horizon_guard_watcher_ledger "));
        Ok(value.context("it does not watch")?.parse()?)
    }
}
