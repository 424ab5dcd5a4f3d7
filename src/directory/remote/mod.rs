//! A SEP-37 service as a source: mirrored whole, or asked address by address.

mod client;
mod lookup;
mod mirror;
mod pacer;
mod pages;

use std::{
    collections::{HashMap, HashSet},
    fmt,
    path::PathBuf,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
    },
    time::Duration,
};

use arc_swap::{ArcSwap, ArcSwapOption};
use http::HeaderValue;
use jiff::Timestamp;
use tokio::{
    sync::{Mutex, watch},
    time::{Instant, sleep},
};

pub(crate) use self::pacer::Priority;
pub(super) use self::pages::ServicePage;
use self::{
    client::ServiceClient,
    lookup::{LookedUp, Lookups},
    pages::Pages,
};
use super::{
    DirectoryConfig, Domains, Mode, Query, SearchError, Unavailable,
    index::Index,
    loaded_source::{LoadedSource, check_shrinkage},
    saved_copy::SavedCopy,
    saved_format::References,
};
use crate::{
    policy::Tags,
    support::{
        metrics::{CacheName, Metrics},
        net::SecretUrl,
        sync::{blocking, compute},
    },
    transaction::Address,
};

const WATCH_INTERVAL: Duration = Duration::from_secs(1);

/// At the default rate, this many entries take two seconds.
const LOGGED_EVERY: usize = 2000;

/// One directory service, with its mirror if there is one.
pub(super) struct Remote {
    /// Its host.
    pub(super) name: Arc<str>,
    client: Arc<ServiceClient>,
    /// `None` in mirror mode, in which no question of a user's may reach the service.
    questions: Option<Questions>,
    mirror: ArcSwapOption<LoadedSource>,
    /// The entries that the current download has read.
    progress: AtomicUsize,
    /// Whether a download has ended, well or not. Each one that ends wakes the receivers.
    has_tried: watch::Sender<bool>,
    pub(super) domains: ArcSwap<Domains>,
    domains_read_at: ArcSwapOption<Timestamp>,
    copy: Option<Arc<Mutex<SavedCopy>>>,
    lacks_domains_route: AtomicBool,
    max_age: Duration,
    max_shrink: u8,
}

/// All that passes a user's addresses or search terms on to the service.
struct Questions {
    lookups: Lookups,
    pages: Pages,
}

impl Remote {
    pub(super) fn open(
        url: &SecretUrl,
        key: Option<HeaderValue>,
        http: &reqwest::Client,
        config: &DirectoryConfig,
        metrics: &Metrics,
    ) -> Self {
        let client = Arc::new(ServiceClient::new(http.clone(), url.clone(), key, config.rate));
        let data_dir = config.data_dir.as_ref().filter(|_| config.mode == Mode::Mirror);
        let name = Arc::from(url.host());
        let identity = url.expose().as_str().as_bytes();
        let open = |dir| SavedCopy::open(dir, "mirror", identity, Arc::clone(&name));
        let (copy, saved) = data_dir.map(PathBuf::as_path).map_or((None, None), open);
        let (mirror, domains) = saved.map(|saved| (saved.loaded, saved.domains)).unzip();
        let lifetime = config.refresh.min(config.max_age);
        let questions = (config.mode == Mode::Lookup).then(|| Questions {
            lookups: Lookups::start(&client, lifetime, metrics.cache(CacheName::Directory)),
            pages: Pages::new(&client, lifetime, metrics.cache(CacheName::DirectoryPages)),
        });
        Self {
            questions,
            progress: AtomicUsize::new(0),
            has_tried: watch::Sender::new(false),
            name,
            client,
            mirror: ArcSwapOption::from_pointee(mirror),
            domains: ArcSwap::from_pointee(domains.unwrap_or_default()),
            domains_read_at: ArcSwapOption::empty(),
            copy: copy.map(|copy| Arc::new(Mutex::new(copy))),
            lacks_domains_route: AtomicBool::new(false),
            max_age: config.max_age,
            max_shrink: config.max_shrink,
        }
    }

    pub(super) fn is_mirrored(&self) -> bool {
        self.questions.is_none()
    }

    pub(super) fn awaits_a_mirror(&self) -> bool {
        self.is_mirrored() && self.mirror.load().is_none()
    }

    /// How far the download is, while screening waits for it.
    pub(super) fn progress(&self, now: Timestamp) -> Option<String> {
        let is_awaited = self.is_mirrored() && self.fresh_mirror(now).is_none();
        let entries = self.progress.load(Relaxed);
        is_awaited.then(|| format!("downloading {}: {entries} entries so far", self.name))
    }

    pub(super) async fn until_mirrored(&self) {
        self.has_tried.subscribe().wait_for(|_| !self.awaits_a_mirror()).await.ok();
    }

    pub(super) async fn until_mirrored_or_failed(&self) {
        self.has_tried.subscribe().wait_for(|tried| *tried || !self.awaits_a_mirror()).await.ok();
    }

    /// Of any age.
    pub(super) fn mirror(&self) -> Option<Arc<Index>> {
        self.mirror.load().as_ref().map(|mirror| Arc::clone(&mirror.index))
    }

    pub(super) fn fresh_mirror(&self, now: Timestamp) -> Option<Arc<Index>> {
        let mirror = self.mirror.load();
        let fresh = mirror.as_ref().filter(|mirror| mirror.is_fresh(now, self.max_age));
        fresh.map(|mirror| Arc::clone(&mirror.index))
    }

    /// In look-up mode, when the service last answered.
    pub(super) fn read_at(&self) -> Option<Timestamp> {
        if self.is_mirrored() {
            self.mirror.load().as_ref().map(|mirror| mirror.read_at)
        } else {
            self.client.answered_at()
        }
    }

    pub(super) fn can_prove_unlisted(&self, now: Timestamp) -> bool {
        if self.is_mirrored() { self.fresh_mirror(now).is_some() } else { self.client.is_working() }
    }

    /// The answers that came by `deadline`, and none in mirror mode. An address without one is
    /// unchecked.
    pub(super) async fn look_up(
        &self,
        addresses: &HashSet<Address>,
        priority: Priority,
        deadline: Instant,
    ) -> HashMap<Address, LookedUp> {
        match &self.questions {
            Some(questions) => questions.lookups.get_all(addresses, priority, deadline).await,
            None => HashMap::new(),
        }
    }

    pub(super) async fn page(
        &self,
        query: &Query,
        by: Instant,
    ) -> Result<ServicePage, SearchError> {
        self.questions.as_ref().ok_or(Unavailable)?.pages.page(query, by).await
    }

    pub(super) async fn tags(&self, deadline: Instant) -> Result<Tags, Unavailable> {
        self.questions.as_ref().ok_or(Unavailable)?.pages.tags(deadline).await
    }

    /// Replaces the mirror, if the download is whole and believable.
    pub(super) async fn download(&self) -> anyhow::Result<()> {
        let outcome = self.replace_mirror().await;
        self.progress.store(0, Relaxed);
        self.has_tried.send_replace(true);
        outcome
    }

    async fn replace_mirror(&self) -> anyhow::Result<()> {
        let read_at = Timestamp::now();
        let earlier = self.mirror();
        let name = Arc::clone(&self.name);
        let old = earlier.clone().unwrap_or_default();
        let is_awaited = self.fresh_mirror(read_at).is_none();
        let report = |entries: usize| {
            let before = self.progress.swap(entries, Relaxed);
            if is_awaited && entries.div_ceil(LOGGED_EVERY) > before.div_ceil(LOGGED_EVERY) {
                tracing::info!(entries, "downloading {self}; screening waits for it");
            }
        };
        let entries = mirror::download(&self.client, &old, report).await?;
        let index = move || Index::from_iter(entries).read_from(name, earlier.as_deref(), read_at);
        let index = compute(index).await;
        check_shrinkage(&index, Some(&old), self.max_shrink)?;
        mirror::confirm_end(&self.client, &old, &index).await?;

        tracing::info!(entries = index.entries().len(), "mirrored {self}");
        self.mirror.store(Some(Arc::new(LoadedSource { index: Arc::new(index), read_at })));
        self.save().await;
        Ok(())
    }

    pub(super) async fn download_domains(&self) -> anyhow::Result<()> {
        let had_some = self.domains.load().len() > 0;
        let domains = mirror::download_domains(&self.client, had_some).await?;
        let was_known = self.lacks_domains_route.swap(domains.is_none(), Relaxed);
        if let Some(warning) = self.missing_domains().filter(|_| !was_known) {
            tracing::warn!("{warning}");
        }
        self.domains_read_at.store(Some(Arc::new(Timestamp::now())));
        let domains = Arc::new(domains.unwrap_or_default());
        if self.domains.swap(Arc::clone(&domains)) != domains {
            tracing::info!(domains = domains.len(), "read the blocked domains of {self}");
            self.save().await;
        }
        Ok(())
    }

    pub(super) fn domains_read_at(&self) -> Option<Timestamp> {
        self.domains_read_at.load().as_deref().copied()
    }

    pub(super) fn title_of_domains(&self) -> String {
        format!("the blocked domains of {self}")
    }

    /// A warning, if the service has no route for them.
    pub(super) fn missing_domains(&self) -> Option<String> {
        self.lacks_domains_route.load(Relaxed).then(|| {
            format!(
                "{self} has no blocked-domains route, so it blocks no domain; StellarExpert has \
                 one under /explorer/directory, or give --blocked-domains FILE"
            )
        })
    }

    async fn save(&self) {
        let Some(copy) = &self.copy else { return };
        let copy = Arc::clone(copy).lock_owned().await;
        let mirror = self.mirror.load_full();
        let domains = self.domains.load_full();
        let Some(mirror) = mirror else { return };
        let save = move || copy.save(&mirror, References { domains: Some(&domains), assets: &[] });
        if let Err(error) = blocking(save).await {
            tracing::error!("cannot save the mirror, so a restart will need {self}: {error:#}");
        }
    }

    /// One round of keeping `can_prove_unlisted` true to life in look-up mode. An unready guard gets
    /// no traffic, so nothing else would notice that the service is back.
    pub(super) async fn watch(&self) {
        if let Some(Questions { lookups, .. }) = &self.questions
            && self.client.is_due_a_probe(Timestamp::now())
        {
            match self.client.probe(Priority::Background).await {
                Ok(()) => return,
                // The client logs an outage. What it said before one still holds.
                Err(error) if error.is_transient() => {}
                Err(_) => lookups.forget_all(),
            }
        }
        sleep(WATCH_INTERVAL).await;
    }
}

impl fmt::Display for Remote {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.client.fmt(f)
    }
}
