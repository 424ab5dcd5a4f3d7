//! When each key was last used. Requests note it in memory, and the store learns it later.

use std::{collections::BTreeMap, sync::Mutex, time::Duration};

use foldhash::HashMap;
use jiff::Timestamp;
use tokio::time::sleep;

use crate::{
    store::Store,
    support::{sync::lock, time},
};

/// A busy key's time in the store is at most this much behind.
const PRECISION: Duration = Duration::from_mins(1);
const SAVE_INTERVAL: Duration = Duration::from_secs(1);

/// By the hashes of keys that the store has, so it is bounded.
#[derive(Default)]
pub(super) struct LastUses(Mutex<HashMap<String, Use>>);

/// The last use of one key, and the last that the store has.
struct Use {
    latest: Timestamp,
    saved: Timestamp,
}

impl LastUses {
    pub(super) fn note(&self, hash: &str, latest: Timestamp) {
        let mut uses = lock(&self.0);
        match uses.get_mut(hash) {
            Some(known) => known.latest = latest,
            None => drop(uses.insert(hash.to_owned(), Use { latest, saved: Timestamp::MIN })),
        }
    }

    /// Never returns.
    pub(super) async fn keep_saving(&self, store: &Store) {
        loop {
            sleep(SAVE_INTERVAL).await;
            self.save(store, time::before(Timestamp::now(), PRECISION)).await;
        }
    }

    pub(super) async fn save_all(&self, store: &Store) {
        self.save(store, Timestamp::MAX).await;
    }

    /// Leaves out the keys whose saved time is `recent` or later.
    async fn save(&self, store: &Store, recent: Timestamp) {
        let due: BTreeMap<_, _> = (lock(&self.0).iter())
            .filter(|(_, one)| one.saved < one.latest.min(recent))
            .map(|(hash, one)| (hash.clone(), one.latest))
            .collect();
        // The store's outages are logged by those who need it more.
        if !due.is_empty() && store.note_key_uses(&due).await.is_ok() {
            let mut uses = lock(&self.0);
            for (hash, saved) in due {
                uses.entry(hash).and_modify(|one| one.saved = saved);
            }
        }
    }
}
