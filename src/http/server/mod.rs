//! The two listeners, from binding to the end of the drain.

mod caller;
mod listener;
mod route;
mod router;
mod side_thread;
mod signals;
mod unstoppable;

use std::{net::SocketAddr, num::NonZeroU32, sync::Arc, time::Duration};

use governor::Quota;
use ipnet::IpNet;
use tokio::time::timeout;
use tokio_util::{sync::CancellationToken, task::TaskTracker};

use self::{caller::Callers, route::Tally, router::Router, signals::Signals};
pub(crate) use self::{
    caller::PublicUrl, listener::Listener, router::Handlers, signals::survive_hangups,
};
use crate::{
    http::{api::admin::Admin, web::RateLimit},
    support::metrics::Metrics,
};

/// How long a drain waits for requests that are no submissions, and for last answers to be written.
const LINGER: Duration = Duration::from_secs(3);

/// Where to listen, and what to allow.
pub(crate) struct Config {
    pub(crate) listen: SocketAddr,
    pub(crate) admin_listen: SocketAddr,
    pub(crate) public_url: Option<PublicUrl>,
    pub(crate) trusted_proxies: Vec<IpNet>,
    pub(crate) rate_limit: Option<NonZeroU32>,
    pub(crate) max_connections: usize,
}

/// The two listeners, bound and not yet serving.
pub(crate) struct Server {
    pub(crate) public: Listener,
    pub(crate) admin: Listener,
    router: Arc<Router>,
    admin_routes: Arc<Admin>,
    draining: CancellationToken,
    signals: Signals,
}

impl Server {
    /// It cancels `draining` when it is told to stop.
    pub(crate) fn bind(
        config: Config,
        handlers: Handlers,
        admin_routes: Admin,
        draining: CancellationToken,
        metrics: &Metrics,
    ) -> anyhow::Result<Self> {
        // First, so that no connection is accepted while a signal would still kill.
        let signals = Signals::new()?;
        listener::raise_descriptor_limit();
        let public = Listener::bind(config.listen, "--listen")?.with_room(config.max_connections);
        let admin = Listener::bind(config.admin_listen, "--admin-listen")?;
        let callers = Callers::new(config.public_url, config.trusted_proxies, public.address);
        let rate_limit = config.rate_limit.map(Quota::per_second).map(RateLimit::new);
        let (tally, max_submissions) =
            (Tally::new(metrics.requests.clone()), config.max_connections.div_ceil(2));
        let router = Arc::new(Router::new(handlers, tally, callers, rate_limit, max_submissions));
        Ok(Self { public, admin, router, admin_routes: Arc::new(admin_routes), draining, signals })
    }

    /// Serves until SIGTERM or Ctrl-C, drains, and then waits for `close`. SIGHUP calls `reload`.
    pub(crate) async fn run(self, reload: impl Fn(), close: impl Future<Output = ()>) {
        let Self { public, admin, router, admin_routes, draining, mut signals } = self;
        tracing::info!(public = %public.address, admin = %admin.address, "listening");

        let submissions = router.submissions.clone();
        let connections = public.serve(draining.clone(), move |request, peer| {
            Arc::clone(&router).answer(request, peer)
        });
        // Probes and metrics answer to the very end.
        admin.serve(CancellationToken::new(), move |request, _| {
            let routes = Arc::clone(&admin_routes);
            async move { routes.answer(request).await }
        });

        signals.until_stop(reload).await;
        tracing::info!(submissions = submissions.len(), "draining");
        draining.cancel();
        let finish = async {
            drain(&submissions, &connections).await;
            close.await;
        };
        tokio::select! {
            () = finish => tracing::info!("stopped"),
            () = signals.until_stop(|| ()) => tracing::warn!(
                submissions = submissions.len(),
                "stopped by a second signal; the outcome of submissions in flight is unknown"
            ),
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
