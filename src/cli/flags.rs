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
    values::{self, Unechoed},
};
use crate::{
    deposits::Watched,
    directory::{ChosenSource, DEFAULT_SOURCE, DirectoryConfig, List, Mode, Source},
    gate::{ClientPolicy, LogMode},
    http::server::{CertificateFiles, PublicUrl},
    support::{
        metrics::Metrics,
        net::{SecretUrl, tls_config},
    },
    upstream::{Service, Upstream, UpstreamHeader, Upstreams, headers_for},
};

/// The flags of every command that screens.
#[derive(Args)]
#[command(next_help_heading = "Screening")]
pub(super) struct ScreeningFlags {
    /// A policy file, or the name of a built-in policy: default, exchange, treasury, wallet or
    /// monitor. A serving guard reloads the file when it changes
    #[arg(long, value_name = "FILE|NAME", default_value = "default")]
    pub(super) policy: String,
    /// A further policy, for the keys that were created with --policy NAME. FILE may also be the
    /// name of a built-in policy. With it, serve needs --require-key. You may repeat it
    #[arg(long, value_name = "NAME=FILE")]
    pub(super) client_policy: Vec<ClientPolicy>,
    /// A directory of public entries: the URL of a SEP-37 /directory, a JSON, JSON Lines or CSV
    /// file, or a checkout of StellarExpert's public-directory. Giving one replaces the default.
    /// You may repeat it [default: https://api.stellar.expert/explorer/directory]
    #[arg(long, value_name = "FILE|URL", value_parser = Unechoed(Source::from_str))]
    pub(super) directory: Vec<Source>,
    /// A private list, which is screened against but never served. Each address in it gets the tag.
    /// Write FILE#COLUMN to choose a column, and FILE#[COLUMN=VALUE] to choose rows. You may
    /// repeat it
    #[arg(long, value_name = "TAG=FILE|URL", value_parser = Unechoed(List::from_str))]
    list: Vec<List>,
    /// As --list, for a list that somebody else keeps. A line that cannot be read is skipped and
    /// counted, unless that is most of them. You may repeat it
    #[arg(long, value_name = "TAG=FILE|URL", value_parser = Unechoed(List::lenient))]
    lenient_list: Vec<List>,
    /// A list of phishing domains, as lines, a table, JSON or YAML. You may repeat it [default:
    /// each directory service's /blocked-domains]
    #[arg(long, value_name = "FILE|URL", value_parser = Unechoed(ChosenSource::from_str))]
    blocked_domains: Vec<ChosenSource>,
    /// A SEP-42 list of genuine assets, which are pinned as those of a counterfeit_asset rule are.
    /// You may repeat it
    #[arg(long, value_name = "FILE|URL", value_parser = Unechoed(Source::from_str))]
    assets: Vec<Source>,
    /// How the guard consults a directory service: mirror or lookup. Only lookup tells the service
    /// which addresses are screened
    #[arg(long, value_name = "MODE", value_enum, default_value = "mirror")]
    directory_mode: Mode,
    /// How often directories and lists are read again, and how long answers from a directory
    /// service or the ledger are cached. If half of --directory-max-age is shorter, they are read
    /// that often instead
    #[arg(long, value_name = "DUR", value_parser = values::duration)]
    #[arg(default_value_t = DirectoryConfig::DEFAULT_REFRESH.into())]
    directory_refresh: humantime::Duration,
    /// A mirror or a downloaded list that is older than this still blocks the addresses that it
    /// lists, but no longer shows that an address is not listed
    #[arg(long, value_name = "DUR", value_parser = values::duration)]
    #[arg(default_value_t = DirectoryConfig::DEFAULT_MAX_AGE.into())]
    directory_max_age: humantime::Duration,
    /// How many requests a second the guard may send to each directory service
    #[arg(long, value_name = "N", default_value_t = DirectoryConfig::DEFAULT_RATE)]
    directory_rate: NonZeroU32,
    /// The share of its entries that a directory or a list may lose in one read. If it loses more,
    /// the guard keeps the previous copy. 100 accepts any loss, even of every entry. A list file
    /// that you wrote may always shrink
    #[arg(long, value_name = "PERCENT", value_parser = value_parser!(u8).range(..=100))]
    #[arg(default_value_t = DirectoryConfig::DEFAULT_MAX_SHRINK)]
    directory_max_shrink: u8,
    /// A key that is sent as Authorization: Bearer KEY, to the first directory service only
    #[arg(long, value_name = "KEY", value_parser = Unechoed(values::bearer))]
    directory_key: Option<HeaderValue>,
    #[command(flatten)]
    pub(super) upstream: UpstreamFlags,
    #[command(flatten)]
    pub(super) store: StoreFlags,
}

/// How the guard talks to Horizon and RPC.
#[derive(Args)]
#[command(next_help_heading = "Horizon and RPC")]
pub(super) struct UpstreamFlags {
    /// The passphrase of the network, which transaction hashes and signatures depend on [default:
    /// that of Horizon or RPC, and with neither, the public network's]
    #[arg(long, value_name = "TEXT", value_parser = values::passphrase)]
    pub(super) network_passphrase: Option<String>,
    /// A header for every request to Horizon, such as a provider's key. It replaces a client's
    /// header of that name. Start it with 2= to send it to the second --horizon alone. You may
    /// repeat it
    #[arg(long, value_name = "NAME: VALUE", value_delimiter = '\n')]
    #[arg(value_parser = Unechoed(UpstreamHeader::from_str))]
    pub(super) upstream_header: Vec<UpstreamHeader>,
    /// A header for every request to Stellar RPC. Start it with 2= to send it to the second --rpc
    /// alone. You may repeat it
    #[arg(long, value_name = "NAME: VALUE", value_delimiter = '\n')]
    #[arg(value_parser = Unechoed(UpstreamHeader::from_str))]
    rpc_header: Vec<UpstreamHeader>,
    /// A file of PEM certificates to trust beside the system's, for Horizon, RPC, directory
    /// services, lists and webhooks
    #[arg(long, value_name = "FILE")]
    ca_file: Option<PathBuf>,
}

impl UpstreamFlags {
    pub(super) fn tls(&self) -> anyhow::Result<ClientConfig> {
        tls_config(self.ca_file.as_deref())
    }

    pub(super) fn connect(
        &self,
        horizons: &[SecretUrl],
        rpcs: &[SecretUrl],
        tls: &ClientConfig,
        timeout: Duration,
        metrics: &Metrics,
    ) -> anyhow::Result<Arc<Upstreams>> {
        let connect = |service, urls: &[SecretUrl], headers: &[UpstreamHeader]| {
            let one = |(number, url): (usize, &SecretUrl)| {
                let headers = headers_for(headers, number, urls.len())?;
                Upstream::new(service, url.clone(), headers, tls.clone(), timeout)
            };
            (1..).zip(urls).map(one).collect::<anyhow::Result<_>>()
        };
        let horizons = connect(Service::Horizon, horizons, &self.upstream_header)?;
        let rpcs = connect(Service::Rpc, rpcs, &self.rpc_header)?;
        Ok(Arc::new(Upstreams::new(horizons, rpcs, self.network_passphrase.as_deref(), metrics)))
    }
}

impl ScreeningFlags {
    pub(super) fn directory_config(&self) -> anyhow::Result<DirectoryConfig> {
        let default = self.directory.is_empty().then(|| DEFAULT_SOURCE.parse()).transpose()?;
        Ok(DirectoryConfig {
            sources: self.directory.iter().cloned().chain(default).collect(),
            lists: [&*self.list, &self.lenient_list].concat(),
            blocked_domains: self.blocked_domains.clone(),
            assets: self.assets.clone(),
            mode: self.directory_mode,
            refresh: *self.directory_refresh,
            max_age: *self.directory_max_age,
            rate: self.directory_rate,
            max_shrink: self.directory_max_shrink,
            key: self.directory_key.clone(),
            data_dir: self.store.data_dir.clone(),
            saves_lists: false,
            tls: self.upstream.tls()?,
        })
    }
}

/// The flags of the commands that serve.
#[derive(Args)]
#[command(next_help_heading = "Proxy")]
pub(super) struct ProxyFlags {
    /// The address of the public listener, which clients use in place of Horizon
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:8800")]
    #[arg(value_parser = values::socket_address)]
    pub(super) listen: SocketAddr,
    /// The address of the admin listener, which serves metrics, probes, the admin API and the
    /// console
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:8801")]
    #[arg(value_parser = values::socket_address)]
    pub(super) admin_listen: SocketAddr,
    /// The address of a further listener, which serves metrics and probes and nothing else. It
    /// never uses TLS
    #[arg(long, value_name = "ADDR", value_parser = values::socket_address)]
    pub(super) metrics_listen: Option<SocketAddr>,
    /// A PEM file with the certificate for the public and the admin listener, followed by any
    /// intermediate ones. Both listeners then speak only TLS
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// A PEM file with that certificate's private key
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// Every request to the public listener needs a client or admin key
    #[arg(long, value_parser = values::switch)]
    pub(super) require_key: bool,
    /// The public listener may be beyond loopback without --require-key, so that anyone who reaches
    /// it may submit
    #[arg(long, value_parser = values::switch)]
    pub(super) allow_anonymous: bool,
    /// The URL at which clients reach the guard. The links in Horizon's answers are rewritten to
    /// start with it [default: from each request's Host and X-Forwarded-Proto]
    #[arg(long, value_name = "URL", value_parser = Unechoed(PublicUrl::from_str))]
    pub(super) public_url: Option<PublicUrl>,
    /// How long to wait for an answer from Horizon or RPC. Keep it above Horizon's own limits,
    /// which are 30 s for a submission and 55 s otherwise. It does not end a quiet event stream
    #[arg(long, value_name = "DUR", default_value = "65s", value_parser = values::duration)]
    pub(super) upstream_timeout: humantime::Duration,
    /// How many requests a second each client may send to /directory, the routes under /guard and
    /// those for trust scores and alerts. A client is an API key, or else an address or an IPv6 /64
    /// [default: no limit]
    #[arg(long, value_name = "N")]
    pub(super) rate_limit: Option<NonZeroU32>,
    /// The addresses of a proxy whose X-Forwarded-For names the client. From any other peer, that
    /// header is ignored. You may repeat it
    #[arg(long, value_name = "CIDR", value_delimiter = ',', value_parser = values::network)]
    pub(super) trusted_proxy: Vec<IpNet>,
    /// When decisions are recorded: durable, buffered or off
    #[arg(long, value_name = "MODE", value_enum, default_value = "durable")]
    pub(super) decision_log: LogMode,
    /// Decisions that are older than this, such as 400d, are deleted [default: keep them all]
    #[arg(long, value_name = "DUR", value_parser = values::duration)]
    pub(super) decision_retention: Option<humantime::Duration>,
    /// Anyone may propose an entry at POST /directory/requests, for a moderator to approve
    #[arg(long, value_parser = values::switch)]
    pub(super) listing_requests: bool,
    /// A range of private addresses that the webhooks of alerts may point into. You may repeat it
    #[arg(long, value_name = "CIDR", value_delimiter = ',', value_parser = values::network)]
    pub(super) webhook_allow: Vec<IpNet>,
    /// A URL that is told of requests for approval, votes, freezes, and flagged deposits and
    /// payments, such as a Slack incoming webhook. It may be a private address. You may repeat it
    #[arg(long, value_name = "URL", requires = "notify_secret")]
    #[arg(value_parser = Unechoed(SecretUrl::from_str))]
    pub(super) notify: Vec<SecretUrl>,
    /// The secret that notifications are signed with. It is required with --notify
    #[arg(long, value_name = "SECRET", value_parser = Unechoed(values::signing_secret))]
    pub(super) notify_secret: Option<String>,
    /// How many alerts one API key may have
    #[arg(long, value_name = "N", default_value_t = 1000)]
    pub(super) alerts_per_key: usize,
    /// How many connections the public listener takes
    #[arg(long, value_name = "N", default_value = "20000")]
    pub(super) max_connections: NonZeroU32,
    /// How many threads serve requests [default: one for each core]
    #[arg(long, value_name = "N")]
    pub(super) workers: Option<NonZeroU16>,
}

impl ProxyFlags {
    pub(super) fn certificate_files(&self) -> Option<CertificateFiles> {
        Some(CertificateFiles { chain: self.tls_cert.clone()?, key: self.tls_key.clone()? })
    }
}

/// The flags about money that comes in.
#[derive(Args)]
#[command(next_help_heading = "Deposits")]
pub(super) struct DepositFlags {
    /// A G or C address whose deposits are recorded and screened, or a file of such addresses, in
    /// any format that --list reads. You may repeat it
    #[arg(long, value_name = "ADDRESS|FILE", value_parser = Unechoed(Watched::from_str))]
    pub(super) watch: Vec<Watched>,
    /// The ledger at which the watcher begins the first time. After that, it goes on from where it
    /// was [default: the latest]
    #[arg(long, value_name = "LEDGER", requires = "watch")]
    #[arg(value_parser = value_parser!(u32).range(1..=i64::from(i32::MAX)))]
    pub(super) watch_from: Option<u32>,
    /// When an address becomes listed, its deposits and payments of this period are found again. A
    /// payee also counts as recent for this long
    #[arg(long, value_name = "DUR", default_value = "90d", value_parser = values::duration)]
    pub(super) look_back: humantime::Duration,
    /// Deposits that are older than this, such as 400d, are deleted [default: keep them all]
    #[arg(long, value_name = "DUR", value_parser = values::duration)]
    pub(super) deposit_retention: Option<humantime::Duration>,
}
