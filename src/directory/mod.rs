//! Who is who: the public directory and the operator's private lists.

mod address_file;
mod browse;
mod config;
mod conflicts;
mod customers;
mod document;
mod domains;
mod error;
mod fetch;
mod index;
mod list_tags;
mod loaded_source;
mod overview;
mod postings;
mod provenance;
mod publish;
mod query;
mod raw;
mod reference_list;
mod refresh;
mod remote;
mod saved_copy;
mod saved_format;
mod snapshot;
mod stored;
mod upload;

use std::{sync::Arc, time::Duration};

use arc_swap::ArcSwap;
use futures_util::future::join_all;
use jiff::Timestamp;
use tokio::{
    sync::{Mutex, Notify, watch},
    time::Instant,
};

pub(crate) use self::{
    address_file::AddressFile,
    config::{
        ChosenSource, DEFAULT_SOURCE, DirectoryConfig, List, Mode, Source, list_tag,
        refuse_schemeless_url,
    },
    conflicts::BlockedExchange,
    domains::Domains,
    error::{SearchError, Unavailable},
    index::Entry,
    list_tags::{IdleList, IdleReason, TaggedList, purpose_of},
    overview::{Remarks, SourceSummary, SourcedEntry},
    query::{Order, Query},
    remote::Priority,
    snapshot::{Snapshot, Version},
    stored::StoredEntries,
    upload::{Difference, ShownEntry, Upload, UploadTerms},
};
use self::{
    conflicts::Conflicts,
    document::Document,
    index::Index,
    publish::Versions,
    reference_list::{ReferenceKind, ReferenceList},
    remote::Remote,
};
use crate::{
    lists::Reading,
    policy::{Facts, Policy, Sources, Tags},
    support::metrics::Metrics,
    transaction::{Address, Credit},
};

/// The longest that one question may wait on a source.
pub(crate) const PATIENCE: Duration = Duration::from_secs(5);

/// What a question to Horizon must leave of that, for looking up the addresses in its answer.
pub(crate) const LAST_LOOK_UP: Duration = Duration::from_millis(1500);

/// All the directories and lists of one guard.
pub(crate) struct Directory {
    files: Vec<Document>,
    remotes: Vec<Remote>,
    lists: Vec<Document>,
    stored: ArcSwap<StoredEntries>,
    /// In the order of their names.
    uploads: ArcSwap<Vec<Upload>>,
    /// The tags that every policy names, and that thus imply no other. Locked while `uploads` is
    /// being replaced.
    named_tags: Mutex<Tags>,
    /// The files and mirrors united, for SEP-37 queries. Screening reads the sources themselves.
    merged: ArcSwap<Index>,
    /// Locked while `merged` is being replaced.
    published: Mutex<Versions>,
    republished: Notify,
    /// If there are any, they replace the directory services' blocked domains.
    domain_lists: Vec<ReferenceList>,
    asset_lists: Vec<ReferenceList>,
    /// Those of `asset_lists`, united.
    assets: ArcSwap<Vec<Credit>>,
    /// The blocked domains in force.
    domains: ArcSwap<Domains>,
    publishing_references: Mutex<()>,
    conflicts: Arc<Conflicts>,
    reloads: watch::Sender<()>,
    pub(crate) refresh: Duration,
    metrics: Arc<Metrics>,
}

impl Directory {
    /// Reads the files, lists and saved copies. Mirrors are downloaded by `keep_fresh`.
    pub(crate) async fn open(
        config: DirectoryConfig,
        policies: &[Arc<Policy>],
        metrics: Arc<Metrics>,
    ) -> anyhow::Result<Self> {
        let http = fetch::client(config.tls.clone())?;
        let mut files = Vec::new();
        let mut remotes = Vec::new();
        let mut lists = Vec::<Document>::new();
        // A key is for one service, and must not reach another.
        let mut key = config.key.clone();
        for source in &config.sources {
            match source {
                Source::Url(url) => {
                    remotes.push(Remote::open(url, key.take(), &http, &config, &metrics));
                }
                Source::Path(_) | Source::Sample(_) => {
                    let file = Document::new(source, Reading::default(), &http, &config);
                    files.push(file.open(&metrics.faults).await?);
                }
            }
        }
        for list in &config.lists {
            let purpose = purpose_of(&list.tag, policies);
            let mut list = Document::of_list(list, purpose, &http, &config);
            list.title = distinct(list.title, lists.iter().map(|one| &one.title));
            list.imply(list_tags::implied_by(&list, policies).is_some()).await?;
            lists.push(list.open(&metrics.faults).await?);
        }
        let open = |kind| ReferenceList::open_all(kind, &http, &config, &metrics.faults);
        let domain_lists = open(ReferenceKind::Domains).await?;
        let asset_lists = open(ReferenceKind::Assets).await?;
        let directory = Self {
            domain_lists,
            asset_lists,
            assets: ArcSwap::default(),
            domains: ArcSwap::default(),
            files,
            remotes,
            lists,
            merged: ArcSwap::default(),
            published: Mutex::default(),
            republished: Notify::new(),
            stored: ArcSwap::default(),
            uploads: ArcSwap::default(),
            named_tags: Mutex::new(list_tags::named_by_all(policies)),
            publishing_references: Mutex::default(),
            conflicts: Arc::new(Conflicts::new(policies)),
            reloads: watch::Sender::default(),
            // In time to keep a healthy source from ever being too old.
            refresh: config.refresh.min((config.max_age / 2).max(Duration::from_secs(1))),
            metrics,
        };
        directory.publish().await;
        directory.publish_references().await;
        Ok(directory)
    }

    /// The operator's private entries come first, and approved listings last, since the first name
    /// stands.
    pub(crate) fn snapshot(&self) -> Snapshot {
        let files = self.files.iter().filter_map(Document::index);
        let mirrors = self.remotes.iter().filter_map(Remote::mirror);
        let lists = self.lists.iter().filter_map(Document::index);
        let stored = self.stored.load();
        let uploads = self.uploads.load();
        let uploads = uploads.iter().map(|upload| Arc::clone(&upload.index));
        Snapshot {
            public: files.chain(mirrors).chain(stored.approved.clone()).collect(),
            private: stored.own.clone().into_iter().chain(lists).chain(uploads).collect(),
            assets: self.assets.load_full(),
        }
    }

    /// Screening sees `entries` at once. SEP-37 queries see them after `publish`.
    pub(crate) fn adopt(&self, entries: StoredEntries) {
        self.stored.store(Arc::new(entries));
    }

    /// The known exchanges that the lists block whole. `None` until all sources have been read.
    pub(crate) fn blocked_exchanges(&self) -> Option<Vec<BlockedExchange>> {
        self.conflicts.blocked_exchanges()
    }

    /// The sources that turned out to have no blocked domains to give.
    pub(crate) fn sources_without_domains(&self) -> impl Iterator<Item = String> {
        self.remotes.iter().filter_map(Remote::missing_domains)
    }

    pub(crate) fn blocked_domains(&self) -> Arc<Domains> {
        self.domains.load_full()
    }

    /// Adds to `sources` who has `domain`, which is one of the blocked domains.
    pub(crate) fn note_sources_of_domain(&self, domain: &str, sources: &mut Sources) {
        let blocking = self.domain_sources().filter(|(_, domains)| domains.contains(domain));
        blocking.for_each(|(source, _)| sources.note_domain(domain, source));
    }

    /// The directory services whose blocked domains are in force.
    fn domain_services(&self) -> impl Iterator<Item = &Remote> {
        self.remotes.iter().filter(|_| self.domain_lists.is_empty())
    }

    fn domain_sources(&self) -> impl Iterator<Item = (Arc<str>, Arc<Domains>)> {
        let remotes = self.domain_services();
        let remotes = remotes.map(|remote| (Arc::clone(&remote.name), remote.domains.load_full()));
        self.domain_lists.iter().map(|list| (list.source.name(), list.domains())).chain(remotes)
    }

    /// Whether the services are asked address by address, so that their entries cannot be searched.
    pub(crate) fn looks_up(&self) -> bool {
        self.remotes.iter().any(|remote| !remote.is_mirrored())
    }

    /// Whether some service is to be mirrored, and has no mirror of any age yet.
    pub(crate) fn awaits_a_mirror(&self) -> bool {
        self.remotes.iter().any(Remote::awaits_a_mirror)
    }

    /// Whether some service's entries are not in memory, for either of those reasons.
    pub(crate) fn lacks_a_mirror(&self) -> bool {
        self.remotes.iter().any(|remote| remote.mirror().is_none())
    }

    /// Whether every list, and every service that is mirrored, has been read at least once.
    pub(crate) fn is_loaded(&self) -> bool {
        self.lists.iter().all(|list| list.index().is_some()) && !self.awaits_a_mirror()
    }

    /// Adds to `facts` what every source says of `addresses` by `deadline`. Gives back what was
    /// in memory, for further questions to the same entries.
    pub(crate) async fn consult(
        &self,
        addresses: impl Iterator<Item = Address> + Clone,
        facts: &mut Facts,
        priority: Priority,
        now: Timestamp,
        deadline: Instant,
    ) -> Snapshot {
        // Before the entries are read, so that a source that arrives meanwhile is not passed over.
        let unmirrored: Vec<_> =
            self.remotes.iter().filter(|remote| remote.fresh_mirror(now).is_none()).collect();
        facts.lacks_a_mirror |= !unmirrored.is_empty();
        if !self.lists_can_prove_unlisted(now) {
            facts.unchecked.extend(addresses.clone());
        }
        let snapshot = self.snapshot();
        addresses.clone().for_each(|address| snapshot.note_public(address, facts));

        if !unmirrored.is_empty() {
            let asked = addresses.clone().collect();
            let lookups = unmirrored.iter().map(|r| r.look_up(&asked, priority, deadline));
            for (remote, answers) in unmirrored.iter().zip(Box::pin(join_all(lookups)).await) {
                facts.unchecked.extend(asked.iter().filter(|a| !answers.contains_key(a)));
                for entry in answers.values().flatten() {
                    snapshot::note_public(entry, &remote.name, facts);
                }
            }
            // Without a mirror, this is the first time that both sides are seen.
            for address in asked.into_iter().filter(|address| !facts.unchecked.contains(address)) {
                self.conflicts.note_look_up(address, facts.public.get(&address), &snapshot);
            }
        }
        addresses.for_each(|address| snapshot.note_private(address, facts));
        snapshot
    }

    /// Whether an address that nobody has listed can be shown not to be listed now.
    pub(crate) fn can_prove_unlisted(&self, now: Timestamp) -> bool {
        self.remotes.iter().all(|remote| remote.can_prove_unlisted(now))
            && self.lists_can_prove_unlisted(now)
    }

    pub(crate) fn lists_can_prove_unlisted(&self, now: Timestamp) -> bool {
        self.lists.iter().all(|list| list.can_prove_unlisted(now))
    }
}

/// Faults go by title, and two URLs on one host would have the same.
fn distinct<'a>(title: String, earlier: impl Iterator<Item = &'a String>) -> String {
    let numbered = format!("{title} (");
    match earlier.filter(|other| **other == title || other.starts_with(&numbered)).count() {
        0 => title,
        alike => format!("{numbered}{})", alike + 1),
    }
}
