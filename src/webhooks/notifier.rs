//! Delivers notifications to the operator's own receivers.

use std::time::Duration;

use ipnet::IpNet;
use sha2::{Digest, Sha256};
use tokio::time::sleep;

use super::{
    client::WebhookClient,
    delivery::{Courier, GIVE_UP_AFTER},
};
use crate::{
    store::{Receiver, Result, Store},
    support::{metrics::Metrics, net::SecretUrl},
};

const RENEWAL: Duration = Duration::from_hours(1);

/// Sends this guard's receivers their events, whichever replica or command has queued them.
pub(crate) struct Notifier {
    courier: Courier,
    receivers: Vec<Receiver>,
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
        let client = WebhookClient::new(anywhere, tls)?;
        let courier = Courier { store, client, attempts: metrics.notifications.clone() };
        let notifier = Self { courier, receivers };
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
        let due = || self.courier.store.due_for(&self.receivers);
        tokio::join!(renew, self.courier.deliver(due));
    }

    async fn register(&self) -> Result<()> {
        self.courier.store.want_receivers(&self.receivers, GIVE_UP_AFTER).await
    }
}
