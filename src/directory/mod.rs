//! Who is who: the public directory and the operator's private lists.

mod browse;
mod config;
mod conflicts;
mod document;
mod edition;
mod fetch;
mod files;
mod index;
mod query;
mod refresh;
mod remote;

use std::{collections::HashMap, sync::Arc, time::Duration};

use arc_swap::ArcSwap;
use futures_util::future::join_all;
use jiff::Timestamp;
use tokio::time::Instant;

pub(crate) use self::{
    config::{Config, DEFAULT_SOURCE, List, Mode, Source},
    index::Entry,
    query::{Order, Query},
};
use self::{
    conflicts::Conflicts,
    document::Document,
    index::Index,
    remote::{Priority, Remote},
};
use crate::{
    metrics::Metrics,
    policy::{Facts, Listing, Tags},
    transaction::{Address, Party},
};

/// The longest that one question may wait on a source.
const PATIENCE: Duration = Duration::from_secs(5);

/// A source that had to be consulted could not be. The cause is logged where it arose.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("the address directory cannot be consulted")]
pub(crate) struct Unavailable;

pub(crate) struct Directory {
    files: Vec<Document>,
    remotes: Vec<Remote>,
    lists: Vec<Document>,
    /// The files and mirrors united, for SEP-37 queries. Screening reads the sources themselves.
    catalogue: ArcSwap<Index>,
    conflicts: Conflicts,
    refresh: Duration,
    metrics: Arc<Metrics>,
}

impl Directory {
    /// Reads the files, lists and snapshots. Mirrors are downloaded by `keep_fresh`.
    ///
    /// `listed_tags` are those that the policy keeps away from.
    pub(crate) async fn open(
        config: Config,
        listed_tags: Tags,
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
                    files.push(Document::open(source, None, &http, &config).await?);
                }
            }
        }
        for List { tag, source } in &config.lists {
            lists.push(Document::open(source, Some(tag), &http, &config).await?);
        }
        let directory = Self {
            files,
            remotes,
            lists,
            catalogue: ArcSwap::default(),
            conflicts: Conflicts::new(listed_tags),
            // In time to keep a healthy source from ever being too old.
            refresh: config.refresh.min((config.max_age / 2).max(Duration::from_secs(1))),
            metrics,
        };
        directory.publish();
        Ok(directory)
    }

    /// What every source says of `parties`, within `PATIENCE`.
    pub(crate) async fn facts(&self, parties: &[Party], now: Timestamp) -> Facts {
        let addresses = || parties.iter().map(|party| party.address);
        let mut facts = Facts::default();
        for index in self.files.iter().filter_map(Document::index) {
            note_all(&mut facts.public, &index, addresses());
        }
        for list in &self.lists {
            if let Some(index) = list.index() {
                note_all(&mut facts.private, &index, addresses());
            }
            if !list.can_clear(now) {
                facts.unchecked.extend(addresses());
            }
        }

        let mut unmirrored = Vec::new();
        for remote in &self.remotes {
            let fresh = remote.fresh_mirror(now);
            if fresh.is_none() {
                unmirrored.push(remote);
            }
            // An old mirror can convict, but no longer clear.
            if let Some(mirror) = fresh.or_else(|| remote.mirror()) {
                note_all(&mut facts.public, &mirror, addresses());
            }
        }
        if !unmirrored.is_empty() {
            let (asked, deadline) = (addresses().collect(), Instant::now() + PATIENCE);
            let lookups = unmirrored.iter().map(|r| r.look_up(&asked, Priority::Lookup, deadline));
            for answers in join_all(lookups).await {
                facts.unchecked.extend(asked.iter().filter(|a| !answers.contains_key(a)));
                answers.values().flatten().for_each(|entry| note(&mut facts.public, entry));
            }
        }

        // Without a mirror, this is the first time that both sides are seen.
        for (address, private) in &facts.private {
            self.conflicts.examine(*address, private, facts.public.get(address));
        }
        facts
    }

    /// Whether an address that nobody has listed can be cleared now.
    pub(crate) fn can_clear(&self, now: Timestamp) -> bool {
        self.remotes.iter().all(|remote| remote.can_clear(now))
            && self.lists.iter().all(|list| list.can_clear(now))
    }
}

fn note(listings: &mut HashMap<Address, Listing>, entry: &Entry) {
    listings.entry(entry.address).or_default().absorb(&entry.listing);
}

fn note_all(
    listings: &mut HashMap<Address, Listing>,
    index: &Index,
    addresses: impl Iterator<Item = Address>,
) {
    addresses.filter_map(|address| index.get(&address)).for_each(|entry| note(listings, entry));
}
