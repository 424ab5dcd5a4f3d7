//! Keeps a copy of the store's entries, uploaded lists, exceptions and imitated payees in memory,
//! so that screening reads no database.

use std::{
    mem::replace,
    sync::{
        Arc,
        atomic::{AtomicI64, Ordering},
    },
    time::Duration,
};

use anyhow::Context;
use arc_swap::ArcSwap;
use bytes::Bytes;
use foldhash::HashMap;
use jiff::Timestamp;
use tokio::{sync::Mutex, time::sleep};

use crate::{
    directory::{Directory, StoredEntries, Upload},
    lists::{EntryKey, ListEntry, Scope},
    policy::{Exception, Listing, StoredExceptions},
    store::{
        ChangeKind, Entered, Id, ImitatedPayees, ListChange, ListTerms, OverrideChange,
        OverrideKind, Store, StoreError, Terms,
    },
    support::{faults::InputKind, metrics::Metrics, sync::compute, time::after},
    transaction::Customer,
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
    /// Why some of `change` could not be read. It is then tried again.
    fault: Option<String>,
}

/// The store's exceptions, and how recently the store was read.
pub(super) struct Overrides {
    /// Locked while reading, so that an older copy never replaces a newer one.
    revisions: Mutex<Revisions>,
    exceptions: ArcSwap<StoredExceptions>,
    entered: ArcSwap<HashMap<Customer, Entered>>,
    imitated_payees: ArcSwap<ImitatedPayees>,
    /// The second after which the copy is too old to show that an address is not listed.
    good_until: AtomicI64,
    max_age: Duration,
    metrics: Arc<Metrics>,
}

impl Overrides {
    pub(super) fn new(max_age: Duration, metrics: Arc<Metrics>) -> Self {
        Self {
            revisions: Mutex::new(Revisions { change: Id(0), imitation: Id(0), fault: None }),
            imitated_payees: ArcSwap::default(),
            exceptions: ArcSwap::default(),
            entered: ArcSwap::default(),
            good_until: AtomicI64::new(i64::MAX),
            max_age: max_age.max(10 * POLL_INTERVAL),
            metrics,
        }
    }

    pub(super) fn exceptions(&self) -> Arc<StoredExceptions> {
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

    /// When this returns, every change made before the call holds, unless it is damaged. One that is
    /// holds back no other, but until it is repaired no address can be shown not to be listed.
    pub(super) async fn read(
        &self,
        store: &Store,
        directory: &Directory,
    ) -> Result<(), StoreError> {
        let mut known = self.revisions.lock().await;
        let now = Timestamp::now();
        let change = store.latest_change(&FOLLOWED).await?;
        if change != known.change || known.fault.is_some() {
            let (changes, damage) = store.all_overrides().await?;
            let (entered, (entries, exceptions)) =
                compute(|| (entered(&changes), by_kind(changes))).await;
            let uploads = uploads(store, directory).await?;
            let unread = uploads.iter().find_map(|upload| upload.error.clone());
            self.note_fault(&mut known, unread.or(damage.map(|error| error.to_string())));
            // An upload and entries may replace each other, so nothing waits between the two.
            directory.adopt_uploads(uploads).await;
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
        if known.fault.is_none() {
            self.good_until.store(after(now, self.max_age).as_second(), Ordering::Relaxed);
            self.metrics.store_last_sync.set(now.as_second() as f64);
        }
        Ok(())
    }

    fn note_fault(&self, known: &mut Revisions, fault: Option<String>) {
        if let Some(cause) = fault.as_ref().filter(|_| fault != known.fault) {
            self.good_until.store(i64::MIN, Ordering::Relaxed);
            tracing::error!("no address can be cleared until this is replaced or removed: {cause}");
        }
        let outcome = fault.clone().map_or(Ok(()), |cause| Err(anyhow::Error::msg(cause)));
        self.metrics.faults.note(InputKind::Source, "the overrides and uploads".into(), &outcome);
        known.fault = fault;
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

/// The uploaded lists as they were at one moment, unless one keeps being replaced.
async fn uploads(store: &Store, directory: &Directory) -> Result<Vec<Upload>, StoreError> {
    let mut all = Vec::new();
    let mut versions = Vec::new();
    for _ in 0..UPLOAD_READS {
        let lists = store.uploaded_lists().await?;
        let earlier = replace(&mut versions, lists.iter().map(|list| list.paging_token).collect());
        // No list was replaced during the last round, so another would fail alike.
        if earlier == versions {
            break;
        }
        all.clear();
        for list in lists {
            all.extend(upload(list, store, directory).await);
        }
        if all.iter().all(|upload| upload.error.is_none()) {
            break;
        }
    }
    Ok(all)
}

/// It is read only if `directory` lacks it.
async fn upload(list: ListChange, store: &Store, directory: &Directory) -> Option<Upload> {
    let ListChange { paging_token: revision, name, terms, .. } = list;
    let ListTerms { tag, report, .. } = terms?;
    let known = directory.upload(&name);
    if known.as_ref().is_some_and(|known| known.revision == revision.0 && known.error.is_none()) {
        return known;
    }
    let packed = store.entries_of_upload(&name, revision).await;
    let read = move || {
        let unpack = |packed: Option<Bytes>| {
            let packed = packed.context("its entries are missing")?;
            Upload::unpack(&packed, (&name, tag.clone()), revision.0, report)
        };
        let cause = match packed.map(unpack) {
            Ok(Ok(upload)) => return upload,
            Ok(Err(error)) => format!("the uploaded list {name:?} is damaged: {error:#}"),
            Err(error) => format!("the uploaded list {name:?} cannot be read: {error}"),
        };
        Upload::unread((&name, tag), revision.0, known, cause)
    };
    Some(compute(read).await)
}

fn entered(overrides: &[OverrideChange]) -> HashMap<Customer, Entered> {
    overrides.iter().filter_map(|change| Some((change.subject(), change.entered()?))).collect()
}

fn by_kind(overrides: Vec<OverrideChange>) -> (StoredEntries, StoredExceptions) {
    let mut own = Vec::new();
    let mut approved = Vec::new();
    let mut exceptions = StoredExceptions::default();
    for change in overrides {
        let entered = change.entered();
        let OverrideChange { kind, address, memo, terms, author, time, .. } = change;
        match terms {
            Some(Terms::Tagged { name, domain, tags, memos }) => {
                let tags = tags.into_iter().collect();
                let listing = Listing { name: name.into(), domain: domain.into(), tags };
                let entries = if kind == OverrideKind::Listing { &mut approved } else { &mut own };
                let whole = memos.is_empty().then_some(None);
                entries.extend(memos.into_iter().map(Some).chain(whole).map(|memo| {
                    let dates = entered.iter().flat_map(|own| own.tags_of(memo.as_deref(), false));
                    let since = dates.map(|(_, since)| since).max().unwrap_or(time);
                    let key = EntryKey { address: address.into(), scope: Scope::from(memo) };
                    (ListEntry { key, listing: listing.clone() }, since)
                }));
            }
            Some(Terms::Excepted { rules, expires }) => {
                let why = author.reason.as_deref().unwrap_or("no reason given");
                let reason = format!("{why} (by {})", author.by);
                let expires = expires.unwrap_or(Timestamp::MAX);
                let exception = Exception { address: address.into(), memo, rules, reason, expires };
                exceptions.entry(address).or_default().push(exception);
            }
            None => {}
        }
    }
    (StoredEntries::new(own, approved), exceptions)
}
