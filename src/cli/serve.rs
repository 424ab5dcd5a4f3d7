//! `horizon-guard serve`

use std::{fs, process::ExitCode, sync::Arc};

use anyhow::Context;
use clap::Args;
use tokio_util::sync::CancellationToken;

use super::{
    flags::{ProxyFlags, ScreeningFlags},
    store::DEFAULT_DATA_DIR,
    values::Secret,
};
use crate::{
    alerts::{Alerts, Courier},
    api::{App, listing_requests},
    directory::{self, Mode, Source},
    metrics::Metrics,
    net::SecretUrl,
    proxy::Proxy,
    screening::{Screener, load_policy},
    server::Server,
    store::{Journal, Store},
    upstream::{self, NetworkCell, Service, Upstream},
};

#[derive(Args)]
pub(super) struct Flags {
    /// Horizon's URL, http or https; it may have a path prefix
    #[arg(long, value_name = "URL", value_parser = Secret(upstream::base_url))]
    pub(super) horizon: SecretUrl,
    #[command(flatten)]
    pub(super) proxy: ProxyFlags,
    #[command(flatten)]
    pub(super) screening: ScreeningFlags,
}

pub(super) async fn run(mut flags: Flags) -> anyhow::Result<ExitCode> {
    flags.screening.store.data_dir.get_or_insert_with(|| DEFAULT_DATA_DIR.into());
    start(flags).await?.run().await;
    Ok(ExitCode::SUCCESS)
}

/// Reads every file first, so that a bad one stops the start before a listener opens.
pub(super) async fn start(Flags { horizon, proxy, screening }: Flags) -> anyhow::Result<Server> {
    let policy = load_policy(&screening.policy)?;
    let config = screening.directory_config()?;
    check_data_dir(&config)?;
    let metrics = Arc::new(Metrics::new()?);
    let connect = |service, url, headers| {
        Upstream::new(service, url, headers, config.tls.clone(), *proxy.upstream_timeout)
    };
    let horizon = Arc::new(connect(Service::Horizon, horizon, &screening.upstream_header)?);
    let rpc = proxy.rpc.clone().map(|url| connect(Service::Rpc, url, &proxy.rpc_header));
    let rpc = rpc.transpose()?;
    let courier = Courier::new(proxy.webhook_allow.clone(), config.tls.clone())?;
    let screener =
        Screener::open(policy, config, Some(Arc::clone(&horizon)), Arc::clone(&metrics)).await?;
    screener.warn_of_a_missing_mirror();
    let network = NetworkCell::new(screening.network_passphrase.as_deref());
    let draining = CancellationToken::new();

    let store = Store::open(screening.store.location()).await?;
    let (policy, retention) = (screener.policy(), proxy.decision_retention.map(Into::into));
    let journal = async {
        if let Some(old) = screening.store.left_behind() {
            tracing::warn!(
                "{old} is not in use: its entries stop nothing, and its keys open nothing"
            );
            store.admit_gaps().await?;
        }
        store.keep_policy(&policy.version, &policy.source).await?;
        screener.read_rulings(&store).await?;
        Journal::start(store.clone(), proxy.decision_log, retention, Arc::clone(&metrics)).await
    };
    let journal = journal.await.with_context(|| format!("cannot use {store}"))?;
    let app = App {
        alerts: Alerts::new(store.clone(), courier, proxy.alerts_per_key, &metrics),
        proxy: Proxy { screener, horizon, rpc, journal, network, metrics, draining },
        store,
        listing_requests: proxy.listing_requests.then(listing_requests::rate_limit),
    };
    Server::bind(proxy.server_config(), app)
}

/// Finds now what would otherwise show only in an outage.
fn check_data_dir(config: &directory::Config) -> anyhow::Result<()> {
    let has_url = config.sources.iter().any(|source| matches!(source, Source::Url(_)));
    let Some(dir) = config.data_dir.as_ref().filter(|_| has_url && config.mode == Mode::Mirror)
    else {
        return Ok(());
    };
    let writable = fs::create_dir_all(dir).and_then(|()| tempfile::tempfile_in(dir));
    writable.map(drop).with_context(|| format!("cannot write to {} (--data-dir)", dir.display()))
}
