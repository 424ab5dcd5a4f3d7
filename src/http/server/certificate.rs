//! The listeners' certificate, which follows its files.

use std::{
    fmt,
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

use anyhow::{Context, anyhow, ensure};
use arc_swap::ArcSwap;
use jiff::Timestamp;
use prometheus::IntGauge;
use rustls::{
    InconsistentKeys, ServerConfig,
    pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
    server::{ClientHello, ResolvesServerCert},
    sign::CertifiedKey,
};
use tokio_rustls::TlsAcceptor;
use x509_cert::{der::Decode, time::Time};

use crate::support::{
    faults::InputKind, metrics::Metrics, net::tls_provider, sync::blocking, text, time,
    watched_file::Reloader,
};

/// A certificate that has just been issued may be ahead of this machine's clock.
const CLOCK_SLACK: Duration = Duration::from_mins(1);

/// `--tls-cert` and `--tls-key`.
#[derive(Clone)]
pub(crate) struct CertificateFiles {
    pub(crate) chain: PathBuf,
    pub(crate) key: PathBuf,
}

/// The last good certificate.
pub(crate) struct Certificate {
    files: CertificateFiles,
    reloader: Reloader,
    current: ArcSwap<CertifiedKey>,
    expiry: IntGauge,
}

impl Certificate {
    pub(crate) async fn open(
        files: CertificateFiles,
        metrics: &Metrics,
    ) -> anyhow::Result<Arc<Self>> {
        let reloader = Reloader::new([&*files.chain, &files.key]).await;
        let (certified, expires) = files.clone().load().await?;
        let help = "When the listeners' certificate expires.";
        let expiry = metrics.add(IntGauge::new("certificate_expiry_timestamp_seconds", help))?;
        expiry.set(expires.as_second());
        Ok(Arc::new(Self { files, reloader, current: ArcSwap::from_pointee(certified), expiry }))
    }

    pub(super) fn acceptor(self: Arc<Self>) -> Result<TlsAcceptor, rustls::Error> {
        let builder = ServerConfig::builder_with_provider(tls_provider());
        let builder = builder.with_safe_default_protocol_versions()?.with_no_client_auth();
        let mut config = builder.with_cert_resolver(self);
        config.alpn_protocols = vec![b"http/1.1".into(), b"http/1.0".into()];
        Ok(Arc::new(config).into())
    }

    pub(crate) fn reload(&self) {
        self.reloader.request();
    }

    /// Never returns.
    pub(crate) async fn follow(&self, metrics: &Metrics) {
        let name = format!("the certificate {}", self.files.chain.display());
        let mut has_failed = false;
        loop {
            self.reloader.wait(has_failed).await;
            let outcome = self.files.clone().load().await;
            metrics.faults.note(InputKind::Certificate, name.clone(), &outcome);
            has_failed = outcome.is_err();
            match outcome {
                Ok((new, _)) if new.cert == self.current.load().cert => {}
                Ok((new, expires)) => {
                    self.current.store(Arc::new(new));
                    self.expiry.set(expires.as_second());
                    tracing::info!(%expires, "reloaded the certificate");
                }
                Err(error) => tracing::error!("the last good certificate stays in use: {error:#}"),
            }
        }
    }
}

impl ResolvesServerCert for Certificate {
    fn resolve(&self, _: ClientHello<'_>) -> Option<Arc<CertifiedKey>> {
        Some(self.current.load_full())
    }
}

impl fmt::Debug for Certificate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Certificate").field(&self.files.chain).finish()
    }
}

impl CertificateFiles {
    /// Also gives when the certificate expires.
    async fn load(self) -> anyhow::Result<(CertifiedKey, Timestamp)> {
        blocking(move || {
            let [chain_flag, key_flag] = [("--tls-cert", &self.chain), ("--tls-key", &self.key)]
                .map(|(flag, path)| format!("{flag} {}", path.display()));
            let (chain, expires) = read_chain(&self.chain).context(chain_flag.clone())?;
            let key = read_key(&self.key).context(key_flag.clone())?;
            match CertifiedKey::from_der(chain, key, &tls_provider()) {
                Ok(certified) => Ok((certified, expires)),
                Err(rustls::Error::InconsistentKeys(InconsistentKeys::KeyMismatch)) => Err(
                    anyhow!("{key_flag} is not the key of the first certificate in {chain_flag}"),
                ),
                Err(error) => Err(anyhow!("cannot use {chain_flag} with {key_flag}: {error}")),
            }
        })
        .await
    }
}

fn read_chain(path: &Path) -> anyhow::Result<(Vec<CertificateDer<'static>>, Timestamp)> {
    let pem = text::read_exactly(path)?;
    let chain = CertificateDer::pem_slice_iter(pem.as_bytes()).collect::<Result<Vec<_>, _>>();
    // The parser's error may quote a line, and the file may hold the key too.
    let chain = chain.ok().context("its PEM is damaged or cut short")?;
    let own = chain.first().context("it holds no PEM certificate")?;
    let own = x509_cert::Certificate::from_der(own).context("its certificate cannot be read")?;
    let instant = |time: Time| Timestamp::try_from(time.to_system_time()).unwrap_or(Timestamp::MAX);
    let validity = own.tbs_certificate.validity;
    let begins = instant(validity.not_before);
    let expires = instant(validity.not_after);
    let now = Timestamp::now();
    ensure!(now < expires, "its certificate expired at {expires}");
    ensure!(begins <= time::after(now, CLOCK_SLACK), "its certificate is not valid until {begins}");
    Ok((chain, expires))
}

fn read_key(path: &Path) -> anyhow::Result<PrivateKeyDer<'static>> {
    let pem = text::read_exactly(path)?;
    ensure!(
        !pem.contains("BEGIN ENCRYPTED") && !pem.contains(",ENCRYPTED"),
        "the key has a passphrase; `openssl pkey -in FILE` prints it without"
    );
    PrivateKeyDer::from_pem_slice(pem.as_bytes()).ok().context("it holds no whole PEM private key")
}
