//! The guard beside nginx and HAProxy, which pass the same requests unscreened.
//!
//! `cargo bench --bench proxies [-- ENVELOPES [DIRECTORY]]`. Needs Linux, two cores, wrk, nginx and
//! haproxy. Each proxy runs on core 0, and the upstream and the clients on core 1. If
//! `DATABASE_URL` names an empty database, a guard on PostgreSQL is measured too, which needs psql.
//! `PREVIOUS` names another build, which is measured beside this one.

mod support;

use std::{
    fs,
    io::{self, Write},
    path::Path,
    process::Command,
    thread::sleep,
    time::Duration,
};

use anyhow::{Context, ensure};
use support::{
    Guard, bare,
    client::Client,
    median,
    rivals::{self, Server},
    secured,
};

const ROUND: Duration = Duration::from_secs(1);
/// Long enough for what a guard does in the background after a round, which counts too.
const AFTERMATH: Duration = Duration::from_millis(400);
const PACE: Duration = Duration::from_millis(1);
const REQUESTS_A_TURN: usize = 250;
const TURNS_A_ROUND: usize = 4;

const SUBMIT: &str = r#"
local requests, turn = {}, 0
function init()
  wrk.headers["Content-Type"] = "application/x-www-form-urlencoded"
  for form in io.lines("forms.txt") do table.insert(requests, wrk.format("POST", nil, nil, form)) end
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
    let database = std::env::var("DATABASE_URL").ok();
    let guard = |name: &str, flag: &str| {
        fs::create_dir(dir.join(name))?;
        let Guard { process, public, .. } =
            Guard::start(&dir.join(name), horizon.address, &directory, &["--workers=1", flag])?;
        anyhow::Ok(Server { process, address: public, credentials: None })
    };
    let mut proxies = vec![
        ("nginx", rivals::nginx(dir, horizon.address, true)?),
        ("nginx, no access log", rivals::nginx(dir, horizon.address, false)?),
        ("HAProxy, no log or links", rivals::haproxy(dir, horizon.address)?),
        ("hyper alone", bare::start(horizon.address, None)?),
        ("hyper and the library's screening", bare::start(horizon.address, Some(&directory))?),
        ("guard, decision log off", guard("off", "--decision-log=off")?),
        ("guard, buffered", guard("buffered", "--decision-log=buffered")?),
        ("guard, durable", guard("durable", "--decision-log=durable")?),
        (
            "guard, durable, TLS and a key",
            secured::start(&dir.join("tls"), horizon.address, &directory)?,
        ),
    ];
    if let Some(url) = &database {
        proxies.push(("guard, PostgreSQL", guard("postgres", &format!("--database-url={url}"))?));
    }
    if let Some(program) = std::env::var_os("PREVIOUS") {
        for (name, log) in [("previous, decision log off", "off"), ("previous, durable", "durable")]
        {
            let home = dir.join(format!("previous-{log}"));
            fs::create_dir(&home)?;
            let flags = ["--workers=1", "--decision-log", log];
            let Guard { process, public, .. } = Guard::start_by(
                Command::new(&program),
                &home,
                horizon.address,
                &directory,
                &flags,
            )?;
            proxies.push((name, Server { process, address: public, credentials: None }));
        }
    }
    for (_, proxy) in &proxies {
        proxy.process.pin(0)?;
        // Warms the caches, and shows that nothing is answered with an error.
        Client::new(proxy.address, proxy.credentials.as_ref())?.time(&forms, Duration::ZERO)?;
    }
    let servers = Vec::from_iter(proxies.iter().map(|(_, proxy)| proxy));
    let added = added_latencies(&horizon, &servers, &forms, rounds)?;
    let load = |path, options| {
        let round = |_| servers.iter().map(|proxy| load(dir, proxy, path, options)).collect();
        (0..rounds).map(round).collect::<anyhow::Result<Vec<Vec<Load>>>>()
    };
    let (submitted, read) =
        (load("/transactions", &["--script", "submit.lua"])?, load("/ledgers", &[])?);
    let figure = |rounds: &[Vec<Load>], of: fn(&Load) -> f64| {
        Vec::from_iter(rounds.iter().map(|round| Vec::from_iter(round.iter().map(of))))
    };
    let [submissions, pages] = [&submitted, &read].map(|rounds| figure(rounds, |load| load.cpu));
    let rates = figure(&submitted, |load| load.rate);
    let [added_median, added_p99] = added.map(|row| vec![row]);

    let mut out = io::stdout();
    writeln!(out, "Times are in µs. Each figure has its ratio to nginx.")?;
    let heads = "CPU a submission | submissions a second | CPU a page | added median | added p99";
    writeln!(out, "| proxy | {heads} |")?;
    for (column, (name, _)) in proxies.iter().enumerate() {
        let cells = [&submissions, &rates, &pages, &added_median, &added_p99].map(|rounds| {
            let pairs = || rounds.iter().filter_map(|round| round.get(column).zip(round.first()));
            let ratio = median(pairs().map(|(own, nginx)| own / nginx));
            format!("{:.0} ({ratio:.2})", median(pairs().map(|(own, _)| *own)))
        });
        writeln!(out, "| {name} | {} |", cells.join(" | "))?;
    }
    for (name, url) in
        [("durable", None)].into_iter().chain(database.map(|url| ("postgres", Some(url))))
    {
        let home = dir.join(name);
        let records = fs::read_to_string(home.join("log"))?.matches("screened").count();
        let bytes = support::store_bytes(&home, url.as_deref())?;
        writeln!(out, "{name}: {} bytes a record, of {records}", bytes / records as u64)?;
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
        .map(|server| Client::new(server.address, server.credentials.as_ref()));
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

/// One round under wrk.
struct Load {
    /// Microseconds for each request.
    cpu: f64,
    /// Requests a second.
    rate: f64,
}

fn load(dir: &Path, proxy: &Server, path: &str, options: &[&str]) -> anyhow::Result<Load> {
    let before = proxy.process.cpu_seconds()?;
    let mut wrk = Command::new("wrk");
    wrk.current_dir(dir).args(["--threads", "1", "--connections", "64"]);
    wrk.arg(format!("--duration={}s", ROUND.as_secs()));
    wrk.args(proxy.credentials.iter().flat_map(|credentials| ["--header", &credentials.header]));
    let scheme = if proxy.credentials.is_some() { "https" } else { "http" };
    let output = wrk.args(options).arg(format!("{scheme}://{}{path}", proxy.address)).output();
    let report = String::from_utf8(output.context("cannot run wrk")?.stdout)?;
    ensure!(!report.contains("Socket errors"), "{report}");
    ensure!(path != "/ledgers" || !report.contains("Non-2xx"), "{report}");
    let count = report.split(" requests in").next().and_then(|start| start.rsplit(' ').next());
    let requests: f64 = count.and_then(|count| count.parse().ok()).context(report.clone())?;
    sleep(AFTERMATH);
    let cpu = (proxy.process.cpu_seconds()? - before) * 1e6 / requests;
    Ok(Load { cpu, rate: requests / ROUND.as_secs_f64() })
}
