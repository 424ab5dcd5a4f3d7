//! Delivers notifications to the operator's own receivers.

use std::{sync::Arc, time::Duration};

use ipnet::IpNet;
use prometheus::IntCounterVec;
use sha2::{Digest, Sha256};
use tokio::time::sleep;

use super::{
    client::WebhookClient,
    delivery::{GIVE_UP_AFTER, deliver},
};
use crate::{
    store::{Receiver, Result, Store},
    support::{metrics::Metrics, net::SecretUrl},
};

const RENEWAL: Duration = Duration::from_hours(1);

/// Sends this guard's receivers their events, whichever replica or command has queued them.
pub(crate) struct Notifier {
    store: Store,
    client: Arc<WebhookClient>,
    receivers: Vec<Receiver>,
    attempts: IntCounterVec,
}

impl Notifier {
    /// When this returns, every new event is queued for each of `urls`.
    pub(crate) async fn start(
        store: Store,
        urls: &[SecretUrl],
        secret: &str,
        tls: rustls::ClientConfig,
        metrics: &Metrics,
    ) -> anyhow::Result<Self> {
        let receiver = |url: &SecretUrl| {
            let url = url.expose().to_string();
            let id = format!("to_{:.16}", hex::encode(Sha256::digest(&url)));
            Receiver { id, url, secret: secret.to_owned() }
        };
        let mut receivers = Vec::from_iter(urls.iter().map(receiver));
        receivers.sort_by(|one, other| one.id.cmp(&other.id));
        receivers.dedup_by(|one, other| one.id == other.id);
        let anywhere = vec![IpNet::V4(Default::default()), IpNet::V6(Default::default())];
        let client = Arc::new(WebhookClient::new(anywhere, tls)?);
        let notifier = Self { store, client, receivers, attempts: metrics.notifications.clone() };
        notifier.register().await?;
        Ok(notifier)
    }

    /// Never returns.
    pub(crate) async fn run(&self) {
        let renew = async {
            loop {
                sleep(RENEWAL).await;
                // The store's outages are logged by those who need it more.
                self.register().await.ok();
            }
        };
        let due = || self.store.due_for(&self.receivers);
        tokio::join!(renew, deliver(&self.store, &self.client, &self.attempts, due));
    }

    async fn register(&self) -> Result<()> {
        self.store.want_receivers(&self.receivers, GIVE_UP_AFTER).await
    }
}
