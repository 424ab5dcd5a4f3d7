//! TLS as PostgreSQL's `sslmode` defines it.

use std::{
    fs,
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::{Context, bail, ensure};
use rustls::{
    ClientConfig,
    pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
};
use tokio_postgres::config::SslMode;

use super::verifier::{Roots, Verifier};
use crate::support::net::tls_builder;

/// The value of `sslrootcert` that stands for the system's authorities.
const SYSTEM: &str = "system";

/// The settings `sslmode`, `sslrootcert`, `sslcert` and `sslkey`.
pub(super) struct Tls<'a> {
    pub(super) mode: Option<&'a str>,
    pub(super) authority: Option<&'a str>,
    pub(super) certificate: Option<&'a str>,
    pub(super) key: Option<&'a str>,
}

impl Tls<'_> {
    pub(super) fn configure(&self) -> anyhow::Result<(SslMode, ClientConfig)> {
        // The error for a missing file would print the key.
        let is_pem = |setting: &str| setting.contains("-----BEGIN");
        let files = [self.authority, self.certificate, self.key];
        ensure!(
            !files.into_iter().flatten().any(is_pem),
            "give the name of a PEM file, not its text"
        );
        let trusts_system = self.authority == Some(SYSTEM);
        let default = if trusts_system { "verify-full" } else { "prefer" };
        let mode = self.mode.unwrap_or(default);
        let checks_name = mode == "verify-full";
        // Anyone can get a public authority's certificate for a name of their own.
        ensure!(checks_name || !trusts_system, "sslrootcert=system needs sslmode=verify-full");
        let (mode, roots) = match mode {
            "disable" | "allow" => (SslMode::Disable, None),
            "prefer" => (SslMode::Prefer, self.own_roots()?),
            "require" => (SslMode::Require, self.own_roots()?),
            "verify-ca" => {
                let advice = "sslmode=verify-ca needs sslrootcert=FILE; for a public certificate \
                              authority, use sslmode=verify-full";
                (SslMode::Require, Some(self.own_roots()?.context(advice)?))
            }
            "verify-full" => {
                (SslMode::Require, Some(self.own_roots()?.unwrap_or_else(Roots::system)))
            }
            _ => bail!("sslmode must be disable, allow, prefer, require, verify-ca or verify-full"),
        };
        let builder = tls_builder()?;
        let algorithms = builder.crypto_provider().signature_verification_algorithms;
        let verifier = Arc::new(Verifier { roots, checks_name, algorithms });
        let builder = builder.dangerous().with_custom_certificate_verifier(verifier);
        let config = match (self.certificate, self.key) {
            (None, None) => builder.with_no_client_auth(),
            (Some(certificate), Some(key)) => {
                let chain = certificates(&read(certificate).context("sslcert")?);
                let key = read(key).context("sslkey")?;
                let key = PrivateKeyDer::from_pem_slice(&key).context("sslkey")?;
                builder.with_client_auth_cert(chain.context("sslcert")?, key).context("sslcert")?
            }
            _ => bail!("sslcert and sslkey must be given together"),
        };
        Ok((mode, config))
    }

    /// Those of `sslrootcert`, or else of the file where libpq looks for them.
    fn own_roots(&self) -> anyhow::Result<Option<Roots>> {
        let pem = match (self.authority, default_root_file()) {
            (Some(SYSTEM), _) | (None, None) => return Ok(None),
            (Some(file), _) => read(file),
            (None, Some(file)) => read(file),
        };
        let roots = pem.and_then(|pem| Roots::own(certificates(&pem)?));
        roots.map(Some).context("sslrootcert")
    }
}

fn default_root_file() -> Option<PathBuf> {
    Some(std::env::home_dir()?.join(".postgresql/root.crt")).filter(|file| file.exists())
}

fn certificates(pem: &[u8]) -> anyhow::Result<Vec<CertificateDer<'static>>> {
    let all: Vec<_> = CertificateDer::pem_slice_iter(pem).collect::<Result<_, _>>()?;
    ensure!(!all.is_empty(), "it holds no PEM certificate");
    Ok(all)
}

fn read(path: impl AsRef<Path>) -> anyhow::Result<Vec<u8>> {
    fs::read(&path).with_context(|| format!("cannot read {}", path.as_ref().display()))
}

/// Whether the value of `sslrootcert`, `sslcert` or `sslkey` is a path.
pub(super) fn names_a_file(setting: &str) -> bool {
    !setting.is_empty() && setting != SYSTEM
}
