//! Requests to one SEP-37 service, and what they show of its health.

use std::{
    fmt,
    num::NonZeroU32,
    sync::{Mutex, MutexGuard},
    time::{Duration, Instant},
};

use backon::ExponentialBackoff;
use http::{HeaderValue, header::AUTHORIZATION};
use jiff::Timestamp;
use serde::{Deserialize, de::DeserializeOwned};

use super::pacer::{Pacer, Priority};
use crate::{
    directory::{Entry, PATIENCE, Query, fetch, fetch::FetchError, index::Index},
    policy::{Listing, Tags},
    support::{
        net::{HalPage, SecretUrl, backoff},
        sync::lock,
    },
    transaction::Address,
};

const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(4);

/// SEP-37's limit on `address[]`.
pub(super) const BATCH_SIZE: usize = 50;
/// How long a service may say "not listed" of everyone before it is asked for an entry.
const PROBE_INTERVAL: Duration = Duration::from_secs(30);
/// StellarExpert repeats an error for 20 s to whoever asks for the same URL.
const ERRORS_CACHED_FOR: Duration = Duration::from_secs(30);
const MAX_ANSWER: usize = 8 << 20;
const MIRROR_PAGE_TIMEOUT: Duration = Duration::from_secs(30);

/// Sends paced requests to one directory service.
pub(super) struct ServiceClient {
    http: reqwest::Client,
    url: SecretUrl,
    key: Option<HeaderValue>,
    pub(super) pacer: Pacer,
    health: Mutex<Health>,
}

/// What the service's recent answers have shown.
struct Health {
    /// Whether the last request that tells anything succeeded.
    answering: Option<bool>,
    answered_at: Option<Timestamp>,
    /// An empty service says "not listed" of everyone, which must not count.
    entries_seen_at: Option<Timestamp>,
    ignores_filter: bool,
    failed_at: Option<Instant>,
    pauses: ExponentialBackoff,
}

/// A blocked domain as services send it.
#[derive(Deserialize)]
pub(super) struct DomainRecord {
    pub(super) domain: String,
    pub(super) paging_token: Option<String>,
}

/// A record as services send it.
#[derive(Deserialize)]
pub(super) struct ServiceRecord {
    pub(super) address: String,
    pub(super) paging_token: Option<String>,
    name: Option<Box<str>>,
    domain: Option<Box<str>>,
    tags: Option<Vec<String>>,
}

impl ServiceRecord {
    /// `None`, with a warning, for what is no address: it cannot be a party to anything.
    pub(super) fn into_entry(self) -> Option<Entry> {
        let address = self.address.parse().inspect_err(|error| {
            tracing::warn!(name = ?self.name, "skipped a directory record's address: {error}");
        });
        let tags = self.tags.into_iter().flatten().collect();
        Some(Entry {
            address: address.ok()?,
            listing: Listing {
                name: self.name.unwrap_or_default(),
                domain: self.domain.unwrap_or_default(),
                tags,
            },
        })
    }
}

impl ServiceClient {
    pub(super) fn new(
        http: reqwest::Client,
        url: SecretUrl,
        key: Option<HeaderValue>,
        rate: NonZeroU32,
    ) -> Self {
        let health = Health {
            answering: None,
            answered_at: None,
            entries_seen_at: None,
            ignores_filter: false,
            failed_at: None,
            pauses: backoff(FIRST_PAUSE, LONGEST_PAUSE),
        };
        Self { http, url, key, pacer: Pacer::new(rate), health: Mutex::new(health) }
    }

    /// The caller has taken a turn with the pacer.
    pub(super) async fn records(
        &self,
        query: &str,
        priority: Priority,
    ) -> Result<Vec<ServiceRecord>, FetchError> {
        let records =
            self.get::<HalPage<ServiceRecord>>(None, query, priority).await?.into_records();
        if !records.is_empty() {
            self.health().entries_seen_at = Some(Timestamp::now());
        }
        Ok(records)
    }

    /// The caller has taken a turn with the pacer.
    pub(super) async fn tags(&self) -> Result<Tags, FetchError> {
        /// One item of `/directory/tags`.
        #[derive(Deserialize)]
        struct Tag {
            name: String,
        }
        let tags: Vec<Tag> = self.get(Some("tags"), "", Priority::Browse).await?;
        Ok(tags.into_iter().map(|tag| tag.name).collect())
    }

    /// The caller has taken a turn with the pacer. A failure here says nothing of the service's
    /// health: payments do not depend on this list.
    pub(super) async fn domains(&self, query: &str) -> Result<Vec<DomainRecord>, FetchError> {
        let page: HalPage<_> =
            self.fetch(Some("blocked-domains"), query, MIRROR_PAGE_TIMEOUT).await?;
        Ok(page.into_records())
    }

    /// Those of `addresses` that are listed. The caller has taken a turn with the pacer.
    pub(super) async fn look_up(
        &self,
        addresses: Vec<Address>,
        priority: Priority,
    ) -> Result<Index, FetchError> {
        let query = Query { addresses, ..Query::first(BATCH_SIZE) };
        let records = self.records(&query.to_query_string(), priority).await?;
        let asked = |record: ServiceRecord| {
            record.into_entry().filter(|e| query.addresses.contains(&e.address))
        };
        let found = records.into_iter().map(asked).collect::<Option<Index>>();
        self.health().ignores_filter = found.is_none();
        found.ok_or(FetchError::Unusable("it ignores the address[] filter"))
    }

    /// Asks whether the service is there, and whether its "not listed" can be trusted.
    pub(super) async fn probe(&self, priority: Priority) -> Result<(), FetchError> {
        self.pacer.turn(priority).await;
        if self.records(&Query::first(1).to_query_string(), priority).await?.is_empty() {
            self.health().entries_seen_at = None;
            tracing::warn!("{self} has no entries, so its \"not listed\" answers are not trusted");
            self.pacer.pause(PATIENCE);
            return Err(FetchError::Unusable("it has no entries"));
        }
        if self.health().ignores_filter {
            self.pacer.turn(priority).await;
            self.look_up(vec![Address::Account([0; 32])], priority).await?;
        }
        Ok(())
    }

    pub(super) fn is_due_a_probe(&self, now: Timestamp) -> bool {
        let seen_at = self.health().entries_seen_at;
        !self.is_working()
            || seen_at.is_none_or(|at| now.duration_since(at).unsigned_abs() > PROBE_INTERVAL)
    }

    pub(super) fn has_entries(&self) -> bool {
        self.health().entries_seen_at.is_some()
    }

    pub(super) fn is_working(&self) -> bool {
        let health = self.health();
        health.answering == Some(true)
            && health.entries_seen_at.is_some()
            && !health.ignores_filter
            && self.pacer.wait() < PATIENCE
    }

    pub(super) fn answered_at(&self) -> Option<Timestamp> {
        self.health().answered_at
    }

    async fn get<T: DeserializeOwned>(
        &self,
        subpath: Option<&str>,
        query: &str,
        priority: Priority,
    ) -> Result<T, FetchError> {
        let timeout = if priority == Priority::Background { MIRROR_PAGE_TIMEOUT } else { PATIENCE };
        let outcome = self.fetch(subpath, query, timeout).await;
        self.learn_from(outcome.as_ref().err(), priority);
        outcome
    }

    async fn fetch<T: DeserializeOwned>(
        &self,
        subpath: Option<&str>,
        query: &str,
        timeout: Duration,
    ) -> Result<T, FetchError> {
        let mut url = self.url.expose().clone();
        if let Ok(mut path) = url.path_segments_mut() {
            path.pop_if_empty().extend(subpath);
        }
        if !query.is_empty() {
            url.query_pairs_mut().extend_pairs(form_urlencoded::parse(query.as_bytes()));
        }
        if self.health().failed_at.is_some_and(|at| at.elapsed() < ERRORS_CACHED_FOR) {
            url.query_pairs_mut().append_pair("retry", &fastrand::u32(..).to_string());
        }
        let mut request = self.http.get(url).timeout(timeout);
        if let Some(key) = &self.key {
            request = request.header(AUTHORIZATION, key);
        }
        let wrong = |_| FetchError::Unusable("its answer is not that of a SEP-37 /directory");
        let body = fetch::body(request, MAX_ANSWER).await;
        if body.as_ref().is_err_and(FetchError::is_transient) {
            self.health().failed_at = Some(Instant::now());
        }
        serde_json::from_slice(&body?).map_err(wrong)
    }

    fn learn_from(&self, failure: Option<&FetchError>, priority: Priority) {
        let mut health = self.health();
        let Some(error) = failure else {
            if health.answering.replace(true) == Some(false) {
                tracing::info!("{self} answers again");
            }
            health.answered_at = Some(Timestamp::now());
            health.pauses = backoff(FIRST_PAUSE, LONGEST_PAUSE);
            return;
        };
        // A stranger's odd query must not make the service look down.
        if priority == Priority::Browse && !error.is_throttling() {
            return;
        }
        let pause = error.retry_after().or_else(|| health.pauses.next()).unwrap_or(LONGEST_PAUSE);
        self.pacer.pause(pause);
        if error.is_throttling() {
            tracing::warn!(?pause, "{self} is throttling; lower --directory-rate, or use a key");
        } else if health.answering.replace(false) != Some(false) {
            tracing::warn!(?pause, "{self} is failing: {error}");
        }
    }

    fn health(&self) -> MutexGuard<'_, Health> {
        lock(&self.health)
    }
}

impl fmt::Display for ServiceClient {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the directory at {}", self.url)
    }
}
