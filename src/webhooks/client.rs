//! Posts one signed event to a stranger's URL, and to nowhere else.

use std::{
    net::{IpAddr, SocketAddr},
    sync::Arc,
    time::Duration,
};

use anyhow::{Context, ensure};
use aws_lc_rs::hmac;
use http::header::CONTENT_TYPE;
use ipnet::IpNet;
use jiff::Timestamp;
use reqwest::{
    dns::{Addrs, Name, Resolve, Resolving},
    redirect,
};
use tokio::{net::lookup_host, sync::Semaphore, time::timeout};
use url::{Host, Url};
use uuid::Uuid;

use super::ranges::is_allowed;
use crate::{
    store::Delivery,
    support::net::{USER_AGENT, root_cause},
};

pub(super) const TIMEOUT: Duration = Duration::from_secs(15);
const LOOK_UP_TIMEOUT: Duration = Duration::from_secs(5);

/// Each takes a thread that files and Horizon's name need too, and cannot be cancelled.
const MAX_LOOK_UPS: usize = 128;

const SECRET_PREFIX: &str = "whsec_";

/// An HTTP client that reaches only public addresses, and those that the operator allows.
#[derive(Clone)]
pub(crate) struct WebhookClient {
    http: reqwest::Client,
    filter: AddressFilter,
}

/// The client connects to the very addresses that were checked, so a name cannot change between.
#[derive(Clone)]
struct AddressFilter {
    allowed: Arc<[IpNet]>,
    look_ups: Arc<Semaphore>,
}

impl WebhookClient {
    pub(crate) fn new(allowed: Vec<IpNet>, tls: rustls::ClientConfig) -> reqwest::Result<Self> {
        let filter = AddressFilter {
            allowed: allowed.into(),
            look_ups: Arc::new(Semaphore::new(MAX_LOOK_UPS)),
        };
        // A proxy would resolve the name itself, past the filter.
        let http = (reqwest::Client::builder().tls_backend_preconfigured(tls).no_proxy())
            .dns_resolver(filter.clone())
            .redirect(redirect::Policy::none())
            .pool_max_idle_per_host(0)
            .user_agent(USER_AGENT)
            .timeout(TIMEOUT)
            .build()?;
        Ok(Self { http, filter })
    }

    /// For a new alert. Sends nothing.
    pub(crate) async fn check_url(&self, url: &str) -> anyhow::Result<()> {
        if let Some(Host::Domain(name)) = self.filter.url(url)?.host() {
            self.filter.addresses(name.to_owned()).await?;
        }
        Ok(())
    }

    /// The error does not quote the URL, which may hold a key.
    pub(super) async fn post(&self, delivery: &Delivery) -> anyhow::Result<reqwest::Response> {
        let Delivery { id, payload, secret, url, .. } = delivery;
        let time = Timestamp::now().as_second();
        let request = self
            .http
            .post(self.filter.url(url)?)
            .header(CONTENT_TYPE, "application/json")
            .header("webhook-id", id)
            .header("webhook-timestamp", time)
            .header("webhook-signature", signature(secret, &format!("{id}.{time}.{payload}"))?)
            .body(payload.clone());
        let answer = request.send().await;
        answer.map_err(|error| anyhow::anyhow!(root_cause(&error.without_url())))
    }
}

impl AddressFilter {
    /// A host that is an IP address is never resolved, so it is checked here.
    fn url(&self, text: &str) -> anyhow::Result<Url> {
        let url = Url::parse(text).ok().filter(|url| ["http", "https"].contains(&url.scheme()));
        let url = url.context("it must be a URL that starts with http:// or https://")?;
        match url.host() {
            Some(Host::Ipv4(address)) => self.admit(address.into())?,
            Some(Host::Ipv6(address)) => self.admit(address.into())?,
            Some(Host::Domain(_)) | None => {}
        }
        Ok(url)
    }

    async fn addresses(&self, name: String) -> anyhow::Result<Vec<SocketAddr>> {
        let place =
            Arc::clone(&self.look_ups).try_acquire_owned().context("the resolver is busy")?;
        // In a task, so that the place is held for as long as the thread is.
        let look_up = tokio::spawn(async move {
            let _place = place;
            lookup_host((name, 0)).await.map(Vec::from_iter)
        });
        let found = timeout(LOOK_UP_TIMEOUT, look_up).await.ok().and_then(|done| done.ok()?.ok());
        let found = found.context("its host name does not resolve")?;
        found.iter().try_for_each(|address| self.admit(address.ip()))?;
        Ok(found)
    }

    fn admit(&self, address: IpAddr) -> anyhow::Result<()> {
        ensure!(
            is_allowed(address, &self.allowed),
            "it points to a private address, which the operator's --webhook-allow does not cover"
        );
        Ok(())
    }
}

impl Resolve for AddressFilter {
    fn resolve(&self, name: Name) -> Resolving {
        let filter = self.clone();
        Box::pin(async move {
            Ok(Box::new(filter.addresses(name.as_str().to_owned()).await?.into_iter()) as Addrs)
        })
    }
}

pub(crate) fn new_secret() -> String {
    // 244 bits from the system's generator.
    let random = [Uuid::new_v4(), Uuid::new_v4()].map(Uuid::into_bytes).concat();
    format!("{SECRET_PREFIX}{}", base64_simd::STANDARD.encode_to_string(random))
}

/// As Standard Webhooks reads a secret.
pub(crate) fn signing_key(secret: &str) -> anyhow::Result<Vec<u8>> {
    let Some(encoded) = secret.strip_prefix(SECRET_PREFIX) else { return Ok(secret.into()) };
    let key =
        base64_simd::forgiving_decode_to_vec(encoded.as_bytes()).ok().filter(|key| !key.is_empty());
    key.context("what follows whsec_ must be base64")
}

fn signature(secret: &str, content: &str) -> anyhow::Result<String> {
    let tag =
        hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, &signing_key(secret)?), content.as_bytes());
    Ok(format!("v1,{}", base64_simd::STANDARD.encode_to_string(tag)))
}
