//! Keeps a copy of all keys in memory, so that checking one reads no database.

use std::{sync::Arc, time::Duration};

use foldhash::HashMap;
use jiff::Timestamp;
use tokio::{
    sync::watch,
    time::{Instant, sleep, timeout},
};
use tokio_util::sync::CancellationToken;

use super::{Client, Denial, why_not_live};
use crate::store::{self, ApiKey, ChangeKind, Id, Secret, Store, StoreError};

/// A revocation must hold on every replica within this long, so an older copy lets no key in.
const MAX_AGE: Duration = Duration::from_secs(1);
const POLL_INTERVAL: Duration = Duration::from_millis(250);

/// The store's keys, live or not.
pub(crate) struct KeyCache {
    store: Store,
    copy: watch::Sender<LastRead>,
}

/// One key of the cache.
pub(crate) struct CachedKey {
    pub(crate) key: ApiKey,
    pub(crate) client: Client,
    /// Cancelled once the key is no longer live, for the requests that outlast it.
    pub(crate) ended: CancellationToken,
}

/// The keys, by their hashes.
type Keys = Arc<HashMap<String, Arc<CachedKey>>>;

/// What the last read has left.
struct LastRead {
    keys: Keys,
    /// When the last read that succeeded began.
    read_at: Instant,
    /// The same for the last read of all.
    tried_at: Instant,
}

/// The store could not be read in time, so a key may have been made or revoked unnoticed.
pub(crate) struct Outdated;

impl CachedKey {
    /// Gives up on `work` as soon as the key is no longer live.
    pub(crate) async fn while_live<T>(&self, work: impl Future<Output = T>) -> Result<T, Denial> {
        let outcome = self.ended.run_until_cancelled(work).await;
        let ending = || why_not_live(&self.key, Timestamp::now()).unwrap_or(Denial::Revoked);
        outcome.filter(|_| !self.ended.is_cancelled()).ok_or_else(ending)
    }
}

impl KeyCache {
    pub(super) async fn open(store: Store) -> Result<Self, StoreError> {
        let now = Instant::now();
        let keys = read(&store, &Keys::default()).await?;
        let copy = watch::Sender::new(LastRead { keys, read_at: now, tried_at: now });
        Ok(Self { store, copy })
    }

    /// A key that is not in the copy may be new, so it waits for the next poll. Wrong keys thus cost
    /// no read of the store either.
    pub(crate) async fn find(&self, secret: &Secret) -> Result<Option<Arc<CachedKey>>, Outdated> {
        let asked = Instant::now();
        let answer = |copy: &LastRead| match copy.keys.get(&secret.hash) {
            Some(key) if asked < copy.read_at + MAX_AGE => Some(Ok(Some(Arc::clone(key)))),
            None if asked <= copy.read_at => Some(Ok(None)),
            _ => (asked <= copy.tried_at).then_some(Err(Outdated)),
        };
        if let Some(answer) = answer(&self.copy.borrow()) {
            return answer;
        }
        let mut copies = self.copy.subscribe();
        let next = timeout(store::TIMEOUT, copies.wait_for(|copy| answer(copy).is_some())).await;
        next.ok().and_then(Result::ok).and_then(|copy| answer(&copy)).unwrap_or(Err(Outdated))
    }

    /// However old the copy is.
    pub(crate) fn last_known(&self, secret: &Secret) -> Option<Arc<CachedKey>> {
        self.copy.borrow().keys.get(&secret.hash).cloned()
    }

    pub(crate) fn live(&self) -> Vec<Arc<CachedKey>> {
        let now = Timestamp::now();
        self.keys().values().filter(|one| why_not_live(&one.key, now).is_none()).cloned().collect()
    }

    /// Whether `find` would fail now.
    pub(crate) fn is_outdated(&self) -> bool {
        let LastRead { read_at, tried_at, .. } = *self.copy.borrow();
        let has_failed = tried_at > read_at;
        read_at.elapsed() > if has_failed { MAX_AGE } else { store::TIMEOUT }
    }

    /// Never returns.
    pub(super) async fn follow(&self) {
        let mut latest_change = None;
        let mut was_failing = false;
        loop {
            let began = Instant::now();
            let outcome = self.read_if_changed(&mut latest_change).await;
            if let (Err(error), false) = (&outcome, was_failing) {
                tracing::error!("cannot read the API keys from {}: {error}", self.store);
            }
            was_failing = outcome.is_err();
            self.copy.send_modify(|copy| {
                copy.tried_at = began;
                if let Ok(keys) = outcome {
                    copy.keys = keys;
                    copy.read_at = began;
                }
            });
            end_dead_keys(&self.keys());
            sleep(POLL_INTERVAL).await;
        }
    }

    async fn read_if_changed(&self, known: &mut Option<Id>) -> Result<Keys, StoreError> {
        let latest = Some(self.store.latest_change(&[ChangeKind::Key]).await?);
        if latest == *known {
            return Ok(self.keys());
        }
        let keys = read(&self.store, &self.keys()).await?;
        *known = latest;
        Ok(keys)
    }

    fn keys(&self) -> Keys {
        Arc::clone(&self.copy.borrow().keys)
    }
}

/// A key keeps the token that it has in `old`, since requests hold on to that.
async fn read(store: &Store, old: &Keys) -> Result<Keys, StoreError> {
    let mut keys = HashMap::default();
    for key in store.keys().await? {
        let Ok(key) = key.inspect_err(|error| tracing::error!("an API key is ignored: {error}"))
        else {
            continue;
        };
        let ended = old.get(&key.hash).map(|old| old.ended.clone());
        let ended = ended.filter(|ended| !ended.is_cancelled()).unwrap_or_default();
        let client = Client::Key(key.name.as_str().into());
        keys.insert(key.hash.clone(), Arc::new(CachedKey { key, client, ended }));
    }
    old.iter()
        .filter(|(hash, _)| !keys.contains_key(*hash))
        .for_each(|(_, gone)| gone.ended.cancel());
    Ok(Arc::new(keys))
}

fn end_dead_keys(keys: &Keys) {
    let now = Timestamp::now();
    let dead = keys.values().filter(|one| why_not_live(&one.key, now).is_some());
    dead.for_each(|one| one.ended.cancel());
}
