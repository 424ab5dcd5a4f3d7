//! The listeners, from binding to the end of the drain.

mod caller;
mod certificate;
mod connection;
mod listener;
mod peer;
mod proxies;
mod public_url;
mod route;
mod router;
mod side_thread;
mod signals;
mod unstoppable;

use std::{future::ready, net::SocketAddr, num::NonZeroU32, sync::Arc, time::Duration};

use governor::Quota;
use ipnet::IpNet;
use tokio::time::timeout;
use tokio_util::{sync::CancellationToken, task::TaskTracker};

use self::{
    caller::Callers, connection::closing, proxies::TrustedProxies, public_url::BaseUrls,
    route::Tally, router::Router, side_thread::SideThread, signals::Signals,
};
pub(crate) use self::{
    certificate::{Certificate, CertificateFiles},
    listener::Listener,
    public_url::PublicUrl,
    router::Handlers,
    signals::survive_hangups,
};
use crate::{
    access::Capacity,
    http::{
        api::admin::Admin,
        web::{Problem, RateLimit},
    },
    support::metrics::Metrics,
};

/// How long a drain waits for requests that are no submissions, and for last answers to be written.
const LINGER: Duration = Duration::from_secs(3);

/// Where to listen, and what to allow.
pub(crate) struct ListenConfig {
    pub(crate) listen: SocketAddr,
    pub(crate) admin_listen: SocketAddr,
    pub(crate) metrics_listen: Option<SocketAddr>,
    pub(crate) certificate: Option<Arc<Certificate>>,
    pub(crate) require_key: bool,
    pub(crate) public_url: Option<PublicUrl>,
    pub(crate) trusted_proxies: Vec<IpNet>,
    pub(crate) rate_limit: Option<NonZeroU32>,
    pub(crate) max_connections: usize,
}

/// The listeners, bound and not yet serving.
pub(crate) struct Server {
    pub(crate) public: Listener,
    pub(crate) admin: Listener,
    /// For `--metrics-listen`.
    probes: Option<Listener>,
    router: Arc<Router>,
    admin_routes: Arc<Admin>,
    draining: CancellationToken,
    signals: Signals,
}

impl Server {
    /// It cancels `draining` when it is told to stop.
    pub(crate) fn bind(
        config: ListenConfig,
        handlers: Handlers,
        admin_routes: Admin,
        draining: CancellationToken,
        metrics: &Metrics,
    ) -> anyhow::Result<Self> {
        // First, so that no connection is accepted while a signal would still kill.
        let signals = Signals::new()?;
        listener::raise_descriptor_limit();
        let tls = config.certificate.map(Certificate::acceptor).transpose()?;
        let proxies = TrustedProxies(config.trusted_proxies.into());
        let bind = |address, flag| {
            anyhow::Ok(Listener::bind(address, flag)?.with_clients(tls.clone(), proxies.clone()))
        };
        let public = bind(config.listen, "--listen")?.with_room(config.max_connections);
        let admin = bind(config.admin_listen, "--admin-listen")?;
        // It takes no keys, so probes and Prometheus are spared the certificate.
        let probes =
            config.metrics_listen.map(|address| Listener::bind(address, "--metrics-listen"));
        let probes = probes.transpose()?;
        warn_if_unencrypted(&public);
        warn_if_unencrypted(&admin);

        let callers = Callers {
            access: Arc::clone(&admin_routes.access),
            screener: Arc::clone(&admin_routes.gate.screener),
            base_urls: BaseUrls {
                fixed: config.public_url,
                scheme: public.scheme(),
                address: public.address,
            },
        };
        let router = Arc::new(Router {
            handlers,
            submissions: TaskTracker::new(),
            submission_room: Capacity::new("submissions", config.max_connections.div_ceil(2)),
            require_key: config.require_key,
            callers,
            rate_limit: config.rate_limit.map(Quota::per_second).map(RateLimit::new),
            tally: Tally::new(metrics.requests.clone()),
            side_thread: SideThread::start(),
        });
        let admin_routes = Arc::new(admin_routes);
        Ok(Self { public, admin, probes, router, admin_routes, draining, signals })
    }

    /// Serves until SIGTERM or Ctrl-C, drains, and then waits for `close`. SIGHUP calls `reload`.
    pub(crate) async fn run(self, reload: impl Fn(), close: impl Future<Output = ()>) {
        let Self { public, admin, probes, router, admin_routes, draining, mut signals } = self;
        tracing::info!(
            public = %public.address,
            admin = %admin.address,
            metrics = probes.as_ref().map(|listener| display(listener.address)),
            scheme = public.scheme(),
            "listening"
        );

        let submissions = router.submissions.clone();
        let connections = public.serve(draining.clone(), move |request, peer| {
            Arc::clone(&router).answer(request, peer)
        });
        // Probes and metrics answer to the very end.
        if let Some(probes) = probes {
            let routes = Arc::clone(&admin_routes);
            probes.serve(CancellationToken::new(), move |request, _| {
                ready(routes.answer_probe(&request))
            });
        }
        admin.serve(CancellationToken::new(), move |request, peer| {
            let routes = Arc::clone(&admin_routes);
            async move {
                match peer.client(request.headers()) {
                    Ok(client) => routes.answer(request, client.ip).await,
                    Err(cause) => closing(Problem::from(cause).into_response()),
                }
            }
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

/// Whether only this machine can reach `address`.
pub(crate) fn is_loopback(address: SocketAddr) -> bool {
    address.ip().to_canonical().is_loopback()
}

/// A proxy or a private network may make up for it, so it is no error.
fn warn_if_unencrypted(listener: &Listener) {
    if !is_loopback(listener.address) && listener.scheme() == "http" {
        tracing::warn!(
            "keys sent to {} are not encrypted; --tls-cert prevents that",
            listener.address
        );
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
