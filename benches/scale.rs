//! Start-up, idle memory and SEP-37 queries as the directory grows, and then many open streams.
//!
//! `cargo bench --bench scale [-- DIRECTORY]`. Linux only.

mod support;

use std::{
    io::{self, Read, Write},
    net::{SocketAddr, TcpStream},
    path::Path,
    thread::sleep,
    time::{Duration, Instant},
};

use anyhow::ensure;
use support::{Guard, horizon, median};

const SETTLING_TIME: Duration = Duration::from_millis(1500);
const STREAMS: usize = 5000;
const STREAM_ROUNDS: usize = 7;
/// Enough to last for a ledger, in which each stream has an event.
const SUBMISSIONS: u64 = 100_000;

const QUERIES: [&str; 7] = [
    "limit=200",
    "tag[]=memo-required&limit=200",
    "tag[]=nothing",
    "search=nothing",
    "search=scam&order=desc&limit=200",
    "search=scam+1&tag[]=exchange",
    "search=stellar.org",
];

fn main() -> anyhow::Result<()> {
    let (scratch, given) = (tempfile::tempdir()?, support::arguments().pop());
    let (dir, runtime) = (scratch.path(), tokio::runtime::Runtime::new()?);
    rustix::process::setrlimit(rustix::process::Resource::Nofile, {
        let maximum = rustix::process::getrlimit(rustix::process::Resource::Nofile).maximum;
        rustix::process::Rlimit { current: maximum, maximum }
    })?;
    let horizon = runtime.block_on(horizon::start())?;
    for (size, starts) in [(1, 5), (support::USUAL_ENTRIES, 5), (188_000, 3), (1_000_000, 3)] {
        let directory = support::directory(dir, given.as_ref().filter(|_| size > 1), size)?;
        let samples = (0..starts).map(|_| measure(dir, horizon, &directory));
        let samples = samples.collect::<anyhow::Result<Vec<_>>>()?;
        let [ready, searchable, idle, slowest] = [0, 1, 2, 3]
            .map(|n| median(samples.iter().filter_map(|sample| sample.get(n).copied())));
        writeln!(
            io::stdout(),
            "{size} entries: ready in {ready:.0} ms, searchable in {searchable:.0} ms, idle at \
             {idle:.1} MB; the slowest query's median is {slowest:.1} ms"
        )?;
    }

    let directory = support::directory(dir, given.as_ref(), support::USUAL_ENTRIES)?;
    let guard = Guard::start(dir, horizon, &directory, &["--decision-log=off"])?;
    let rate = || {
        let (began, payment) = (Instant::now(), |n| support::payment(n, u64::MAX, u64::MAX - 1));
        runtime.block_on(horizon::submit_all(guard.public, 64, 0..SUBMISSIONS, payment))?;
        anyhow::Ok(SUBMISSIONS as f64 / began.elapsed().as_secs_f64())
    };
    let (mut ratios, mut megabytes) = (Vec::new(), 0.0);
    for _ in 0..STREAM_ROUNDS {
        let alone = rate()?;
        let streams = (0..STREAMS).map(|_| open_stream(guard.public));
        let streams = streams.collect::<anyhow::Result<Vec<_>>>()?;
        ratios.push(rate()? / alone);
        megabytes = guard.process.resident_megabytes()?.max(megabytes);
        drop(streams);
        sleep(SETTLING_TIME);
    }
    let ratio = median(ratios);
    Ok(writeln!(
        io::stdout(),
        "{STREAMS} streams: at most {megabytes:.0} MB; submissions at {ratio:.2} times their rate without"
    )?)
}

fn measure(dir: &Path, horizon: SocketAddr, directory: &Path) -> anyhow::Result<[f64; 4]> {
    let milliseconds = |since: Instant| since.elapsed().as_secs_f64() * 1e3;
    let started = Instant::now();
    let guard = Guard::start(dir, horizon, directory, &[])?;
    let ready = milliseconds(started);
    let time = |query: &str| {
        let began = Instant::now();
        support::get(guard.public, &format!("/directory?{query}"), "").map(|_| milliseconds(began))
    };
    let searchable = time("search=first").map(|_| milliseconds(started))?;
    sleep(SETTLING_TIME);
    let (idle, mut slowest) = (guard.process.resident_megabytes()?, 0.0);
    for query in QUERIES {
        slowest =
            median((0..21).map(|_| time(query)).collect::<anyhow::Result<Vec<_>>>()?).max(slowest);
    }
    Ok([ready, searchable, idle, slowest])
}

/// Returns once its first event has come.
fn open_stream(guard: SocketAddr) -> anyhow::Result<TcpStream> {
    let (mut stream, mut start) = (TcpStream::connect(guard)?, [0; 1024]);
    stream
        .write_all(b"GET /ledgers HTTP/1.1\r\nHost: guard\r\nAccept: text/event-stream\r\n\r\n")?;
    ensure!(
        stream.read(&mut start)? > 0 && start.starts_with(b"HTTP/1.1 200"),
        "a stream was refused"
    );
    Ok(stream)
}
