//! Asks each Horizon and RPC for its network, its protocol and the ledger's time. Hashes and
//! signatures depend on the first, decoding on the second, and windows on the third.

use std::{sync::atomic::Ordering::Relaxed, time::Duration};

use anyhow::{Context, bail, ensure};
use futures_util::future::join_all;
use jiff::Timestamp;
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::time::{sleep, timeout};

use super::{Answer, Member, Service, UpstreamRateLimit, Upstreams};
use crate::{
    support::net::backoff,
    transaction::{Network, TransactionHash},
};

const ASK_TIMEOUT: Duration = Duration::from_secs(5);

/// Each question spends Horizon's rate limit.
const INTERVAL: Duration = Duration::from_mins(5);
const CLOCK_INTERVAL: Duration = Duration::from_secs(1);
const AFTER_A_FAILURE: Duration = Duration::from_secs(5);

/// Horizon's root, or under the aliases, the result of RPC's `getNetwork`.
#[derive(Deserialize)]
struct Root {
    #[serde(alias = "passphrase")]
    network_passphrase: String,
    #[serde(default, alias = "protocolVersion")]
    current_protocol_version: u32,
    #[serde(rename = "history_latest_ledger_closed_at")]
    closed_at: Option<Timestamp>,
    #[serde(skip)]
    rate_limit: Option<UpstreamRateLimit>,
}

/// RPC has written its seconds both as text and as numbers.
pub(crate) fn close_time(value: &Value) -> Option<Timestamp> {
    let seconds = value.as_i64().or_else(|| value.as_str()?.parse().ok());
    Timestamp::from_second(seconds.filter(|seconds| *seconds > 0)?).ok()
}

/// The XDR crate's major version is the newest protocol that it knows.
pub(crate) fn known_protocol() -> u32 {
    stellar_xdr::VERSION.pkg.split('.').next().and_then(|major| major.parse().ok()).unwrap_or(0)
}

impl Upstreams {
    /// Asks each once. Fails if they disagree; one that does not answer is left to `monitor`.
    pub(crate) async fn compare(&self) -> anyhow::Result<()> {
        let roots = join_all(self.members().map(Member::root)).await;
        for ((place, member), root) in self.members().enumerate().zip(roots) {
            match root {
                Ok(root) => self.accept(place, member, &root)?,
                Err(error) => {
                    tracing::warn!("cannot ask {} for its network: {error}", member.upstream)
                }
            }
        }
        Ok(())
    }

    /// Never returns.
    pub(crate) async fn monitor(&self) {
        let members = self.members().enumerate().map(|(place, one)| self.follow(place, one));
        tokio::join!(join_all(members), self.watch_the_clock());
    }

    async fn watch_the_clock(&self) {
        let mut has_agreed = true;
        loop {
            let now = Timestamp::now();
            if let Some(skew) = self.clock.skew(now) {
                self.clock_skew.set(skew.as_secs_f64());
                let seconds = skew.as_secs();
                let agrees = self.clock.agrees_with(now);
                match (std::mem::replace(&mut has_agreed, agrees), agrees) {
                    (true, false) => tracing::error!(
                        seconds,
                        "this machine's clock and the ledger's disagree, so payments under a \
                         limit with a window get 503"
                    ),
                    (false, true) => tracing::info!("the clock agrees with the ledger again"),
                    (true, true) | (false, false) => {}
                }
            }
            sleep(CLOCK_INTERVAL).await;
        }
    }

    /// Ends early if the clock needs confirming.
    async fn rest(&self) {
        for _ in 0..INTERVAL.as_secs() / AFTER_A_FAILURE.as_secs() {
            sleep(AFTER_A_FAILURE).await;
            if !self.clock.agrees_with(Timestamp::now()) {
                return;
            }
        }
    }

    fn members(&self) -> impl Iterator<Item = &Member> {
        self.horizons.iter().chain(&self.rpcs)
    }

    async fn follow(&self, place: usize, member: &Member) {
        let fresh_waits = || backoff(Duration::from_millis(250), AFTER_A_FAILURE);
        let mut waits = fresh_waits();
        let mut last_complaint = String::new();
        loop {
            if member.is_up() {
                tokio::select! {
                    () = member.went_down.notified() => sleep(AFTER_A_FAILURE).await,
                    () = self.rest() => {}
                }
            }
            let root = member.root().await;
            let root =
                root.with_context(|| format!("cannot ask {} for its network", member.upstream));
            let Err(error) = root.and_then(|root| self.accept(place, member, &root)) else {
                waits = fresh_waits();
                last_complaint.clear();
                continue;
            };
            member.set_up(false);
            let complaint = format!("{error:#}");
            if std::mem::replace(&mut last_complaint, complaint.clone()) != complaint {
                tracing::warn!("{complaint}");
            }
            sleep(waits.next().unwrap_or(AFTER_A_FAILURE)).await;
        }
    }

    fn accept(&self, place: usize, member: &Member, root: &Root) -> anyhow::Result<()> {
        let Root { network_passphrase: served, current_protocol_version: protocol, .. } = root;
        // The first to name a network decides, unless the operator has.
        self.network.set((Network::new(served), served.clone())).ok();
        let upstream = &member.upstream;
        let ours = self.passphrase().unwrap_or(served);
        if self.must_agree() {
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
        root.closed_at.inspect(|closed_at| self.clock.note(place, *closed_at));
        if upstream.service == Service::Horizon {
            self.rate_limit.set(root.rate_limit).ok();
        }
        if !member.is_up() {
            member.set_up(true);
            tracing::info!(network = served, "reached {upstream}");
        }
        self.note_protocol(*protocol);
        Ok(())
    }

    /// The newest that any of them has named, since one may lag.
    pub(crate) fn protocol(&self) -> u32 {
        self.protocol.load(Relaxed)
    }

    fn note_protocol(&self, protocol: u32) {
        if protocol <= self.protocol.fetch_max(protocol, Relaxed) {
            return;
        }
        self.protocol_gauge.set(protocol.into());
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

impl Member {
    async fn root(&self) -> anyhow::Result<Root> {
        let ask = async {
            match self.upstream.service {
                Service::Horizon => horizon_root(&self.get("/").await?),
                Service::Rpc => self.call("getNetwork", Value::Null).await,
            }
        };
        let mut root = timeout(ASK_TIMEOUT, ask).await.context("no answer")??;
        if self.upstream.service == Service::Rpc {
            root.closed_at = timeout(ASK_TIMEOUT, self.close_time_at_rpc()).await.ok().flatten();
        }
        Ok(root)
    }

    /// The search for any transaction tells it, and `getLatestLedger` would send a whole ledger.
    async fn close_time_at_rpc(&self) -> Option<Timestamp> {
        let params = json!({"hash": TransactionHash([0; 32])});
        let found: Value = self.call("getTransaction", params).await.ok()?;
        close_time(found.get("latestLedgerCloseTime")?)
    }
}

fn horizon_root(Answer { response, .. }: &Answer) -> anyhow::Result<Root> {
    let status = response.status();
    ensure!(!status.is_redirection(), "it redirects; does --horizon need https://?");
    ensure!(status.is_success(), "it answered {status}");
    let root = serde_json::from_slice(response.body()).ok();
    let root = root.context("its root has no network_passphrase; is it a Horizon?")?;
    Ok(Root { rate_limit: UpstreamRateLimit::of(response.headers()), ..root })
}
