//! `horizon-guard demo`: the real proxy, between a sample directory and a stand-in Horizon.

mod accounts;
mod calls;
mod feed;
mod sample;
mod stand_in;
mod theft;

use std::{
    fs,
    io::{self, Write},
    net::Ipv4Addr,
};

use clap::Args;
use console::style;

use self::{accounts::DemoAccounts, calls::SampleCall, theft::CosignedWallet};
use super::{
    cosigner_flags::{CosignerFlags, KeyFlags},
    flags::{DepositFlags, ProxyFlags, ScreeningFlags},
    serve,
    store::{StoreFlags, author},
};
use crate::{
    deposits::Watched,
    directory::Source,
    gate::{KeySource, LogMode},
    http::server::{Listener, Server},
    policy::builtin_text,
    store::{KeyRole, KeyTerms, Store},
    transaction::{Network, PUBLIC_PASSPHRASE},
};

/// The flags of `demo`.
#[derive(Args)]
pub(super) struct Flags {
    /// It is ignored, because the demo never sends to a real Horizon
    #[arg(long, value_name = "URL")]
    horizon: Vec<String>,
    /// It is ignored too
    #[arg(long, value_name = "URL")]
    rpc: Vec<String>,
    #[command(flatten)]
    pub(super) proxy: ProxyFlags,
    #[command(flatten)]
    deposits: DepositFlags,
    #[command(flatten)]
    screening: ScreeningFlags,
}

pub(super) async fn run(
    Flags { horizon, rpc, proxy, mut deposits, mut screening }: Flags,
) -> anyhow::Result<()> {
    if !horizon.is_empty() || !rpc.is_empty() {
        tracing::warn!("--horizon and --rpc are ignored: the demo uses its own stand-in");
    }
    let passphrase = screening.upstream.network_passphrase.as_deref().unwrap_or(PUBLIC_PASSPHRASE);
    let data_dir = tempfile::tempdir()?;
    let guard_key = KeySource::File(data_dir.path().join("cosigner.key"));
    let wallet = CosignedWallet::new(guard_key.create().await?)?;
    let accounts = DemoAccounts { cosigned: wallet.account, signers: wallet.signers.clone() };
    let stand_in = format!("http://{}", stand_in::start(passphrase, accounts)?);
    let horizon = vec![stand_in.parse()?];
    let network = Network::new(passphrase);
    let rpc = vec![format!("{stand_in}/rpc").parse()?];
    screening.directory.push(Source::Sample(sample::directory()));
    deposits.watch.push(Watched::Address(sample::deposit_account()));
    deposits.watch_from = Some(feed::FIRST_LEDGER);
    screening.store = StoreFlags { data_dir: Some(data_dir.path().into()), database_url: None };
    let terms = KeyTerms { role: KeyRole::Admin, policy: None, expires_at: None };
    let store = Store::open(screening.store.location()).await?;
    let key = store.create_key("demo", &terms, &author(None)).await?.unwrap_or_default();
    drop(store);
    let sign_in = if proxy.require_key { format!(" -H 'x-api-key: {key}'") } else { String::new() };
    // A file of the user's own must stay the one that is watched.
    let builtin =
        builtin_text(&screening.policy).filter(|_| proxy.decision_log == LogMode::Durable);
    let has_limits = builtin.is_some() && proxy.decision_retention.is_none();
    if let Some(text) = builtin.filter(|_| has_limits) {
        let file = data_dir.path().join(format!("{}-with-limits.toml", screening.policy));
        fs::write(&file, text.to_owned() + &sample::limits(wallet.account))?;
        screening.policy = file.display().to_string();
    }
    let cosigner = CosignerFlags {
        cosign: Vec::from_iter(has_limits.then_some(wallet.account)),
        cosign_validity: theft::VALIDITY.into(),
        cosign_login: Vec::new(),
        keys: KeyFlags {
            cosigner_key: Vec::from_iter(has_limits.then_some(guard_key)),
            recovery: vec![wallet.recovery],
        },
    };
    let (services, server) =
        serve::start(serve::Flags { horizon, rpc, proxy, cosigner, deposits, screening }).await?;
    introduce(&server, (network, &stand_in), &key, &sign_in, has_limits.then_some(&wallet))?;
    services.run(server).await;
    Ok(())
}

/// `sign_in` is what a request to the public listener must add. Without limits there is no `wallet`.
fn introduce(
    server: &Server,
    (network, stand_in): (Network, &str),
    key: &str,
    sign_in: &str,
    wallet: Option<&CosignedWallet>,
) -> anyhow::Result<()> {
    let guard = url(&server.public);
    let admin = url(&server.admin);
    let mut out = io::stdout().lock();
    writeln!(out, "\n{} on {guard}", style("horizon-guard demo").bold())?;
    writeln!(out, "Its Horizon and RPC are simulated, and its directory is a made-up sample.")?;
    writeln!(out, "Nothing reaches the Stellar network. Try these in another terminal:\n")?;
    if server.public.scheme() == "https" {
        writeln!(out, "If curl does not trust the certificate, set CURL_CA_BUNDLE to its file.\n")?;
    }
    let submit = |(what, envelope)| {
        (what, format!("curl -i {guard}/transactions{sign_in} --data-urlencode 'tx={envelope}'"))
    };
    let (swap, drain) =
        (SampleCall::swap(network)?.envelope()?, SampleCall::drain(network)?.envelope()?);
    let check = |envelope| {
        format!(
            "curl -s {guard}/guard/check{sign_in} --data-urlencode 'tx={envelope}' | grep 'You send'"
        )
    };
    let others = [
        (
            "Before signing: what a wallet can tell its user of a swap, and of that call, which is a drain",
            format!("{}\n{}", check(&swap), check(&drain)),
        ),
        (
            "A search of the directory, through the standard SEP-37 API",
            format!("curl '{guard}/directory?search=sample'{sign_in}"),
        ),
        ("The decisions so far", format!("curl {admin}/api/decisions -H 'x-api-key: {key}'")),
        (
            "Three deposits: a clean one, one from a malicious address, and a token that poses as USDC",
            format!("curl {admin}/api/deposits -H 'x-api-key: {key}'"),
        ),
        ("Prometheus metrics", format!("curl {admin}/metrics")),
    ];
    let held = sample::large_payout()?;
    let pending = format!("curl -s '{admin}/api/approvals?status=pending' -H 'x-api-key: {key}'");
    let approval = [
        submit((
            "Held for approval: 5,000 XLM from a wallet that may send 1,000 a day",
            held.clone(),
        )),
        (
            "Approve it, here or on the console's Approvals page",
            format!(
                "id=$({pending} | grep -oE '\"[0-9a-f]{{32}}\"' | head -1 | tr -d '\"')\n\
                 curl {admin}/api/approvals/$id/approve -H 'x-api-key: {key}' -d reason=Payroll"
            ),
        ),
        submit(("Annotated and sent: the same payment again, now that it is approved", held)),
    ];
    let mut steps = Vec::from_iter(sample::submissions()?.map(submit));
    steps.push(submit((
        "Annotated, and rejected under --policy exchange: a contract call hides a transfer",
        drain,
    )));
    if let Some(wallet) = wallet {
        let theft = wallet.theft(900, 1, network)?;
        steps.extend(approval);
        steps.extend([
            (
                "Refused by the network: a thief with a co-signed wallet's hot key goes around the guard",
                format!("curl -i {stand_in}/transactions --data-urlencode 'tx={theft}'"),
            ),
            submit(("Signed and sent: the same 900 XLM through the guard, which fit the daily 1,000", theft)),
            submit(("Held, and not signed: the thief's next 900 XLM", wallet.theft(900, 2, network)?)),
        ]);
    }
    for (what, line) in steps.into_iter().chain(others) {
        writeln!(out, "{}\n{line}\n", style(format!("# {what}")).bold())?;
    }
    writeln!(out, "{}\n{admin}/console/#key={key}\n", style("# The console, in a browser").bold())?;
    Ok(writeln!(out, "Ctrl-C stops the demo.\n")?)
}

fn url(listener: &Listener) -> String {
    let mut address = listener.address;
    if address.ip().is_unspecified() {
        address.set_ip(Ipv4Addr::LOCALHOST.into());
    }
    format!("{}://{address}", listener.scheme())
}
