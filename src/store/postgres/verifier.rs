//! Checks a PostgreSQL server's certificate as libpq does.

use rustls::{
    CertificateError, DigitallySignedStruct, Error, PeerMisbehaved, RootCertStore, SignatureScheme,
    client::{
        danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
        verify_server_cert_signed_by_trust_anchor, verify_server_name,
    },
    crypto::{WebPkiSupportedAlgorithms, verify_tls13_signature_with_raw_key},
    pki_types::{CertificateDer, ServerName, SubjectPublicKeyInfoDer, UnixTime},
    server::ParsedCertificate,
};
use webpki::RawPublicKeyEntity;
use x509_cert::{
    Certificate, TbsCertificate,
    der::{
        Decode, Encode,
        oid::db::{rfc4519::COMMON_NAME, rfc5280::ID_CE_SUBJECT_ALT_NAME},
    },
};

use crate::support::net::system_authorities;

/// Checks as much of the server's certificate as the settings ask for.
#[derive(Debug)]
pub(super) struct Verifier {
    /// `None` accepts any certificate.
    pub(super) roots: Option<Roots>,
    pub(super) checks_name: bool,
    pub(super) algorithms: WebPkiSupportedAlgorithms,
}

/// The only certificates that are trusted.
#[derive(Debug)]
pub(super) struct Roots {
    authorities: RootCertStore,
    /// A self-signed server presents one of these itself, which rustls would refuse.
    own: Vec<CertificateDer<'static>>,
}

impl Roots {
    pub(super) fn system() -> Self {
        Self { authorities: system_authorities(), own: Vec::new() }
    }

    pub(super) fn own(own: Vec<CertificateDer<'static>>) -> anyhow::Result<Self> {
        let mut authorities = RootCertStore::empty();
        for certificate in &own {
            authorities.add(certificate.clone())?;
        }
        Ok(Self { authorities, own })
    }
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
        let name = self.checks_name.then_some(name);
        match &self.roots {
            None => {}
            Some(roots) if roots.own.contains(certificate) => verify_root(certificate, name, now)?,
            Some(Roots { authorities, .. }) => {
                let parsed = ParsedCertificate::try_from(certificate)?;
                let all = self.algorithms.all;
                verify_server_cert_signed_by_trust_anchor(&parsed, authorities, chain, now, all)?;
                name.map_or(Ok(()), |name| verify_server_name(&parsed, name))?;
            }
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let key = public_key(certificate)?;
        let key = RawPublicKeyEntity::try_from(&key).map_err(|_| CertificateError::BadEncoding)?;
        // In TLS 1.2, one scheme covers several curves.
        let (_, algorithms) = (self.algorithms.mapping.iter())
            .find(|(scheme, _)| *scheme == signed.scheme)
            .ok_or(PeerMisbehaved::SignedHandshakeWithUnadvertisedSigScheme)?;
        let verifies = |algorithm| key.verify_signature(algorithm, message, signed.signature());
        if algorithms.iter().any(|algorithm| verifies(*algorithm).is_ok()) {
            Ok(HandshakeSignatureValid::assertion())
        } else {
            Err(CertificateError::BadSignature.into())
        }
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let key = public_key(certificate)?;
        verify_tls13_signature_with_raw_key(message, &key, signed, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}

/// For a certificate that is trusted as it is.
fn verify_root(
    certificate: &CertificateDer<'_>,
    name: Option<&ServerName<'_>>,
    now: UnixTime,
) -> Result<(), Error> {
    let fields = fields(certificate)?;
    if now.as_secs() < fields.validity.not_before.to_unix_duration().as_secs() {
        return Err(CertificateError::NotValidYet.into());
    }
    if now.as_secs() > fields.validity.not_after.to_unix_duration().as_secs() {
        return Err(CertificateError::Expired.into());
    }
    let Some(name) = name else { return Ok(()) };
    if fields.extensions.iter().flatten().any(|one| one.extn_id == ID_CE_SUBJECT_ALT_NAME) {
        return verify_server_name(&ParsedCertificate::try_from(certificate)?, name);
    }
    // The certificate that PostgreSQL's manual makes has its name only here.
    let mut subject = fields.subject.0.iter().flat_map(|part| part.0.iter());
    match subject.find(|attribute| attribute.oid == COMMON_NAME) {
        Some(own) if own.value.value().eq_ignore_ascii_case(name.to_str().as_bytes()) => Ok(()),
        Some(_) | None => Err(CertificateError::NotValidForName.into()),
    }
}

/// rustls would read it only from a certificate of X.509 version 3.
fn public_key(certificate: &CertificateDer<'_>) -> Result<SubjectPublicKeyInfoDer<'static>, Error> {
    let key = fields(certificate)?.subject_public_key_info.to_der();
    Ok(key.map_err(|_| CertificateError::BadEncoding)?.into())
}

fn fields(certificate: &CertificateDer<'_>) -> Result<TbsCertificate, Error> {
    let parsed = Certificate::from_der(certificate).map_err(|_| CertificateError::BadEncoding)?;
    Ok(parsed.tbs_certificate)
}
