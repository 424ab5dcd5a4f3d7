//! A screener for a command that sends nothing, and then ends.

use std::{pin::pin, str::FromStr, sync::Arc, time::Duration};

use clap::Args;
use indicatif::{ProgressBar, ProgressFinish};
use tokio::time::timeout;

use super::{flags::ScreeningFlags, store::DEFAULT_DATA_DIR, values::Unechoed};
use crate::{
    directory::{Directory, PATIENCE},
    gate::{Screener, load_policies},
    store::Store,
    support::{metrics::Metrics, net::SecretUrl},
    transaction::{Network, PUBLIC_PASSPHRASE},
    upstream,
};

const REDRAW: Duration = Duration::from_millis(100);

/// The flags that `check` and `replay` share.
#[derive(Args)]
#[group(id = "offline")]
pub(super) struct Flags {
    /// A Horizon to ask about the ledger. Without it or --rpc, rules go by the envelope and the
    /// directory alone. You may repeat it
    #[arg(long, value_name = "URL", value_parser = Unechoed(upstream::base_url))]
    horizon: Vec<SecretUrl>,
    /// A Stellar RPC server to ask the same, before any Horizon. You may repeat it
    #[arg(long, value_name = "URL", value_parser = Unechoed(SecretUrl::from_str))]
    rpc: Vec<SecretUrl>,
    #[command(flatten)]
    pub(super) screening: ScreeningFlags,
}

impl Flags {
    pub(super) fn asks_the_ledger(&self) -> bool {
        !(self.horizon.is_empty() && self.rpc.is_empty())
    }

    /// For a command that needs the store, whose overrides then apply.
    pub(super) async fn open_with_store(&mut self) -> anyhow::Result<(Store, Screener, Network)> {
        // For the mirror that `serve` saved there.
        self.screening.store.data_dir.get_or_insert_with(|| DEFAULT_DATA_DIR.into());
        let store = self.screening.store.open_existing().await?;
        let (screener, network) = self.open(None).await?;
        screener.read_overrides(&store).await?;
        Ok((store, screener, network))
    }

    /// `under` names a client policy that is to be the main one.
    pub(super) async fn open(&self, under: Option<&str>) -> anyhow::Result<(Screener, Network)> {
        let flags = &self.screening;
        let mut policies = load_policies(&flags.policy, &flags.client_policy)?;
        under.map_or(Ok(()), |name| policies.promote(name))?;
        let config = flags.directory_config()?;
        let metrics = Arc::new(Metrics::new()?);
        let upstreams = self
            .asks_the_ledger()
            .then(|| {
                flags.upstream.connect(&self.horizon, &self.rpc, &config.tls, PATIENCE, &metrics)
            })
            .transpose()?;
        if let Some(upstreams) = &upstreams {
            upstreams.compare().await?;
        }
        let passphrase = upstreams
            .as_ref()
            .and_then(|upstreams| upstreams.passphrase())
            .or(flags.upstream.network_passphrase.as_deref());
        let network = Network::new(passphrase.unwrap_or(PUBLIC_PASSPHRASE));
        let screener = Screener::open(policies, config, upstreams, metrics).await?;

        if screener.policies.any(|policy| policy.needs.blocked_domains) {
            screener.directory.download_domains().await?;
        }
        download_mirrors(&screener.directory).await?;
        screener.warn_of_look_up_mode();
        Ok((screener, network))
    }
}

/// Shows the progress on a terminal.
async fn download_mirrors(directory: &Directory) -> anyhow::Result<()> {
    let spinner = ProgressBar::new_spinner().with_finish(ProgressFinish::AndClear);
    let mut download = pin!(directory.download_mirrors());
    loop {
        if let Ok(outcome) = timeout(REDRAW, &mut download).await {
            return outcome;
        }
        if let Some(progress) = directory.download_progress() {
            spinner.set_message(progress);
        }
    }
}
