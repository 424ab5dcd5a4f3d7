//! The library's public face. Each item here is a promise for good, so the types are opaque.

mod effects;
mod request;
mod verdict;

use std::{fmt, sync::Arc};

use anyhow::Context;
use jiff::Timestamp;
use tokio_util::task::AbortOnDropHandle;

pub use self::{
    effects::{Effect, EffectType, Outflow},
    request::Request,
    verdict::Verdict,
};
use crate::{
    directory::{DEFAULT_SOURCE, DirectoryConfig},
    gate::{Policies, Screener, load_policies},
    policy::Case,
    support::{metrics::Metrics, net::tls_config, sync::blocking},
    transaction::{Envelope, Network, PUBLIC_PASSPHRASE, Proposal},
};

/// Screens envelopes, and keeps its directories and lists fresh until it is dropped. Needs a Tokio runtime.
pub struct Guard {
    screener: Arc<Screener>,
    network: Network,
    _refresher: AbortOnDropHandle<()>,
}

/// Sets up a [`Guard`]. Each method is the command-line flag of the same name.
#[derive(Clone, Default)]
#[must_use]
pub struct Builder {
    directories: Vec<String>,
    lists: Vec<String>,
    blocked_domains: Vec<String>,
    policy: Option<String>,
    network_passphrase: Option<String>,
}

/// Why there is no verdict. Never treat an error as permission to send.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A directory, a list or the policy cannot be used.
    #[error("{0}")]
    Setup(String),
    /// The text is not a transaction envelope.
    #[error("not a transaction envelope: {0}")]
    Malformed(String),
    /// A [`Request`] cannot be read.
    #[error("{0}")]
    Invalid(String),
    /// The directory has not been downloaded yet, or the policy fails closed and a check cannot be
    /// finished. If the directory is the cause, try again later.
    #[error("the directory cannot be consulted, or too many listed keys may have signed")]
    Unavailable,
}

impl Guard {
    /// Starts from StellarExpert's directory, the `default` policy and the public network.
    pub fn builder() -> Builder {
        Builder::default()
    }

    /// Screens the base64 XDR of an envelope, signed or not. Sends nothing, and asks no Horizon.
    pub async fn screen(&self, envelope_xdr: &str) -> Result<Verdict, Error> {
        let envelope = envelope_xdr.parse::<Envelope>();
        let envelope = envelope.map_err(|cause| Error::Malformed(cause.to_string()))?;
        self.judge(envelope.into()).await
    }

    /// The same for anything that a wallet is asked to sign or open. Nothing is simulated.
    pub async fn check(&self, request: Request<'_>) -> Result<Verdict, Error> {
        let proposal = request.0.read(self.network);
        self.judge(proposal.map_err(|error| Error::Invalid(error.to_string()))?).await
    }

    async fn judge(&self, proposal: Proposal) -> Result<Verdict, Error> {
        let policy = self.screener.policies.main.in_force();
        let case = Case::of_proposal(proposal, self.network, policy, Timestamp::now());
        self.screener.screen_case(case).await.map(Verdict::new).map_err(|_| Error::Unavailable)
    }
}

impl Builder {
    /// Adds a file or the URL of a SEP-37 `/directory`. The first replaces the default.
    pub fn directory(mut self, source: &str) -> Self {
        self.directories.push(source.to_owned());
        self
    }

    /// Adds a private list, from a file or URL: each address in it gets `tag`.
    pub fn list(mut self, tag: &str, source: &str) -> Self {
        self.lists.push(format!("{tag}={source}"));
        self
    }

    /// Adds a list of phishing domains, from a file or URL, in place of the directory services' own.
    pub fn blocked_domains(mut self, source: &str) -> Self {
        self.blocked_domains.push(source.to_owned());
        self
    }

    /// Chooses a built-in policy by name, or a policy file.
    pub fn policy(mut self, name_or_file: &str) -> Self {
        self.policy = Some(name_or_file.to_owned());
        self
    }

    /// Chooses the network that hashes are computed for.
    pub fn network_passphrase(mut self, passphrase: &str) -> Self {
        self.network_passphrase = Some(passphrase.to_owned());
        self
    }

    /// Reads the policy and the files, and downloads each directory service, which takes about 20 s
    /// for the default one. Writes nothing to disk.
    ///
    /// A failed download is tried again in the background. Until it succeeds, a policy that can
    /// reject gives [`Error::Unavailable`]. No service is ever told which addresses are screened.
    pub async fn open(self) -> Result<Guard, Error> {
        let screener =
            self.clone().screener().await.map_err(|error| Error::Setup(format!("{error:#}")))?;
        let screener = Arc::new(screener);
        let kept = Arc::clone(&screener);
        let refresher = tokio::spawn(async move { kept.directory.keep_fresh().await });
        let refresher = AbortOnDropHandle::new(refresher);
        screener.directory.until_mirrored_or_failed().await;
        let network = Network::new(self.network_passphrase.as_deref().unwrap_or(PUBLIC_PASSPHRASE));
        Ok(Guard { screener, network, _refresher: refresher })
    }

    async fn screener(self) -> anyhow::Result<Screener> {
        let (policies, config) = blocking(move || self.read_settings()).await?;
        Screener::open(policies, config, None, Arc::new(Metrics::new()?)).await
    }

    fn read_settings(&self) -> anyhow::Result<(Policies, DirectoryConfig)> {
        let policies = load_policies(self.policy.as_deref().unwrap_or("default"), &[])?;
        let default = self.directories.is_empty().then_some(DEFAULT_SOURCE);
        let sources = self.directories.iter().map(String::as_str).chain(default).map(str::parse);
        let lists = self.lists.iter().map(|list| list.parse());
        let domains = self.blocked_domains.iter().map(|source| source.parse());
        let config = DirectoryConfig {
            blocked_domains: domains.collect::<Result<_, _>>().context("blocked domains")?,
            lists: lists.collect::<Result<_, _>>().context("list")?,
            ..DirectoryConfig::new(
                sources.collect::<Result<_, _>>().context("directory")?,
                tls_config(None)?,
            )
        };
        Ok((policies, config))
    }
}

// Sources may be URLs with keys in them, so neither type shows its fields.
impl fmt::Debug for Guard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Guard").finish_non_exhaustive()
    }
}

impl fmt::Debug for Builder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder").finish_non_exhaustive()
    }
}
