//! Asks each Horizon for its network and protocol. Hashes and signatures depend on the first, and
//! decoding on the second.

use std::{sync::atomic::Ordering::Relaxed, time::Duration};

use anyhow::{Context, bail, ensure};
use bytes::Bytes;
use futures_util::future::join_all;
use http::Method;
use serde::Deserialize;
use tokio::time::{sleep, timeout};

use super::{Horizons, Upstream, horizons::Member, own_headers, pieces};
use crate::{net::Backoff, transaction::Network};

const ASK_TIMEOUT: Duration = Duration::from_secs(5);

/// Each question spends Horizon's rate limit.
const INTERVAL: Duration = Duration::from_mins(5);
const AFTER_A_FAILURE: Duration = Duration::from_secs(5);

#[derive(Deserialize)]
struct Root {
    network_passphrase: String,
    #[serde(default)]
    current_protocol_version: u32,
}

/// The XDR crate's major version is the newest protocol that it knows.
pub(crate) fn known_protocol() -> u32 {
    stellar_xdr::VERSION.pkg.split('.').next().and_then(|major| major.parse().ok()).unwrap_or(0)
}

impl Horizons {
    /// Asks each once. Fails if they disagree; one that does not answer is left to `monitor`.
    pub(crate) async fn compare(&self) -> anyhow::Result<()> {
        let roots =
            join_all(self.members.iter().map(|member| member.upstream.root_document())).await;
        for (member, root) in self.members.iter().zip(roots) {
            match root {
                Ok(root) => self.accept(member, &root)?,
                Err(error) => {
                    tracing::warn!("cannot ask {} for its network: {error}", member.upstream)
                }
            }
        }
        Ok(())
    }

    /// Never returns.
    pub(crate) async fn monitor(&self) {
        join_all(self.members.iter().map(|member| self.follow(member))).await;
    }

    async fn follow(&self, member: &Member) {
        let mut backoff = Backoff::new(Duration::from_millis(250), AFTER_A_FAILURE);
        let mut last_complaint = String::new();
        loop {
            if member.is_up() && timeout(INTERVAL, member.went_down.notified()).await.is_ok() {
                sleep(AFTER_A_FAILURE).await;
            }
            let root = member.upstream.root_document().await;
            let root =
                root.with_context(|| format!("cannot ask {} for its network", member.upstream));
            let Err(error) = root.and_then(|root| self.accept(member, &root)) else {
                backoff.reset();
                last_complaint.clear();
                continue;
            };
            member.is_up.set(0);
            let complaint = format!("{error:#}");
            if std::mem::replace(&mut last_complaint, complaint.clone()) != complaint {
                tracing::warn!("{complaint}");
            }
            sleep(backoff.after_failure()).await;
        }
    }

    fn accept(&self, member: &Member, root: &Root) -> anyhow::Result<()> {
        let Root { network_passphrase: served, current_protocol_version: protocol } = root;
        // The first to name a network decides, unless the operator has.
        self.network.set((Network::new(served), served.clone())).ok();
        let (upstream, ours) = (&member.upstream, self.passphrase().unwrap_or(served));
        if self.members.len() > 1 {
            member.is_trusted.store(served == ours, Relaxed);
            if served != ours {
                bail!("{upstream} is refused: it serves {served:?}, and the guard is on {ours:?}");
            }
        } else if served != ours {
            // With nothing to fail over to, the operator's word stands.
            tracing::error!(
                network = served,
                "{upstream} serves another network than --network-passphrase names, \
                 so the guard reports wrong hashes and cannot recognise listed signatures"
            );
        }
        if !member.is_up() {
            member.is_up.set(1);
            tracing::info!(network = served, "reached {upstream}");
        }
        self.note_protocol(*protocol);
        Ok(())
    }

    /// The highest seen, since one Horizon may lag.
    fn note_protocol(&self, protocol: u32) {
        if i64::from(protocol) <= self.protocol.get() {
            return;
        }
        self.protocol.set(protocol.into());
        if protocol > known_protocol() {
            self.protocol_is_newer.set(1);
            tracing::warn!(
                "the network runs protocol {protocol}, and this guard knows up to {}; until it is \
                 upgraded, it refuses as malformed the transactions that use what is new",
                known_protocol()
            );
        }
    }
}

impl Upstream {
    async fn root_document(&self) -> anyhow::Result<Root> {
        let ask = async {
            anyhow::Ok(
                pieces::document(self.send(Method::GET, "/", own_headers(), Bytes::new()).await?)
                    .await?,
            )
        };
        let (head, body) = timeout(ASK_TIMEOUT, ask).await.context("no answer")??.into_parts();
        ensure!(!head.status.is_redirection(), "it redirects; does --horizon need https://?");
        ensure!(head.status.is_success(), "it answered {}", head.status);
        serde_json::from_slice(&body)
            .ok()
            .context("its root has no network_passphrase; is it a Horizon?")
    }
}
