//! The parts of a running guard: which handler gets which, and what runs in the background.

use std::sync::Arc;

use futures_util::future::{OptionFuture, join_all};
use tokio_util::sync::CancellationToken;

use super::flags::ProxyFlags;
use crate::{
    access::Access,
    controls::Controls,
    deposits::{Retention, Watcher},
    gate::LogWriter,
    gate::{Gate, LivePolicy, Screener},
    http::{
        api::{
            admin::{Admin, Setup, Status},
            coral::Coral,
            listing_requests::ListingRequests,
        },
        proxy::{HorizonDoor, Passthrough, Relay, RpcDoor},
        server::{self, Certificate, Handlers, Server},
    },
    look_back::LookBack,
    store::Store,
    support::metrics::Metrics,
    upstream::Upstreams,
    webhooks::{Alerts, Notifier},
};

/// All that `serve` has opened. No handler sees this: each is given only what it uses.
pub(super) struct Services {
    pub(super) policies: Vec<LivePolicy>,
    pub(super) certificate: Option<Arc<Certificate>>,
    pub(super) access: Arc<Access>,
    pub(super) gate: Arc<Gate>,
    pub(super) screener: Arc<Screener>,
    pub(super) upstreams: Arc<Upstreams>,
    pub(super) store: Store,
    pub(super) log: Arc<LogWriter>,
    pub(super) controls: Arc<Controls>,
    pub(super) watcher: Option<Arc<Watcher>>,
    /// `None` if nobody would hear what it finds.
    pub(super) look_back: Option<LookBack>,
    pub(super) retention: Retention,
    pub(super) notifier: Notifier,
    pub(super) alerts: Arc<Alerts>,
    pub(super) metrics: Arc<Metrics>,
}

impl Services {
    pub(super) fn bind(&self, flags: ProxyFlags) -> anyhow::Result<Server> {
        let Self { access, gate, screener, upstreams, store, log, alerts, metrics, .. } = self;
        let draining = CancellationToken::new();
        let relay = Relay::new(flags.max_connections.get() as usize / 2, draining.clone());
        let handlers = Handlers {
            horizon: HorizonDoor { gate: gate.clone(), upstreams: upstreams.clone() },
            rpc: RpcDoor { gate: gate.clone(), upstreams: upstreams.clone(), relay: relay.clone() },
            passthrough: Passthrough { upstreams: upstreams.clone(), relay },
            gate: gate.clone(),
            store: store.clone(),
            directory: screener.directory.clone(),
            coral: Coral {
                screener: screener.clone(),
                alerts: alerts.clone(),
                store: store.clone(),
            },
            listing_requests: ListingRequests::new(store.clone(), flags.listing_requests),
        };
        let status = Status {
            access: access.clone(),
            gate: gate.clone(),
            screener: screener.clone(),
            upstreams: upstreams.clone(),
            watcher: self.watcher.clone(),
            metrics: metrics.clone(),
            draining: draining.clone(),
            setup: Setup {
                store: store.to_string(),
                decision_log: log.mode,
                listing_requests: flags.listing_requests,
                require_key: flags.require_key,
                tls: self.certificate.is_some(),
            },
        };
        status.key_warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
        let admin = Admin {
            access: access.clone(),
            gate: gate.clone(),
            controls: self.controls.clone(),
            screener: screener.clone(),
            log: log.clone(),
            store: store.clone(),
            status,
        };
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
        let Self { access, gate, screener, upstreams, store, alerts, metrics, .. } = self;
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
            alerts.run(screener),
            screener.follow_overrides(store),
            OptionFuture::from(self.watcher.as_deref().map(|watcher| Box::pin(watcher.run()))),
            Box::pin(self.look_back()),
            self.retention.enforce(store)
        );
    }

    async fn look_back(&self) {
        let Some(look_back) = &self.look_back else { return };
        // Only the directory tells whether a customer's listing covers the whole account.
        self.screener.directory.until_mirrored().await;
        look_back.run().await;
    }

    fn reload(&self) {
        tracing::info!("reading the policy and the lists again");
        self.policies.iter().for_each(LivePolicy::reload);
        self.certificate.as_deref().inspect(|certificate| certificate.reload());
        self.screener.directory.reload();
        self.watcher.as_deref().inspect(|watcher| watcher.reload());
    }

    async fn close(&self) {
        let (is_flushed, ()) = tokio::join!(self.log.flush(), self.access.close());
        if !is_flushed {
            tracing::error!(
                "the last decisions or outcomes could not be written to {}",
                self.store
            );
        }
        self.store.close().await;
    }
}
