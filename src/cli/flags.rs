//! The flags that several commands share.

use std::{
    net::SocketAddr,
    num::{NonZeroU16, NonZeroU32},
    path::PathBuf,
    str::FromStr,
    sync::Arc,
    time::Duration,
};

use clap::{Args, value_parser};
use http::HeaderValue;
use ipnet::IpNet;
use rustls::ClientConfig;

use super::{
    store::StoreFlags,
    values::{self, Secret},
};
use crate::{
    decision_log::LogMode,
    directory,
    directory::{Config, DEFAULT_SOURCE, List, Mode, Source},
    http::{server, server::PublicUrl},
    support::{
        metrics::Metrics,
        net::{SecretUrl, tls_config},
    },
    upstream::{Service, Upstream, UpstreamHeader, Upstreams, headers_for},
};

#[derive(Args)]
#[command(next_help_heading = "Screening")]
pub(super) struct ScreeningFlags {
    /// A TOML file, or a built-in: default, exchange, wallet, monitor
    #[arg(long, value_name = "FILE|NAME", default_value = "default")]
    pub(super) policy: String,
    /// Public entries: the URL of a SEP-37 /directory, a JSON, JSON Lines or CSV file, or a
    /// checkout of StellarExpert's public-directory. Repeats [default: StellarExpert's API]
    #[arg(long, value_name = "SOURCE", value_parser = Secret(Source::from_str))]
    pub(super) directory: Vec<Source>,
    /// A private list, screened but never served: each address in it gets TAG. FILE#COLUMN
    /// reads one column, by its heading. Repeats
    #[arg(long, value_name = "TAG=FILE|URL", value_parser = Secret(List::from_str))]
    list: Vec<List>,
    /// Phishing domains, one a line [default: a URL source's /blocked-domains]
    #[arg(long, value_name = "FILE")]
    blocked_domains: Option<PathBuf>,
    /// How a URL source is consulted [default: mirror; check downloads one only if this is given]
    #[arg(long, value_name = "MODE", value_enum)]
    pub(super) directory_mode: Option<Mode>,
    /// How often sources are read again; also the look-up cache's lifetime
    #[arg(long, value_name = "DUR", value_parser = values::duration)]
    #[arg(default_value_t = Config::DEFAULT_REFRESH.into())]
    directory_refresh: humantime::Duration,
    /// An older mirror can convict an address, but no longer clear one
    #[arg(long, value_name = "DUR", value_parser = values::duration)]
    #[arg(default_value_t = Config::DEFAULT_MAX_AGE.into())]
    directory_max_age: humantime::Duration,
    /// Requests a second to each URL source
    #[arg(long, value_name = "N", default_value_t = Config::DEFAULT_RATE)]
    directory_rate: NonZeroU32,
    /// Refuse a download that lost more than this share of its entries; 100 accepts any
    #[arg(long, value_name = "PERCENT", value_parser = value_parser!(u8).range(..=100))]
    #[arg(default_value_t = Config::DEFAULT_MAX_SHRINK)]
    directory_max_shrink: u8,
    /// A bearer key for the first URL source
    #[arg(long, value_name = "KEY", value_parser = Secret(values::bearer))]
    directory_key: Option<HeaderValue>,

    /// For transaction hashes [default: asked of Horizon; the public network in check]
    #[arg(long, value_name = "TEXT", value_parser = values::passphrase)]
    pub(super) network_passphrase: Option<String>,
    /// A header for every request to Horizon, such as a provider's key. Repeats. Start it
    /// with 2= for the second --horizon alone
    #[arg(long, value_name = "NAME: VALUE", value_delimiter = '\n')]
    #[arg(value_parser = Secret(UpstreamHeader::from_str))]
    pub(super) upstream_header: Vec<UpstreamHeader>,
    /// PEM certificates to trust for https, besides the system's
    #[arg(long, value_name = "FILE")]
    ca_file: Option<PathBuf>,
    #[command(flatten)]
    pub(super) store: StoreFlags,
}

impl ScreeningFlags {
    pub(super) fn upstreams(
        &self,
        urls: &[SecretUrl],
        rpc: Option<Upstream>,
        tls: &ClientConfig,
        timeout: Duration,
        metrics: &Metrics,
    ) -> anyhow::Result<Arc<Upstreams>> {
        let connect = |(number, url): (usize, &SecretUrl)| {
            let headers = headers_for(&self.upstream_header, number, urls.len())?;
            Upstream::new(Service::Horizon, url.clone(), headers, tls.clone(), timeout)
        };
        let horizons = (1..).zip(urls).map(connect).collect::<anyhow::Result<_>>()?;
        Ok(Arc::new(Upstreams::new(horizons, rpc, self.network_passphrase.as_deref(), metrics)))
    }

    pub(super) fn directory_config(&self) -> anyhow::Result<directory::Config> {
        let default = self.directory.is_empty().then(|| DEFAULT_SOURCE.parse()).transpose()?;
        Ok(Config {
            sources: self.directory.iter().cloned().chain(default).collect(),
            lists: self.list.clone(),
            blocked_domains: self.blocked_domains.clone(),
            mode: self.directory_mode.unwrap_or(Mode::Mirror),
            refresh: *self.directory_refresh,
            max_age: *self.directory_max_age,
            rate: self.directory_rate,
            max_shrink: self.directory_max_shrink,
            key: self.directory_key.clone(),
            data_dir: self.store.data_dir.clone(),
            saves_lists: false,
            tls: tls_config(self.ca_file.as_deref())?,
        })
    }
}

#[derive(Args)]
#[command(next_help_heading = "Proxy")]
pub(super) struct ProxyFlags {
    /// The public listener
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:8800")]
    #[arg(value_parser = values::socket_address)]
    listen: SocketAddr,
    /// The listener for metrics, probes, the admin API and the console
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:8801")]
    #[arg(value_parser = values::socket_address)]
    admin_listen: SocketAddr,
    /// The base of rewritten links [default: from the request's Host]
    #[arg(long, value_name = "URL", value_parser = Secret(PublicUrl::from_str))]
    public_url: Option<PublicUrl>,
    /// A Stellar RPC server, to be guarded at /rpc
    #[arg(long, value_name = "URL", value_parser = Secret(SecretUrl::from_str))]
    pub(super) rpc: Option<SecretUrl>,
    /// A header for every request to Stellar RPC. Repeats
    #[arg(long, value_name = "NAME: VALUE", value_delimiter = '\n')]
    #[arg(value_parser = Secret(UpstreamHeader::from_str))]
    pub(super) rpc_header: Vec<UpstreamHeader>,
    /// How long to wait for Horizon or RPC; keep it above Horizon's own 55 s
    #[arg(long, value_name = "DUR", default_value = "65s", value_parser = values::duration)]
    pub(super) upstream_timeout: humantime::Duration,
    /// Requests a second for each client on /directory, /guard/check and /trust [default: no limit]
    #[arg(long, value_name = "N")]
    rate_limit: Option<NonZeroU32>,
    /// A proxy whose X-Forwarded-For is believed. Repeats
    #[arg(long, value_name = "CIDR", value_delimiter = ',', value_parser = values::network)]
    trusted_proxy: Vec<IpNet>,
    /// When decisions are recorded
    #[arg(long, value_name = "MODE", value_enum, default_value = "durable")]
    pub(super) decision_log: LogMode,
    /// Delete decisions that are older than this [default: keep them all]
    #[arg(long, value_name = "DUR", value_parser = values::duration)]
    pub(super) decision_retention: Option<humantime::Duration>,
    /// Let anyone propose an entry at POST /directory/requests, for a moderator to approve
    #[arg(long, value_parser = values::switch)]
    pub(super) listing_requests: bool,
    /// A private range that the URLs of alerts may point into. Repeats
    #[arg(long, value_name = "CIDR", value_delimiter = ',', value_parser = values::network)]
    pub(super) webhook_allow: Vec<IpNet>,
    /// How many alerts one API key may have
    #[arg(long, value_name = "N", default_value_t = 1000)]
    pub(super) alerts_per_key: usize,
    /// Connections to the public listener; event streams and submissions may each take half
    #[arg(long, value_name = "N", default_value = "20000")]
    pub(super) max_connections: NonZeroU32,
    /// Runtime threads [default: the cores]
    #[arg(long, value_name = "N")]
    pub(super) workers: Option<NonZeroU16>,
}

impl ProxyFlags {
    pub(super) fn server_config(self) -> server::Config {
        server::Config {
            listen: self.listen,
            admin_listen: self.admin_listen,
            public_url: self.public_url,
            trusted_proxies: self.trusted_proxy,
            rate_limit: self.rate_limit,
            max_connections: self.max_connections.get() as usize,
        }
    }
}
