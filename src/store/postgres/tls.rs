//! TLS as PostgreSQL's `sslmode` defines it.

use std::{borrow::Cow, fs, sync::Arc};

use anyhow::{Context, bail};
use rustls::{
    ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme,
    client::{
        danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
        verify_server_cert_signed_by_trust_anchor, verify_server_name,
    },
    crypto::{WebPkiSupportedAlgorithms, verify_tls12_signature, verify_tls13_signature},
    pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime, pem::PemObject},
    server::ParsedCertificate,
};
use tokio_postgres::config::SslMode;

use crate::support::net::{add_authorities, system_authorities, tls_builder};

/// The settings `sslmode`, `sslrootcert`, `sslcert` and `sslkey`.
pub(super) struct Tls<'a> {
    pub(super) mode: &'a str,
    pub(super) authority: Option<&'a str>,
    pub(super) certificate: Option<&'a str>,
    pub(super) key: Option<&'a str>,
}

/// Checks as much of the server's certificate as `sslmode` asks for.
#[derive(Debug)]
struct Verifier {
    /// `None` accepts any certificate.
    authorities: Option<RootCertStore>,
    checks_name: bool,
    algorithms: WebPkiSupportedAlgorithms,
}

impl Tls<'_> {
    pub(super) fn configure(&self) -> anyhow::Result<(SslMode, ClientConfig)> {
        let (mode, authorities, checks_name) = match self.mode.to_ascii_lowercase().as_str() {
            "disable" | "allow" => (SslMode::Disable, None, false),
            "prefer" => (SslMode::Prefer, None, false),
            "require" => (SslMode::Require, None, false),
            "verify-ca" => (SslMode::Require, Some(self.authorities()?), false),
            "verify-full" => (SslMode::Require, Some(self.authorities()?), true),
            _ => bail!("sslmode must be disable, allow, prefer, require, verify-ca or verify-full"),
        };
        let builder = tls_builder()?;
        let algorithms = builder.crypto_provider().signature_verification_algorithms;
        let verifier = Arc::new(Verifier { authorities, checks_name, algorithms });
        let builder = builder.dangerous().with_custom_certificate_verifier(verifier);
        let config = match (self.certificate, self.key) {
            (None, None) => builder.with_no_client_auth(),
            (Some(certificate), Some(key)) => {
                let (chain, key) =
                    (pem(certificate).context("sslcert")?, pem(key).context("sslkey")?);
                let chain = CertificateDer::pem_slice_iter(&chain).collect::<Result<_, _>>();
                let key = PrivateKeyDer::from_pem_slice(&key).context("sslkey")?;
                builder.with_client_auth_cert(chain.context("sslcert")?, key).context("sslcert")?
            }
            _ => bail!("sslcert and sslkey must be given together"),
        };
        Ok((mode, config))
    }

    fn authorities(&self) -> anyhow::Result<RootCertStore> {
        let mut authorities = system_authorities();
        if let Some(own) = self.authority {
            let added = pem(own).and_then(|pem| add_authorities(&mut authorities, &pem));
            added.context("sslrootcert")?;
        }
        Ok(authorities)
    }
}

/// A setting is the name of a file, or else the PEM itself.
fn pem(setting: &str) -> anyhow::Result<Cow<'_, [u8]>> {
    if is_pem(setting) {
        return Ok(setting.as_bytes().into());
    }
    Ok(fs::read(setting).with_context(|| format!("cannot read {setting}"))?.into())
}

pub(super) fn is_pem(setting: &str) -> bool {
    setting.trim_start().starts_with("-----BEGIN")
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        chain: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        _ocsp_response: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        if let Some(authorities) = &self.authorities {
            let (parsed, all) = (ParsedCertificate::try_from(certificate)?, self.algorithms.all);
            verify_server_cert_signed_by_trust_anchor(&parsed, authorities, chain, now, all)?;
            if self.checks_name {
                verify_server_name(&parsed, name)?;
            }
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls12_signature(message, certificate, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls13_signature(message, certificate, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
