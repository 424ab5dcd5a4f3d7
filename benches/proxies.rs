//! The guard beside nginx and HAProxy, which pass the same requests unscreened.
//!
//! `cargo bench --bench proxies [-- ENVELOPES [DIRECTORY]]`. Needs Linux, two cores, wrk, nginx and
//! haproxy. Each proxy runs on core 0, and the upstream and the clients on core 1.

mod support;

use std::{
    fs,
    io::{self, Write},
    path::Path,
    process::Command,
    time::Duration,
};

use anyhow::{Context, ensure};
use support::{
    Guard, bare,
    client::Client,
    median,
    rivals::{self, Server},
};

const ROUND_SECONDS: &str = "1s";
const PACE: Duration = Duration::from_millis(1);
const REQUESTS_A_TURN: usize = 250;
const TURNS_A_ROUND: usize = 4;

const SUBMIT: &str = r#"
local requests, turn = {}, 0
function init()
  local headers = {["Content-Type"] = "application/x-www-form-urlencoded"}
  for form in io.lines("forms.txt") do table.insert(requests, wrk.format("POST", nil, headers, form)) end
end
function request() turn = turn % #requests + 1; return requests[turn] end
"#;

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
        Client::new(proxy.address)?.time(&forms, Duration::ZERO)?;
    }
    let servers = proxies.each_ref().map(|(_, proxy)| proxy);
    let added = added_latencies(&horizon, &servers, &forms, rounds)?;
    let cpu = |path, options| {
        let round =
            |_| servers.iter().map(|proxy| cpu_a_request(dir, proxy, path, options)).collect();
        (0..rounds).map(round).collect::<anyhow::Result<Vec<Vec<f64>>>>()
    };
    let (submissions, pages) =
        (cpu("/transactions", &["--script", "submit.lua"])?, cpu("/ledgers", &[])?);
    let [added_median, added_p99] = added.map(|row| vec![row]);

    let mut out = io::stdout();
    writeln!(out, "In µs, with the ratio to nginx.")?;
    writeln!(out, "| proxy | CPU a submission | CPU a page | added median | added p99 |")?;
    for (column, (name, _)) in proxies.iter().enumerate() {
        let cells = [&submissions, &pages, &added_median, &added_p99].map(|rounds| {
            let pairs = || rounds.iter().filter_map(|round| round.get(column).zip(round.first()));
            let ratio = median(pairs().map(|(own, nginx)| own / nginx));
            format!("{:.0} ({ratio:.2})", median(pairs().map(|(own, _)| *own)))
        });
        writeln!(out, "| {name} | {} |", cells.join(" | "))?;
    }
    Ok(())
}

/// The median and the p99 of each proxy, less those of Horizon itself. The turns are short, so that
/// the machine's hiccups fall on all alike, and are pooled, since a p99 needs many samples.
fn added_latencies(
    horizon: &Server,
    proxies: &[&Server],
    forms: &[String],
    rounds: usize,
) -> anyhow::Result<[Vec<f64>; 2]> {
    let clients = [horizon]
        .into_iter()
        .chain(proxies.iter().copied())
        .map(|server| Client::new(server.address));
    let mut clients = clients.collect::<anyhow::Result<Vec<_>>>()?;
    for turn in forms.chunks(REQUESTS_A_TURN).cycle().take(TURNS_A_ROUND * rounds) {
        clients.iter_mut().try_for_each(|client| client.time(turn, PACE))?;
    }
    Ok([50, 99].map(|percent| {
        let mut all = clients.iter_mut().map(|client| client.percentile(percent));
        let direct = all.next().unwrap_or(f64::NAN);
        all.map(|through| through - direct).collect()
    }))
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
