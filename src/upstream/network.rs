//! Which network Horizon serves. Hashes depend on it, and clients are told to look hashes up.

use std::time::Duration;

use anyhow::{Context, ensure};

use serde::Deserialize;
use tokio::{
    sync::SetOnce,
    time::{sleep, timeout},
};

use super::Upstream;
use crate::{net::Backoff, transaction::Network};

const ASK_TIMEOUT: Duration = Duration::from_secs(5);

/// How long a request that arrives with the guard's start waits for Horizon's first answer.
const GRACE: Duration = Duration::from_secs(2);

pub(crate) struct NetworkCell(SetOnce<Network>);

impl NetworkCell {
    pub(crate) fn new(passphrase: Option<&str>) -> Self {
        Self(SetOnce::new_with(passphrase.map(Network::new)))
    }

    pub(crate) fn is_known(&self) -> bool {
        self.0.initialized()
    }

    pub(crate) async fn get(&self) -> Option<Network> {
        timeout(GRACE, self.0.wait()).await.ok().copied()
    }

    /// Asks Horizon until it answers. A passphrase that the operator gave stands, but is compared.
    pub(crate) async fn discover(&self, upstream: &Upstream) {
        // Each try spends Horizon's rate limit, so only a guard that needs the answer hurries.
        let longest_wait = Duration::from_secs(if self.is_known() { 300 } else { 5 });
        let mut backoff = Backoff::new(Duration::from_millis(250), longest_wait);
        let mut last_complaint = String::new();
        let passphrase = loop {
            match upstream.passphrase().await.map_err(|error| error.to_string()) {
                Ok(passphrase) => break passphrase,
                Err(complaint) if complaint == last_complaint => {}
                Err(complaint) => {
                    tracing::warn!("cannot ask {upstream} for its network: {complaint}");
                    last_complaint = complaint;
                }
            }

            sleep(backoff.after_failure()).await;
        };
        let network = Network::new(&passphrase);
        if self.0.set(network).is_ok() || self.0.get() == Some(&network) {
            tracing::info!(network = passphrase, "reached {upstream}");
        } else {
            tracing::error!(
                network = passphrase,
                "{upstream} serves another network than --network-passphrase names, \
                 so the guard reports wrong hashes and cannot recognise listed signatures"
            );
        }
    }
}

impl Upstream {
    pub(crate) async fn passphrase(&self) -> anyhow::Result<String> {
        #[derive(Deserialize)]
        struct Root {
            network_passphrase: String,
        }
        let (head, body) =
            timeout(ASK_TIMEOUT, self.get("/")).await.context("no answer")??.into_parts();
        ensure!(!head.status.is_redirection(), "it redirects; does --horizon need https://?");
        ensure!(head.status.is_success(), "it answered {}", head.status);
        let root = serde_json::from_slice::<Root>(&body).ok();
        Ok(root.context("its root has no network_passphrase; is it a Horizon?")?.network_passphrase)
    }
}
