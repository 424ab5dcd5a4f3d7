//! The two listeners, from binding to the end of the drain.

mod caller;
mod listener;
mod route;
mod router;
mod signals;
mod unstoppable;

use std::{net::SocketAddr, num::NonZeroU32, sync::Arc, time::Duration};

use governor::Quota;
use ipnet::IpNet;
use tokio::time::timeout;
use tokio_util::{sync::CancellationToken, task::TaskTracker};

use self::{caller::Callers, router::Router, signals::Signals};
pub(crate) use self::{caller::PublicUrl, listener::Listener, signals::survive_hangups};
use crate::http::{
    api::{App, admin},
    web::RateLimit,
};

/// How long a drain waits for requests that are no submissions, and for last answers to be written.
const LINGER: Duration = Duration::from_secs(3);

pub(crate) struct Config {
    pub(crate) listen: SocketAddr,
    pub(crate) admin_listen: SocketAddr,
    pub(crate) public_url: Option<PublicUrl>,
    pub(crate) trusted_proxies: Vec<IpNet>,
    pub(crate) rate_limit: Option<NonZeroU32>,
    pub(crate) max_connections: usize,
}

pub(crate) struct Server {
    pub(crate) public: Listener,
    pub(crate) admin: Listener,
    router: Arc<Router>,
    signals: Signals,
}

impl Server {
    pub(crate) fn bind(config: Config, app: App) -> anyhow::Result<Self> {
        // First, so that no connection is accepted while a signal would still kill.
        let signals = Signals::new()?;
        listener::raise_descriptor_limit();
        let public = Listener::bind(config.listen, "--listen")?.with_room(config.max_connections);
        let admin = Listener::bind(config.admin_listen, "--admin-listen")?;
        let callers = Callers::new(config.public_url, config.trusted_proxies, public.address);
        let rate_limit = config.rate_limit.map(Quota::per_second).map(RateLimit::new);
        let router = Router::new(app, callers, rate_limit, config.max_connections.div_ceil(2));
        Ok(Self { public, admin, router: Arc::new(router), signals })
    }

    /// Serves until SIGTERM or Ctrl-C, and then drains.
    pub(crate) async fn run(self) {
        let Self { public, admin, router, mut signals } = self;
        let App { proxy, store, alerts, policy, .. } = &router.app;
        tracing::info!(public = %public.address, admin = %admin.address, "listening");

        let (for_public, for_admin) = (Arc::clone(&router), Arc::clone(&router));
        let connections = public.serve(proxy.draining.clone(), move |request, peer| {
            Arc::clone(&for_public).answer(request, peer)
        });
        // Probes and metrics answer to the very end.
        admin.serve(CancellationToken::new(), move |request, _| {
            let router = Arc::clone(&for_admin);
            async move { admin::answer(&router.app, request).await }
        });

        let upkeep = async {
            let directory = &proxy.screener.directory;
            tokio::join!(
                directory.keep_fresh(),
                directory.keep_searchable(),
                proxy.upstreams.monitor(),
                policy.follow(&proxy.screener, store, &proxy.metrics.faults),
                proxy.decision_log.enforce_retention(),
                alerts.run(&proxy.screener),
                proxy.screener.follow_overrides(store)
            )
        };
        let lifetime = async {
            let reload = || {
                tracing::info!("reading the policy and the lists again");
                policy.reload();
                proxy.screener.directory.reload();
            };
            signals.until_stop(reload).await;
            tracing::info!(submissions = router.submissions.len(), "draining");
            proxy.draining.cancel();
            let finish = async {
                drain(&router.submissions, &connections).await;
                if !proxy.decision_log.flush().await {
                    tracing::error!(
                        "the last decisions or outcomes could not be written to {store}"
                    );
                }
                store.close().await;
            };
            tokio::select! {
                () = finish => tracing::info!("stopped"),
                () = signals.until_stop(|| ()) => tracing::warn!(
                    submissions = router.submissions.len(),
                    "stopped by a second signal; the outcome of submissions in flight is unknown"
                ),
            }
        };
        tokio::select! {
            _ = upkeep => {}
            () = lifetime => {}
        }
    }
}

/// Every submission has deadlines of its own, so waiting for them all is bounded.
async fn drain(submissions: &TaskTracker, connections: &TaskTracker) {
    submissions.close();
    connections.close();
    // Twice, since a request whose head was still arriving may become a submission meanwhile.
    for _ in 0..2 {
        submissions.wait().await;
        if timeout(LINGER, connections.wait()).await.is_ok() {
            break;
        }
    }
    submissions.wait().await;
}
