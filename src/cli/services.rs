//! The parts of a running guard: which handler gets which, and what runs in the background.

use std::sync::Arc;

use futures_util::future::{OptionFuture, join_all};
use tokio_util::sync::CancellationToken;

use super::flags::ProxyFlags;
use crate::{
    access::Access,
    deposits::{Retention, Watcher},
    gate::{Gate, LivePolicy},
    http::{
        api::{admin::Admin, listing_requests::ListingRequests},
        proxy::{HorizonDoor, Passthrough, Relay, RpcDoor},
        server::{self, Certificate, Handlers, Server},
    },
    look_back::LookBack,
    store::Store,
    webhooks::{Alerts, Notifier},
};

/// All that `serve` has opened. No handler sees this.
pub(super) struct Services {
    pub(super) policies: Vec<LivePolicy>,
    pub(super) certificate: Option<Arc<Certificate>>,
    pub(super) access: Arc<Access>,
    pub(super) gate: Arc<Gate>,
    pub(super) store: Store,
    pub(super) watcher: Option<Arc<Watcher>>,
    /// `None` if nobody would hear what it finds.
    pub(super) look_back: Option<LookBack>,
    pub(super) retention: Retention,
    pub(super) notifier: Notifier,
    pub(super) alerts: Arc<Alerts>,
}

impl Services {
    pub(super) fn bind(&self, flags: ProxyFlags) -> anyhow::Result<Server> {
        let Self { access, gate, store, alerts, .. } = self;
        let Gate { upstreams, metrics, .. } = &**gate;
        let draining = CancellationToken::new();
        let relay = Relay::new(flags.max_connections.get() as usize / 2, draining.clone());
        let handlers = Handlers {
            horizon: HorizonDoor { gate: gate.clone(), upstreams: upstreams.clone() },
            rpc: RpcDoor { gate: gate.clone(), upstreams: upstreams.clone(), relay: relay.clone() },
            passthrough: Passthrough { upstreams: upstreams.clone(), relay },
            gate: gate.clone(),
            alerts: alerts.clone(),
            listing_requests: ListingRequests::new(store.clone(), flags.listing_requests),
        };
        let admin = Admin {
            access: access.clone(),
            gate: gate.clone(),
            watcher: self.watcher.clone(),
            draining: draining.clone(),
            listing_requests: flags.listing_requests,
            require_key: flags.require_key,
            tls: self.certificate.is_some(),
        };
        admin.key_warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
        let config = server::ListenConfig {
            listen: flags.listen,
            admin_listen: flags.admin_listen,
            metrics_listen: flags.metrics_listen,
            certificate: self.certificate.clone(),
            require_key: flags.require_key,
            public_url: flags.public_url,
            trusted_proxies: flags.trusted_proxy,
            rate_limit: flags.rate_limit,
            max_connections: flags.max_connections.get() as usize,
        };
        Server::bind(config, handlers, admin, draining, metrics)
    }

    /// Returns once `server` has drained.
    pub(super) async fn run(&self, server: Server) {
        // Upkeep ends first, since it would go on using the store that is being closed. A second
        // signal drops `close` unstarted, which ends it too.
        let closing = CancellationToken::new();
        let end_upkeep = closing.clone().drop_guard();
        let close = async move {
            drop(end_upkeep);
            self.close().await;
        };
        tokio::join!(
            closing.run_until_cancelled(Box::pin(self.upkeep())),
            server.run(|| self.reload(), close)
        );
    }

    /// Never returns.
    async fn upkeep(&self) {
        let Self { access, gate, store, alerts, .. } = self;
        let Gate { screener, upstreams, metrics, .. } = &**gate;
        tokio::join!(
            screener.directory.keep_fresh(),
            screener.directory.keep_searchable(),
            upstreams.monitor(),
            join_all(self.policies.iter().map(|policy| policy.follow(gate))),
            OptionFuture::from(self.certificate.as_deref().map(|one| one.follow(metrics))),
            access.upkeep(),
            gate.upkeep(),
            self.notifier.run(),
            store.watch_space(metrics),
            alerts.run(metrics),
            screener.follow_overrides(store),
            OptionFuture::from(self.watcher.as_deref().map(|watcher| Box::pin(watcher.run()))),
            Box::pin(self.look_back()),
            self.retention.enforce(store)
        );
    }

    async fn look_back(&self) {
        let Some(look_back) = &self.look_back else { return };
        // Only the directory tells whether a customer's listing covers the whole account.
        self.gate.screener.directory.until_mirrored().await;
        look_back.run().await;
    }

    fn reload(&self) {
        tracing::info!("reading the policy and the lists again");
        self.policies.iter().for_each(LivePolicy::reload);
        self.certificate.as_deref().inspect(|certificate| certificate.reload());
        self.gate.screener.directory.reload();
        self.watcher.as_deref().inspect(|watcher| watcher.reload());
    }

    async fn close(&self) {
        let (is_flushed, ()) = tokio::join!(self.gate.log.flush(), self.access.close());
        if !is_flushed {
            tracing::error!(
                "the last decisions or outcomes could not be written to {}",
                self.store
            );
        }
        self.store.close().await;
    }
}
