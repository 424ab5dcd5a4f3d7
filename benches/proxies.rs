//! The guard beside nginx and HAProxy, which pass the same requests unscreened.
//!
//! `cargo bench --bench proxies [-- ENVELOPES [DIRECTORY]]`. Needs Linux, two cores, wrk, nginx and
//! haproxy. Each proxy runs on core 0, and the upstream and the clients on core 1.

mod support;

use std::{
    fs,
    io::{self, BufRead, BufReader, Read, Write},
    net::{SocketAddr, TcpStream},
    path::Path,
    process::Command,
    thread::sleep,
    time::{Duration, Instant},
};

use anyhow::{Context, ensure};
use support::{
    Guard, bare, median,
    rivals::{self, Server},
};

const ROUND_SECONDS: &str = "1s";
const PACE: Duration = Duration::from_millis(1);
const PACED_REQUESTS: usize = 1000;

const SUBMIT: &str = r#"
local requests, turn = {}, 0
function init()
  local headers = {["Content-Type"] = "application/x-www-form-urlencoded"}
  for form in io.lines("forms.txt") do table.insert(requests, wrk.format("POST", nil, headers, form)) end
end
function request() turn = turn % #requests + 1; return requests[turn] end
"#;

/// What one round gives for one proxy, in microseconds.
#[derive(Clone, Copy)]
struct Sample {
    submission: f64,
    page: f64,
    added_median: f64,
    added_p99: f64,
}

fn main() -> anyhow::Result<()> {
    let arguments = support::arguments();
    if let [command, address, horizon, directory @ ..] = arguments.as_slice()
        && command == bare::COMMAND
    {
        return bare::run(address, horizon, directory.first());
    }
    let rounds = std::env::var("ROUNDS").map_or(Ok(15), |rounds| rounds.parse())?;
    let scratch = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
    let (dir, forms) = (scratch.path(), support::envelopes(arguments.first())?);
    let forms: Vec<_> = forms.iter().map(|envelope| support::form(envelope)).collect();
    fs::write(dir.join("forms.txt"), forms.join("\n"))?;
    fs::write(dir.join("submit.lua"), SUBMIT)?;
    let directory = support::directory(dir, arguments.get(1), support::USUAL_ENTRIES)?;

    support::pin(std::process::id(), 1)?;
    let horizon = rivals::horizon(dir)?;
    let guard = |mode: &str| {
        fs::create_dir(dir.join(mode))?;
        let flags = ["--workers=1", &format!("--decision-log={mode}")];
        let Guard { process, public, .. } =
            Guard::start(&dir.join(mode), horizon.address, &directory, &flags)?;
        anyhow::Ok(Server { process, address: public })
    };
    let proxies = [
        ("nginx", rivals::nginx(dir, horizon.address, true)?),
        ("nginx, no access log", rivals::nginx(dir, horizon.address, false)?),
        ("HAProxy, no log or links", rivals::haproxy(dir, horizon.address)?),
        ("hyper alone", bare::start(horizon.address, None)?),
        ("hyper and the library's screening", bare::start(horizon.address, Some(&directory))?),
        ("guard, decision log off", guard("off")?),
        ("guard, durable", guard("durable")?),
    ];
    for (_, proxy) in &proxies {
        proxy.process.pin(0)?;
        // Warms the caches, and shows that nothing is answered with an error.
        latencies(proxy.address, &forms, forms.len(), Duration::ZERO)?;
    }
    let round = |_| proxies.iter().map(|(_, proxy)| sample(dir, proxy, &horizon, &forms)).collect();
    let rounds: Vec<Vec<Sample>> = (0..rounds).map(round).collect::<anyhow::Result<_>>()?;

    let mut out = io::stdout();
    writeln!(
        out,
        "µs, and the median ratio to nginx: CPU a submission | CPU a page | added median | added p99"
    )?;
    for (column, (name, _)) in proxies.iter().enumerate() {
        let measures: [fn(&Sample) -> f64; 4] =
            [|s| s.submission, |s| s.page, |s| s.added_median, |s| s.added_p99];
        let cells = measures.map(|measure| {
            let pairs = || {
                rounds.iter().filter_map(|round| {
                    Some((measure(round.get(column)?), measure(round.first()?)))
                })
            };
            format!(
                "{:.1} ({:.2})",
                median(pairs().map(|p| p.0)),
                median(pairs().map(|p| p.0 / p.1))
            )
        });
        writeln!(out, "| {name} | {} |", cells.join(" | "))?;
    }
    Ok(())
}

fn sample(
    dir: &Path,
    proxy: &Server,
    horizon: &Server,
    forms: &[String],
) -> anyhow::Result<Sample> {
    let submission = cpu_a_request(dir, proxy, "/transactions", &["--script", "submit.lua"])?;
    let page = cpu_a_request(dir, proxy, "/ledgers", &[])?;
    let [direct, through] =
        [horizon, proxy].map(|server| latencies(server.address, forms, PACED_REQUESTS, PACE));
    let (direct, through) = (direct?, through?);
    let added = |percent: usize| {
        let at =
            |sorted: &[f64]| sorted.get(sorted.len() * percent / 100).copied().unwrap_or(f64::NAN);
        at(&through) - at(&direct)
    };
    Ok(Sample { submission, page, added_median: added(50), added_p99: added(99) })
}

fn cpu_a_request(dir: &Path, proxy: &Server, path: &str, options: &[&str]) -> anyhow::Result<f64> {
    let before = proxy.process.cpu_seconds()?;
    let mut wrk = Command::new("wrk");
    wrk.current_dir(dir).args([
        "--threads",
        "1",
        "--connections",
        "64",
        "--duration",
        ROUND_SECONDS,
    ]);
    let output = wrk.args(options).arg(format!("http://{}{path}", proxy.address)).output();
    let report = String::from_utf8(output.context("cannot run wrk")?.stdout)?;
    ensure!(!report.contains("Socket errors"), "{report}");
    let count = report.split(" requests in").next().and_then(|start| start.rsplit(' ').next());
    let requests: f64 = count.and_then(|count| count.parse().ok()).context(report.clone())?;
    Ok((proxy.process.cpu_seconds()? - before) * 1e6 / requests)
}

/// Sorted, in microseconds, of requests one after another on one connection.
fn latencies(
    server: SocketAddr,
    forms: &[String],
    count: usize,
    pace: Duration,
) -> anyhow::Result<Vec<f64>> {
    let mut connection = BufReader::new(TcpStream::connect(server)?);
    connection.get_ref().set_nodelay(true)?;
    let (mut times, mut due) = (Vec::new(), Instant::now());
    for form in forms.iter().cycle().take(count) {
        let request = format!(
            "POST /transactions HTTP/1.1\r\nHost: {server}\r\nContent-Length: {}\r\n\r\n{form}",
            form.len()
        );
        due += pace;
        sleep(due.saturating_duration_since(Instant::now()));
        let began = Instant::now();
        connection.get_mut().write_all(request.as_bytes())?;
        read_answer(&mut connection)?;
        times.push(began.elapsed().as_secs_f64() * 1e6);
    }
    times.sort_by(f64::total_cmp);
    Ok(times)
}

fn read_answer(connection: &mut BufReader<TcpStream>) -> anyhow::Result<()> {
    let mut head = String::new();
    while connection.read_line(&mut head)? > 2 {}
    let head = head.to_lowercase();
    ensure!(head.starts_with("http/1.1 200") || head.contains("guard-decision: reject"), "{head}");
    let length = head.lines().find_map(|line| line.strip_prefix("content-length: "));
    Ok(connection.read_exact(&mut vec![0; length.context("no Content-Length")?.parse()?])?)
}
