//! Certificates for the guard's listeners.

use std::{fs, path::Path};

use rcgen::{CertificateParams, KeyPair};

use super::{Guard, client};

/// A certificate for the loopback address, which is its own authority.
pub(crate) struct Issued {
    pub(crate) certificate: rcgen::Certificate,
    pub(crate) key: KeyPair,
}

impl Issued {
    pub(crate) fn for_years([from, to]: [i32; 2]) -> Self {
        let mut params = CertificateParams::new(["127.0.0.1".to_owned()]).unwrap();
        [params.not_before, params.not_after] =
            [from, to].map(|year| rcgen::date_time_ymd(year, 1, 1));
        params.distinguished_name.push(rcgen::DnType::CommonName, to.to_string());
        let key = KeyPair::generate().unwrap();
        Self { certificate: params.self_signed(&key).unwrap(), key }
    }

    pub(crate) fn install(&self, dir: &Path) {
        replace(dir, "cert.pem", &self.certificate.pem());
        replace(dir, "key.pem", &self.key.serialize_pem());
    }

    /// It trusts no other certificate.
    pub(crate) fn client(&self) -> reqwest::ClientBuilder {
        let mut authorities = rustls::RootCertStore::empty();
        authorities.add(self.certificate.der().clone()).unwrap();
        client(authorities)
    }

    pub(crate) async fn is_served_by(&self, guard: &Guard) -> bool {
        self.client().build().unwrap().get(format!("{}/", guard.url)).send().await.is_ok()
    }
}

/// So that the guard never reads half of it.
pub(crate) fn replace(dir: &Path, name: &str, content: &str) {
    fs::write(dir.join("next"), content).unwrap();
    fs::rename(dir.join("next"), dir.join(name)).unwrap();
}
