//! `horizon-guard demo`: the real proxy, between a sample directory and a stand-in Horizon.

mod sample;
mod stand_in;

use std::{
    io::{self, Write},
    net::{Ipv4Addr, SocketAddr},
    process::ExitCode,
};

use clap::Args;
use console::style;

use super::{
    flags::{ProxyFlags, ScreeningFlags},
    serve,
    store::StoreFlags,
};
use crate::{
    directory::Source,
    http::server::Server,
    store::Store,
    transaction::{Network, PUBLIC_PASSPHRASE},
};

/// The flags of `demo`.
#[derive(Args)]
pub(super) struct Flags {
    /// It is ignored, because the demo never sends to a real Horizon
    #[arg(long, value_name = "URL")]
    horizon: Vec<String>,
    #[command(flatten)]
    pub(super) proxy: ProxyFlags,
    #[command(flatten)]
    screening: ScreeningFlags,
}

pub(super) async fn run(
    Flags { horizon, mut proxy, mut screening }: Flags,
) -> anyhow::Result<ExitCode> {
    if !horizon.is_empty() || proxy.rpc.is_some() {
        tracing::warn!("--horizon and --rpc are ignored: the demo uses its own stand-in");
    }
    let passphrase = screening.network_passphrase.as_deref().unwrap_or(PUBLIC_PASSPHRASE);
    let stand_in = format!("http://{}", stand_in::start(passphrase)?);
    let (horizon, network) = (vec![stand_in.parse()?], Network::new(passphrase));
    proxy.rpc = Some(format!("{stand_in}/rpc").parse()?);
    screening.directory.push(Source::Sample(sample::directory()));
    let data_dir = tempfile::tempdir()?;
    screening.store = StoreFlags { data_dir: Some(data_dir.path().into()), database_url: None };
    let key = Store::open(screening.store.location()).await?.create_key("demo", true).await?;
    let (services, server) = serve::start(serve::Flags { horizon, proxy, screening }).await?;
    introduce(&server, network, &key.unwrap_or_default())?;
    services.run(server).await;
    Ok(ExitCode::SUCCESS)
}

fn introduce(server: &Server, network: Network, key: &str) -> anyhow::Result<()> {
    let (guard, admin) = (url(server.public.address), url(server.admin.address));
    let mut out = io::stdout().lock();
    writeln!(out, "\n{} on {guard}", style("horizon-guard demo").bold())?;
    writeln!(out, "Its Horizon and RPC are simulated, and its directory is a made-up sample.")?;
    writeln!(out, "Nothing reaches the Stellar network. Try these in another terminal:\n")?;
    let submit = |(what, envelope)| {
        (what, format!("curl -i {guard}/transactions --data-urlencode 'tx={envelope}'"))
    };
    let others = [
        (
            "A search of the directory, through the standard SEP-37 API",
            format!("curl '{guard}/directory?search=sample'"),
        ),
        ("The decisions so far", format!("curl {admin}/api/decisions -H 'x-api-key: {key}'")),
        ("Prometheus metrics", format!("curl {admin}/metrics")),
    ];
    for (what, line) in sample::submissions(network)?.into_iter().map(submit).chain(others) {
        writeln!(out, "{}\n{line}\n", style(format!("# {what}")).bold())?;
    }
    writeln!(out, "{}\n{admin}/console/#key={key}\n", style("# The console, in a browser").bold())?;
    Ok(writeln!(out, "Ctrl-C stops the demo.\n")?)
}

fn url(mut address: SocketAddr) -> String {
    if address.ip().is_unspecified() {
        address.set_ip(Ipv4Addr::LOCALHOST.into());
    }
    format!("http://{address}")
}
