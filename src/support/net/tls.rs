//! Whom to trust over TLS.

use std::{path::Path, sync::Arc};

use anyhow::{Context, ensure};
use rustls::{
    ClientConfig, ConfigBuilder, RootCertStore, WantsVerifier,
    crypto::CryptoProvider,
    pki_types::{CertificateDer, pem::PemObject},
};

use crate::support::text;

/// Trusts the system's authorities and those in `private_ca`.
pub(crate) fn tls_config(private_ca: Option<&Path>) -> anyhow::Result<ClientConfig> {
    let mut roots = system_authorities();
    if let Some(path) = private_ca {
        let mut add = || add_authorities(&mut roots, text::read_exactly(path)?.as_bytes());
        add().with_context(|| format!("--ca-file {}", path.display()))?;
    }
    Ok(tls_builder()?.with_root_certificates(roots).with_no_client_auth())
}

pub(crate) fn tls_builder() -> Result<ConfigBuilder<ClientConfig, WantsVerifier>, rustls::Error> {
    ClientConfig::builder_with_provider(tls_provider()).with_safe_default_protocol_versions()
}

pub(crate) fn tls_provider() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::aws_lc_rs::default_provider())
}

pub(crate) fn system_authorities() -> RootCertStore {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    roots
}

fn add_authorities(roots: &mut RootCertStore, pem: &[u8]) -> anyhow::Result<()> {
    let before = roots.len();
    for certificate in CertificateDer::pem_slice_iter(pem) {
        roots.add(certificate?)?;
    }
    ensure!(roots.len() > before, "it holds no PEM certificate");
    Ok(())
}
