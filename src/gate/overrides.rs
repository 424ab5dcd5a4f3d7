//! Keeps a copy of the store's entries, uploaded lists, exceptions and imitated payees in memory,
//! so that screening reads no database.

use std::{
    sync::{
        Arc,
        atomic::{AtomicI64, Ordering},
    },
    time::Duration,
};

use arc_swap::ArcSwap;
use foldhash::HashMap;
use jiff::Timestamp;
use prometheus::Gauge;
use tokio::{sync::Mutex, time::sleep};

use crate::{
    directory::{Directory, EntryKey, ListEntry, Scope, StoredEntries, Upload},
    policy::{Exception, Listing},
    store::{
        ChangeKind, Entered, Id, ImitatedPayees, ListChange, OverrideChange, OverrideKind, Store,
        StoreError, Terms,
    },
    support::{metrics::Metrics, sync::compute, time::after},
    transaction::{Address, Customer},
};

/// A quarter of the two seconds within which a change must hold on every replica.
const POLL_INTERVAL: Duration = Duration::from_millis(500);

/// How often the uploaded lists are read anew if one is replaced during the read.
const UPLOAD_READS: usize = 5;

/// The changes after which the copy is read again.
const FOLLOWED: [ChangeKind; 4] =
    [ChangeKind::Entry, ChangeKind::Listing, ChangeKind::Exception, ChangeKind::List];

/// The latest of each that the copy has.
struct Revisions {
    change: Id,
    imitation: Id,
}

/// The store's exceptions, and how recently the store was read.
pub(super) struct Overrides {
    /// Locked while reading, so that an older copy never replaces a newer one.
    revisions: Mutex<Revisions>,
    exceptions: ArcSwap<HashMap<Address, Exception>>,
    entered: ArcSwap<HashMap<Customer, Entered>>,
    imitated_payees: ArcSwap<ImitatedPayees>,
    /// The second after which the copy is too old to show that an address is not listed.
    good_until: AtomicI64,
    max_age: Duration,
    last_sync: Gauge,
}

impl Overrides {
    pub(super) fn new(max_age: Duration, metrics: &Metrics) -> Self {
        Self {
            revisions: Mutex::new(Revisions { change: Id(0), imitation: Id(0) }),
            imitated_payees: ArcSwap::default(),
            exceptions: ArcSwap::default(),
            entered: ArcSwap::default(),
            good_until: AtomicI64::new(i64::MAX),
            max_age: max_age.max(10 * POLL_INTERVAL),
            last_sync: metrics.store_last_sync.clone(),
        }
    }

    pub(super) fn exceptions(&self) -> Arc<HashMap<Address, Exception>> {
        self.exceptions.load_full()
    }

    pub(super) fn imitated_payees(&self) -> arc_swap::Guard<Arc<ImitatedPayees>> {
        self.imitated_payees.load()
    }

    /// Whom the private entries allow. `None` if one may have been withdrawn long ago.
    pub(super) fn entered(&self, now: Timestamp) -> Option<Arc<HashMap<Customer, Entered>>> {
        self.can_prove_unlisted(now).then(|| self.entered.load_full())
    }

    pub(super) fn can_prove_unlisted(&self, now: Timestamp) -> bool {
        now.as_second() <= self.good_until.load(Ordering::Relaxed)
    }

    /// When this returns, every change made before the call holds.
    pub(super) async fn read(
        &self,
        store: &Store,
        directory: &Directory,
    ) -> Result<(), StoreError> {
        let mut known = self.revisions.lock().await;
        let now = Timestamp::now();
        let change = store.latest_change(&FOLLOWED).await?;
        if change != known.change {
            let changes = store.all_overrides().await?;
            let (entered, (entries, exceptions)) =
                compute(|| (entered(&changes), by_kind(changes))).await;
            // An upload and entries may replace each other, so nothing waits between the two.
            directory.adopt_uploads(uploads(store, directory).await?).await;
            self.entered.store(Arc::new(entered));
            directory.adopt(entries);
            self.exceptions.store(Arc::new(exceptions));
            directory.publish().await;
            known.change = change;
        }
        let imitation = store.latest_imitation().await?;
        if imitation != known.imitation {
            self.imitated_payees.store(Arc::new(store.imitated_payees().await?));
            known.imitation = imitation;
        }
        let good_until = after(now, self.max_age);
        self.good_until.store(good_until.as_second(), Ordering::Relaxed);
        self.last_sync.set(now.as_second() as f64);
        Ok(())
    }

    /// Never returns.
    pub(super) async fn follow(&self, store: &Store, directory: &Directory) {
        let mut was_failing = false;
        loop {
            sleep(POLL_INTERVAL).await;
            let outcome = self.read(store, directory).await;
            if let (Err(error), false) = (&outcome, was_failing) {
                tracing::error!(
                    "cannot read {store}; the overrides last read from it stay in use: {error}"
                );
            }
            was_failing = outcome.is_err();
        }
    }
}

/// The uploaded lists as they were at one moment.
async fn uploads(store: &Store, directory: &Directory) -> Result<Vec<Upload>, StoreError> {
    for _ in 0..UPLOAD_READS {
        if let Some(all) = uploads_unless_replaced(store, directory).await? {
            return Ok(all);
        }
    }
    Err(StoreError::Damaged("the entries of an uploaded list are missing".to_owned()))
}

/// Only those that `directory` lacks are read. `None` if one was replaced meanwhile.
async fn uploads_unless_replaced(
    store: &Store,
    directory: &Directory,
) -> Result<Option<Vec<Upload>>, StoreError> {
    let mut all = Vec::new();
    for ListChange { paging_token: revision, name, terms, .. } in store.uploaded_lists().await? {
        if let Some(known) = directory.upload(&name).filter(|known| known.revision == revision.0) {
            all.push(known);
            continue;
        }
        let Some((packed, terms)) = store.entries_of_upload(&name, revision).await?.zip(terms)
        else {
            return Ok(None);
        };
        let unpack = move || {
            Upload::unpack(&packed, (&name, terms.tag), revision.0, terms.report).map_err(|error| {
                StoreError::Damaged(format!("the uploaded list {name:?} is damaged: {error:#}"))
            })
        };
        all.push(compute(unpack).await?);
    }
    Ok(Some(all))
}

fn entered(overrides: &[OverrideChange]) -> HashMap<Customer, Entered> {
    overrides.iter().filter_map(|change| Some((change.subject(), change.entered()?))).collect()
}

fn by_kind(overrides: Vec<OverrideChange>) -> (StoredEntries, HashMap<Address, Exception>) {
    let mut own = Vec::new();
    let mut approved = Vec::new();
    let mut exceptions = HashMap::default();
    for change in overrides {
        let entered = change.entered();
        let OverrideChange { kind, address, terms, author, time, .. } = change;
        match terms {
            Some(Terms::Tagged { name, domain, tags, memos }) => {
                let tags = tags.into_iter().collect();
                let listing = Listing { name: name.into(), domain: domain.into(), tags };
                let entries = if kind == OverrideKind::Listing { &mut approved } else { &mut own };
                let whole = memos.is_empty().then_some(None);
                entries.extend(memos.into_iter().map(Some).chain(whole).map(|memo| {
                    let dates = entered.iter().flat_map(|own| own.tags_of(memo.as_deref()));
                    let since = dates.map(|(_, since)| since).max().unwrap_or(time);
                    let key = EntryKey { address: address.into(), scope: Scope::from(memo) };
                    (ListEntry { key, listing: listing.clone() }, since)
                }));
            }
            Some(Terms::Excepted { rules, expires }) => {
                let why = author.reason.as_deref().unwrap_or("no reason given");
                let reason = format!("{why} (by {})", author.by);
                let expires = expires.unwrap_or(Timestamp::MAX);
                let exception = Exception { address: address.into(), rules, reason, expires };
                exceptions.insert(address, exception);
            }
            None => {}
        }
    }
    (StoredEntries::new(own, approved), exceptions)
}
