//! Answers SEP-37 queries from the public sources. Private lists are never read here.

use std::{
    collections::{BTreeSet, HashSet},
    sync::Arc,
};

use futures_util::future::try_join_all;
use jiff::Timestamp;
use tokio::{
    sync::Semaphore,
    time::{Instant, timeout},
};

use super::{
    Directory, Entry, Order, PATIENCE, Query, SearchError, Unavailable,
    document::Document,
    index::Index,
    remote::{Priority, Remote, ServicePage},
};
use crate::{support::sync::compute, transaction::Address};

impl Directory {
    pub(crate) async fn search(&self, query: &Query) -> Result<Vec<Arc<Entry>>, SearchError> {
        let (in_memory, unmirrored) = self.public_sources();
        if unmirrored.is_empty() {
            return Ok(search_off_runtime(self.merged.load_full(), query).await?);
        }

        // Find the addresses that belong on the page, then what every source says of them.
        let deadline = Instant::now() + PATIENCE;
        let browsing = query.addresses.is_empty();
        let mut pages = Vec::new();
        let mut ends = Vec::new();
        for remote in &unmirrored {
            let page =
                if browsing { remote.page(query, deadline).await? } else { ServicePage::default() };
            pages.push(page.entries);
            ends.extend(page.read_up_to.map(|end| end.to_string()));
        }
        let local = try_join_all(
            in_memory.iter().map(|index| search_off_runtime(Arc::clone(index), query)),
        )
        .await?
        .concat()
        .into_iter();
        let found = local.chain(pages.iter().flat_map(|page| page.entries()).cloned());
        let wanted: HashSet<Address> =
            found.map(|entry| entry.address).chain(query.addresses.iter().copied()).collect();

        let mut entries = Vec::new();
        for index in in_memory.iter().chain(&pages) {
            entries.extend(wanted.iter().filter_map(|address| index.get(address)).cloned());
        }
        for (remote, page) in unmirrored.iter().zip(&pages) {
            let missing = wanted.iter().copied().filter(|a| page.get(a).is_none()).collect();
            let answers = remote.look_up(&missing, Priority::Browse, deadline).await;
            if answers.len() < missing.len() {
                return Err(Unavailable.into());
            }
            entries.extend(answers.into_values().flatten());
        }
        // A source may read terms more widely; dropping its matches could end the paging early.
        let search = if browsing { String::new() } else { query.search.clone() };
        let mut page = Index::from_iter(entries).search(&Query { search, ..query.clone() });
        // The next page starts after this one's last entry, which must not skip what is unread.
        for end in ends {
            page.retain(|entry| match query.order {
                Order::Asc => entry.address.to_string() <= end,
                Order::Desc => entry.address.to_string() >= end,
            });
        }
        Ok(page)
    }

    /// Builds the postings after each change, so that no query has to wait for them. Never returns.
    pub(crate) async fn keep_searchable(&self) {
        loop {
            let merged = self.merged.load_full();
            compute(move || _ = merged.postings()).await;
            self.republished.notified().await;
        }
    }

    pub(crate) async fn tags_in_use(&self) -> Result<BTreeSet<String>, Unavailable> {
        let (in_memory, unmirrored) = self.public_sources();
        let deadline = Instant::now() + PATIENCE;
        let mut tags: BTreeSet<_> =
            in_memory.iter().flat_map(|index| index.tags()).map(str::to_owned).collect();
        for remote in unmirrored {
            tags.extend(remote.tags(deadline).await?.iter().map(str::to_owned));
        }
        Ok(tags)
    }

    /// What is in memory and fresh, and the other sources. Those answer only in look-up mode.
    fn public_sources(&self) -> (Vec<Arc<Index>>, Vec<&Remote>) {
        let now = Timestamp::now();
        let mut in_memory: Vec<_> = self.files.iter().filter_map(Document::index).collect();
        let mut unmirrored = Vec::new();
        for remote in &self.remotes {
            match remote.fresh_mirror(now) {
                Some(mirror) => in_memory.push(mirror),
                None => unmirrored.push(remote),
            }
        }
        in_memory.extend(self.stored.load().approved.clone());
        (in_memory, unmirrored)
    }
}

/// A search by words or tags may take long, and must not keep a thread from payments.
async fn search_off_runtime(
    index: Arc<Index>,
    query: &Query,
) -> Result<Vec<Arc<Entry>>, Unavailable> {
    static SEARCHES: Semaphore = Semaphore::const_new(2);
    if !query.addresses.is_empty() || query.search.is_empty() && query.tags.is_empty() {
        return Ok(index.search(query));
    }
    let turn = timeout(PATIENCE, SEARCHES.acquire()).await.map_err(|_| Unavailable)?;
    let query = query.clone();
    let search = move || {
        let _held_to_the_end = turn;
        index.search(&query)
    };
    tokio::task::spawn_blocking(search).await.map_err(|_| Unavailable)
}
