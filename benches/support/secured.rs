//! A guard with TLS and `--require-key`, and what a client needs to reach it.

use std::{fs, net::SocketAddr, path::Path, sync::Arc};

use rustls::{ClientConfig, RootCertStore, crypto::aws_lc_rs::default_provider};

use super::{Guard, guard_command, rivals::Server};

pub(crate) struct Credentials {
    /// The line of the header with the key.
    pub(crate) header: String,
    pub(crate) tls: Arc<ClientConfig>,
}

pub(crate) fn start(dir: &Path, horizon: SocketAddr, directory: &Path) -> anyhow::Result<Server> {
    fs::create_dir(dir)?;
    let issued = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()])?;
    fs::write(dir.join("tls.pem"), issued.cert.pem() + &issued.signing_key.serialize_pem())?;
    let key = String::from_utf8(guard_command(dir).args(["keys", "create", "a"]).output()?.stdout)?;

    let mut authorities = RootCertStore::empty();
    authorities.add(issued.cert.der().clone())?;
    let tls = ClientConfig::builder_with_provider(default_provider().into())
        .with_safe_default_protocol_versions()?
        .with_root_certificates(authorities)
        .with_no_client_auth();
    let credentials = Credentials { header: format!("x-api-key: {}", key.trim()), tls: tls.into() };

    let flags = ["--workers=1", "--require-key", "--tls-cert=tls.pem", "--tls-key=tls.pem"];
    let Guard { process, public, .. } = Guard::start(dir, horizon, directory, &flags)?;
    Ok(Server { process, address: public, credentials: Some(credentials) })
}
