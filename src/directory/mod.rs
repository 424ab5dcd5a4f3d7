//! Who is who: the public directory and the operator's private lists.

mod address_file;
mod browse;
mod config;
mod conflicts;
mod document;
mod domain_file;
mod domains;
mod error;
mod fetch;
mod files;
mod index;
mod lists;
mod loaded_source;
mod postings;
mod publish;
mod query;
mod raw;
mod refresh;
mod remote;
mod saved_copy;
mod snapshot;
mod stored;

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
    config::{Config, DEFAULT_SOURCE, List, Mode, Source},
    domains::{Domains, LONGEST_DOMAIN, domain},
    error::{SearchError, Unavailable},
    index::Entry,
    lists::{IdleList, IdleReason},
    query::{Order, Query},
    remote::Priority,
    snapshot::{Snapshot, Version},
    stored::StoredEntries,
};
use self::{
    conflicts::Conflicts, document::Document, domain_file::DomainFile, index::Index,
    publish::Versions, remote::Remote,
};
use crate::{
    policy::{Facts, Policy},
    support::metrics::Metrics,
    transaction::Address,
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
    /// The files and mirrors united, for SEP-37 queries. Screening reads the sources themselves.
    merged: ArcSwap<Index>,
    /// Locked while `merged` is being replaced.
    published: Mutex<Versions>,
    republished: Notify,
    /// Replaces the directory services' blocked domains.
    domain_file: Option<DomainFile>,
    /// The blocked domains in force.
    domains: ArcSwap<Domains>,
    publishing_domains: Mutex<()>,
    conflicts: Arc<Conflicts>,
    reloads: watch::Sender<()>,
    pub(crate) refresh: Duration,
    metrics: Arc<Metrics>,
}

impl Directory {
    /// Reads the files, lists and saved copies. Mirrors are downloaded by `keep_fresh`.
    pub(crate) async fn open(
        config: Config,
        policy: &Policy,
        metrics: Arc<Metrics>,
    ) -> anyhow::Result<Self> {
        let http = fetch::client(config.tls.clone())?;
        let (mut files, mut remotes, mut lists) = (Vec::new(), Vec::new(), Vec::new());
        // A key is for one service, and must not reach another.
        let mut key = config.key.clone();
        for source in &config.sources {
            match source {
                Source::Url(url) => {
                    remotes.push(Remote::open(url, key.take(), &http, &config, &metrics));
                }
                Source::Path(_) | Source::Sample(_) => {
                    let file = Document::new(source, files::Kind::Directory, &http, &config);
                    files.push(file.open(&metrics.faults).await?);
                }
            }
        }
        for list in &config.lists {
            let list = Document::of_list(list, &http, &config);
            list.imply(lists::implied_by(&list, policy).is_some()).await?;
            lists.push(list.open(&metrics.faults).await?);
        }
        let domain_file = match &config.blocked_domains {
            Some(path) => Some(DomainFile::open(path).await?),
            None => None,
        };
        let directory = Self {
            domain_file,
            domains: ArcSwap::default(),
            files,
            remotes,
            lists,
            merged: ArcSwap::default(),
            published: Mutex::default(),
            republished: Notify::new(),
            stored: ArcSwap::default(),
            publishing_domains: Mutex::default(),
            conflicts: Arc::new(Conflicts::new(policy.needs.listed_tags.clone())),
            reloads: watch::Sender::default(),
            // In time to keep a healthy source from ever being too old.
            refresh: config.refresh.min((config.max_age / 2).max(Duration::from_secs(1))),
            metrics,
        };
        directory.publish().await;
        directory.publish_domains().await;
        Ok(directory)
    }

    /// The operator's private entries come first, and approved listings last, since the first name
    /// stands.
    pub(crate) fn snapshot(&self) -> Snapshot {
        let files = self.files.iter().filter_map(Document::index);
        let mirrors = self.remotes.iter().filter_map(Remote::mirror);
        let lists = self.lists.iter().filter_map(Document::index);
        let stored = self.stored.load();
        Snapshot {
            public: files.chain(mirrors).chain(stored.approved.clone()).collect(),
            private: stored.own.clone().into_iter().chain(lists).collect(),
        }
    }

    /// Screening sees `entries` at once. SEP-37 queries see them after `publish`.
    pub(crate) fn adopt(&self, entries: StoredEntries) {
        self.stored.store(Arc::new(entries));
    }

    /// The sources that turned out to have no blocked domains to give.
    pub(crate) fn sources_without_domains(&self) -> impl Iterator<Item = String> {
        self.remotes.iter().filter_map(Remote::missing_domains)
    }

    pub(crate) fn blocked_domains(&self) -> Arc<Domains> {
        self.domains.load_full()
    }

    /// Whether some source is known only address by address.
    pub(crate) fn lacks_a_mirror(&self) -> bool {
        self.remotes.iter().any(|remote| remote.mirror().is_none())
    }

    /// Whether every list, and every service that is mirrored, has been read at least once.
    pub(crate) fn is_loaded(&self) -> bool {
        self.lists.iter().all(|list| list.index().is_some())
            && self.remotes.iter().all(|remote| !remote.is_mirrored() || remote.mirror().is_some())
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
        addresses.clone().for_each(|address| snapshot.note(address, facts));

        if !unmirrored.is_empty() {
            let asked = addresses.collect();
            let lookups = unmirrored.iter().map(|r| r.look_up(&asked, priority, deadline));
            for answers in Box::pin(join_all(lookups)).await {
                facts.unchecked.extend(asked.iter().filter(|a| !answers.contains_key(a)));
                answers
                    .values()
                    .flatten()
                    .for_each(|entry| snapshot::note(&mut facts.public, entry));
            }
        }

        // Without a mirror, this is the first time that both sides are seen.
        for (address, private) in &facts.private {
            self.conflicts.examine(*address, private, facts.public.get(address));
        }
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

/// A list's addresses all get its tag.
#[cfg(any(fuzzing, test))]
pub(crate) fn fuzz_files(file: &[u8], comments: Option<&[u8]>) {
    files::parse(file, comments, &files::Kind::Directory).ok();
    domain_file::parse(&String::from_utf8_lossy(file)).ok();
    for column in [None, Some("name".to_owned())] {
        let kind = files::Kind::List { tags: ["x"].into_iter().collect(), column };
        if let Ok(list) = files::parse(file, comments, &kind) {
            assert!(list.index.listings().all(|listing| listing.tags.contains("x")));
        }
    }
}
