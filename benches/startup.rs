//! Time to readiness and idle memory with a directory file, beside those with one entry.
//!
//! `cargo bench --bench startup [-- FILE]`. Without a file it makes 20,000 entries. Linux only.

use std::{
    env, fs,
    io::{self, Read, Write},
    net::{SocketAddr, TcpListener, TcpStream},
    path::Path,
    process::{Command, Stdio},
    thread::sleep,
    time::{Duration, Instant},
};

use anyhow::{Context, bail};
use sha2::{Digest, Sha256};

const ROUNDS: usize = 9;
const MADE_UP_ENTRIES: u32 = 20_000;
const SETTLING_TIME: Duration = Duration::from_millis(500);
const PATIENCE: Duration = Duration::from_secs(60);

struct Sample {
    milliseconds: f64,
    megabytes: f64,
}

fn main() -> anyhow::Result<()> {
    let scratch = tempfile::tempdir()?;
    let (tiny, made_up) = (scratch.path().join("tiny.jsonl"), scratch.path().join("many.jsonl"));
    fs::write(&tiny, entries(1))?;
    fs::write(&made_up, entries(MADE_UP_ENTRIES))?;
    let given = env::args().skip(1).find(|argument| !argument.starts_with("--"));
    let full = given.as_ref().map_or(made_up.as_path(), Path::new);

    let (mut baselines, mut samples) = (Vec::new(), Vec::new());
    for _ in 0..ROUNDS {
        baselines.push(measure(&tiny)?);
        samples.push(measure(full)?);
    }
    let row = |what: &str, unit: &str, value: fn(&Sample) -> f64| {
        let (sample, baseline) = (median(&samples, value), median(&baselines, value));
        let ratio = sample / baseline;
        writeln!(
            io::stdout(),
            "{what}: {sample:.1} {unit}, {ratio:.1} times one entry's {baseline:.1}"
        )
    };
    row("ready after", "ms", |sample| sample.milliseconds)?;
    Ok(row("resident when idle", "MB", |sample| sample.megabytes)?)
}

fn entries(count: u32) -> String {
    let line = |n: u32| {
        let key = stellar_strkey::ed25519::PublicKey(Sha256::digest(n.to_be_bytes()).into());
        format!("{{\"address\":\"{key}\",\"name\":\"Scam {n}\",\"tags\":[\"malicious\"]}}\n")
    };
    (0..count).map(line).collect()
}

fn measure(directory: &Path) -> anyhow::Result<Sample> {
    // Readiness needs no answer from Horizon once the passphrase is given.
    let horizon = TcpListener::bind("127.0.0.1:0")?;
    let admin = TcpListener::bind("127.0.0.1:0")?.local_addr()?;
    let started = Instant::now();
    let mut guard = Command::new(env!("CARGO_BIN_EXE_horizon-guard"))
        .args(["serve", "--network-passphrase", "any", "--log-level", "error"])
        .args(["--horizon", &format!("http://{}", horizon.local_addr()?)])
        .args(["--listen", "127.0.0.1:0", "--admin-listen", &admin.to_string()])
        .arg("--directory")
        .arg(directory)
        .stdin(Stdio::null())
        .spawn()?;
    let mut observe = || {
        while !is_ready(admin).unwrap_or(false) {
            if started.elapsed() > PATIENCE || guard.try_wait()?.is_some() {
                bail!("the guard did not become ready");
            }
            sleep(Duration::from_millis(1));
        }
        let milliseconds = started.elapsed().as_secs_f64() * 1e3;
        sleep(SETTLING_TIME);
        Ok(Sample { milliseconds, megabytes: resident_megabytes(guard.id())? })
    };
    let sample = observe();
    guard.kill()?;
    guard.wait()?;
    sample
}

fn is_ready(admin: SocketAddr) -> io::Result<bool> {
    let (mut stream, mut answer) = (TcpStream::connect(admin)?, String::new());
    stream.write_all(b"GET /readyz HTTP/1.0\r\n\r\n")?;
    stream.read_to_string(&mut answer)?;
    Ok(answer.split(' ').nth(1) == Some("200"))
}

fn resident_megabytes(process: u32) -> anyhow::Result<f64> {
    let status = fs::read_to_string(format!("/proc/{process}/status"))?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:")).context("no VmRSS")?;
    Ok(line.trim_end_matches("kB").trim().parse::<f64>()? * 1024.0 / 1e6)
}

fn median(samples: &[Sample], value: fn(&Sample) -> f64) -> f64 {
    let mut values: Vec<f64> = samples.iter().map(value).collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(f64::NAN)
}
