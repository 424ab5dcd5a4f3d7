//! `horizon-guard serve`

use std::{fs, str::FromStr, sync::Arc};

use anyhow::{Context, ensure};
use clap::{ArgGroup, Args};
use futures_util::future::OptionFuture;

use super::{
    cosigner_flags::CosignerFlags,
    flags::{DepositFlags, ProxyFlags, ScreeningFlags},
    services::Services,
    store::DEFAULT_DATA_DIR,
    values::Unechoed,
};
use crate::{
    access::Access,
    controls::Controls,
    decision_log::note_gaps,
    deposits::{Retention, Watcher, WatcherConfig},
    directory::{DirectoryConfig, Mode, Source},
    gate::{ClientPolicy, Gate, LivePolicy, LogMode, LogWriter, Policies, Screener, check_log_for},
    http::server::{Certificate, Server, is_loopback, survive_hangups},
    look_back::LookBack,
    store::{Location, Store, StoreError},
    support::{metrics::Metrics, net::SecretUrl},
    upstream,
    webhooks::{Alerts, Notifier, WebhookClient},
};

/// The flags of `serve`.
#[derive(Args)]
#[command(group(ArgGroup::new("upstream").args(["horizon", "rpc"]).required(true).multiple(true)))]
pub(super) struct Flags {
    /// The URL of Horizon, http or https. It may have a path prefix and user:password@, but no
    /// query. Repeat it to fail over between several
    #[arg(long, value_name = "URL", value_parser = Unechoed(upstream::base_url))]
    pub(super) horizon: Vec<SecretUrl>,
    /// The URL of a Stellar RPC server, which clients reach through the guard at /rpc. The guard
    /// asks it about the ledger before it asks Horizon. Repeat it to fail over between several
    #[arg(long, value_name = "URL", value_parser = Unechoed(SecretUrl::from_str))]
    pub(super) rpc: Vec<SecretUrl>,
    #[command(flatten)]
    pub(super) proxy: ProxyFlags,
    #[command(flatten)]
    pub(super) cosigner: CosignerFlags,
    #[command(flatten)]
    pub(super) deposits: DepositFlags,
    #[command(flatten)]
    pub(super) screening: ScreeningFlags,
}

pub(super) async fn run(mut flags: Flags) -> anyhow::Result<()> {
    check_access(&flags)?;
    flags.screening.store.data_dir.get_or_insert_with(|| DEFAULT_DATA_DIR.into());
    let (services, server) = start(flags).await?;
    services.run(server).await;
    Ok(())
}

/// Refuses a guard that would only seem to protect. The demo has nothing real behind it.
fn check_access(Flags { proxy, screening, .. }: &Flags) -> anyhow::Result<()> {
    if proxy.require_key {
        return Ok(());
    }
    ensure!(
        screening.client_policy.is_empty(),
        "--client-policy needs --require-key, or a client could escape its policy by sending no key"
    );
    ensure!(
        proxy.allow_anonymous || is_loopback(proxy.listen),
        "anyone who reaches {} could submit; give --require-key, or --allow-anonymous if something \
         else keeps strangers out",
        proxy.listen
    );
    Ok(())
}

/// Reads every file first, so that a bad one stops the start before a listener opens.
pub(super) async fn start(
    Flags { horizon, rpc, proxy, cosigner, deposits, screening }: Flags,
) -> anyhow::Result<(Services, Server)> {
    survive_hangups()?;
    let (live_policies, mut policies) = open_policies(&screening).await?;
    policies.close_for(&cosigner.cosign)?;
    let retention = proxy.decision_retention.map(Into::into);
    for slot in policies.slots() {
        let fits = check_log_for(&slot.get(), proxy.decision_log, retention);
        fits.with_context(|| format!("cannot use the policy {}", slot.source))?;
    }
    let config = DirectoryConfig { saves_lists: true, ..screening.directory_config()? };
    check_data_dir(&config)?;
    let metrics = Arc::new(Metrics::new()?);
    let cosigner = cosigner.open(proxy.decision_log, &metrics).await?;
    let timeout = *proxy.upstream_timeout;
    let certificate = proxy.certificate_files().map(|files| Certificate::open(files, &metrics));
    let certificate = OptionFuture::from(certificate).await.transpose()?;
    let upstreams = screening.upstream.connect(&horizon, &rpc, &config.tls, timeout, &metrics)?;
    let tls = config.tls.clone();
    let client = WebhookClient::new(proxy.webhook_allow.clone(), tls.clone())?;
    let screener =
        Screener::open(policies, config, Some(Arc::clone(&upstreams)), Arc::clone(&metrics))
            .await?;
    screener.warn_of_look_up_mode();
    if upstreams.must_agree() {
        upstreams.compare().await?;
    }

    let store = Store::open(screening.store.location()).await?.with_clock(upstreams.clock.clone());
    let prepared = prepare(&store, &screener, screening.store.left_behind()).await;
    prepared.with_context(|| format!("cannot use {store}"))?;
    let controls = Arc::new(Controls::open(store.clone(), metrics.clone()).await?);
    let log = LogWriter::start(controls.clone(), proxy.decision_log, retention, metrics.clone());
    let log = Arc::new(log.await?);
    let screener = Arc::new(screener);
    let secret = proxy.notify_secret.as_deref().unwrap_or_default();
    let notifier = Notifier::start(store.clone(), &proxy.notify, secret, tls, &metrics).await?;

    let DepositFlags { watch: watched, watch_from: from, look_back, deposit_retention } = deposits;
    let look_back = *look_back;
    let is_watching = !watched.is_empty();
    let mut watcher = None;
    if is_watching {
        let has_log = proxy.decision_log != LogMode::Off;
        let config = WatcherConfig { watched, from, look_back, has_log };
        let opening = Watcher::open(
            config,
            store.clone(),
            screener.clone(),
            upstreams.clone(),
            metrics.clone(),
        );
        watcher = Some(Arc::new(opening.await?));
    }
    let deposits = deposit_retention.map(Into::into);
    let services = Services {
        watcher,
        look_back: (is_watching || !proxy.notify.is_empty())
            .then(|| LookBack::new(look_back, store.clone(), screener.clone(), &metrics))
            .transpose()?,
        retention: Retention { deposits, decisions: retention, payees: look_back },
        policies: live_policies,
        certificate,
        access: Access::open(store.clone(), &metrics).await?,
        notifier,
        alerts: Arc::new(Alerts::new(
            screener.clone(),
            store.clone(),
            client,
            proxy.alerts_per_key,
        )),
        store,
        gate: Arc::new(Gate { screener, log, controls, cosigner, upstreams, metrics }),
    };
    let server = services.bind(proxy)?;
    Ok((services, server))
}

async fn open_policies(flags: &ScreeningFlags) -> anyhow::Result<(Vec<LivePolicy>, Policies)> {
    let main = LivePolicy::open(None, &flags.policy).await?;
    let mut policies = Policies::new(main.slot.clone());
    let mut live = vec![main];
    for ClientPolicy { name, source } in &flags.client_policy {
        let one = LivePolicy::open(Some(name), source).await?;
        policies.add(one.slot.clone())?;
        live.push(one);
    }
    Ok((live, policies))
}

async fn prepare(
    store: &Store,
    screener: &Screener,
    left_behind: Option<Location>,
) -> Result<(), StoreError> {
    if let Some(old) = left_behind
        && !store.is_copy_of(&old).await?
    {
        tracing::warn!(
            "{old} is not in use, so its overrides and API keys have no effect; \
             `horizon-guard store copy` moves them into an empty database"
        );
        note_gaps(store).await?;
    }
    for policy in screener.policies.all() {
        store.keep_policy(&policy.version, &policy.text).await?;
    }
    screener.read_overrides(store).await
}

/// Finds now what would otherwise show only in an outage.
fn check_data_dir(config: &DirectoryConfig) -> anyhow::Result<()> {
    let has_url = config.sources.iter().any(|source| matches!(source, Source::Url(_)));
    let Some(dir) = config.data_dir.as_ref().filter(|_| has_url && config.mode == Mode::Mirror)
    else {
        return Ok(());
    };
    let writable = fs::create_dir_all(dir).and_then(|()| tempfile::tempfile_in(dir));
    writable.map(drop).with_context(|| format!("cannot write to {} (--data-dir)", dir.display()))
}

#[cfg(test)]
mod tests {
    use clap::{Command, FromArgMatches};

    use super::*;

    fn starts(flags: &str) -> bool {
        let arguments = format!("serve --horizon http://127.0.0.1:1 {flags}");
        let command = Flags::augment_args(Command::new("serve"));
        let matches = command.try_get_matches_from(arguments.split(' ')).unwrap();
        check_access(&Flags::from_arg_matches(&matches).unwrap()).is_ok()
    }

    #[test]
    fn a_listener_beyond_loopback_needs_keys_or_consent() {
        for address in ["127.0.0.1:1", "127.9.9.9:1", "[::1]:1", "[::ffff:127.0.0.1]:1"] {
            assert!(starts(&format!("--listen {address}")), "{address}");
        }
        for address in ["0.0.0.0:1", "[::]:1", "192.0.2.1:1", "[::ffff:192.0.2.1]:1"] {
            assert!(!starts(&format!("--listen {address}")), "{address}");
            assert!(starts(&format!("--listen {address} --require-key")), "{address}");
            assert!(starts(&format!("--listen {address} --allow-anonymous")), "{address}");
        }
    }

    #[test]
    fn a_client_policy_needs_keys_whatever_else_is_given() {
        assert!(!starts("--client-policy a=wallet"));
        assert!(!starts("--client-policy a=wallet --allow-anonymous"));
        assert!(starts("--client-policy a=wallet --require-key"));
    }
}
