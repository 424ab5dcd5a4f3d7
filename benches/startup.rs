//! Time to readiness and idle memory with a directory file, beside those with one entry.
//!
//! `cargo bench --bench startup [-- FILE]`. Without a file it makes 20,000 entries. Linux only.

mod support;

use std::{
    fs,
    io::{self, Write},
    net::TcpListener,
    path::Path,
    thread::sleep,
    time::{Duration, Instant},
};

use support::{Guard, entries, median};

const ROUNDS: usize = 9;
const MADE_UP_ENTRIES: u64 = 20_000;
const SETTLING_TIME: Duration = Duration::from_millis(500);

struct Sample {
    milliseconds: f64,
    megabytes: f64,
}

fn main() -> anyhow::Result<()> {
    let scratch = tempfile::tempdir()?;
    let (tiny, made_up) = (scratch.path().join("tiny.jsonl"), scratch.path().join("many.jsonl"));
    fs::write(&tiny, entries(1))?;
    fs::write(&made_up, entries(MADE_UP_ENTRIES))?;
    let given = support::arguments().pop();
    let full = given.as_ref().map_or(made_up.as_path(), Path::new);

    let (mut baselines, mut samples) = (Vec::new(), Vec::new());
    for _ in 0..ROUNDS {
        baselines.push(measure(scratch.path(), &tiny)?);
        samples.push(measure(scratch.path(), full)?);
    }
    let row = |what: &str, unit: &str, value: fn(&Sample) -> f64| {
        let (sample, baseline) =
            (median(samples.iter().map(value)), median(baselines.iter().map(value)));
        let ratio = sample / baseline;
        writeln!(
            io::stdout(),
            "{what}: {sample:.1} {unit}, {ratio:.1} times one entry's {baseline:.1}"
        )
    };
    row("ready after", "ms", |sample| sample.milliseconds)?;
    Ok(row("resident when idle", "MB", |sample| sample.megabytes)?)
}

fn measure(scratch: &Path, directory: &Path) -> anyhow::Result<Sample> {
    // Readiness needs no answer from Horizon once the passphrase is given.
    let horizon = TcpListener::bind("127.0.0.1:0")?;
    let started = Instant::now();
    let guard = Guard::start(scratch, horizon.local_addr()?, directory, &[])?;
    let milliseconds = started.elapsed().as_secs_f64() * 1e3;
    sleep(SETTLING_TIME);
    Ok(Sample { milliseconds, megabytes: guard.process.resident_megabytes()? })
}
