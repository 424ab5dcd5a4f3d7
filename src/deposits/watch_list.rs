//! The addresses to watch.
//!
//! Each replica puts its own into the store, and watches those of all. Otherwise a replica that has
//! not heard of a new address yet could move the cursor past its deposits.

use std::{collections::BTreeSet, str::FromStr, sync::Arc, time::Duration};

use anyhow::{Context, anyhow, bail, ensure};
use arc_swap::ArcSwap;
use bytes::Bytes;
use foldhash::HashSet;
use futures_util::future::select_all;
use jiff::Timestamp;
use tokio::{sync::Notify, time::timeout};

use super::dropped::{self, Dropped};
use crate::{
    directory::AddressFile,
    store::{Id, Result, Row, Session, Sql, Store, damaged},
    support::{
        faults::{Faults, InputKind},
        sync::{blocking, compute},
        time::before,
        watched_file::WatchedFile,
    },
    transaction::Address,
};

const RENEWAL: Duration = Duration::from_secs(15);
const RETRY: Duration = Duration::from_secs(1);

/// The addresses of a guard that has stopped for this long count as dropped.
const LAPSE: Duration = Duration::from_mins(2);

const LOCK: i64 = 0x6867_5f77_6174_6368;

/// A value of `--watch`.
#[derive(Debug, Clone)]
pub(crate) enum Watched {
    Address(Address),
    File(AddressFile),
}

/// What this guard was told to watch.
pub(super) struct WatchList {
    sources: Vec<Watched>,
    files: Vec<WatchedFile>,
    /// As the store has them.
    packed: ArcSwap<Bytes>,
    replica: Id,
    reloads: Notify,
}

impl FromStr for Watched {
    type Err = anyhow::Error;

    /// Never quotes the text, which may be a secret key.
    fn from_str(text: &str) -> anyhow::Result<Self> {
        ensure!(!text.is_empty(), "it is empty; was a shell variable unset?");
        let file = AddressFile::new(text);
        match text.parse() {
            Ok(address) => Ok(Self::Address(address)),
            Err(_) if file.path.exists() => Ok(Self::File(file)),
            Err(why) if is_like_an_address(text) => bail!("it is not an address: {why}"),
            Err(_) => bail!("it is neither an address nor a file that exists"),
        }
    }
}

/// It may be mistyped.
pub(crate) fn is_like_an_address(text: &str) -> bool {
    text.len() >= 40 && !text.contains(['/', '.'])
}

impl WatchList {
    /// When this returns, no replica moves the cursor without watching these.
    pub(super) async fn open(sources: Vec<Watched>, store: &Store) -> anyhow::Result<Self> {
        let watch = |source: &Watched| match source {
            Watched::Address(_) => None,
            Watched::File(file) => Some(WatchedFile::new(&file.path)),
        };
        let files = sources.iter().filter_map(watch).collect();
        let (packed, reloads) = Default::default();
        let list = Self { sources, files, packed, replica: Id::new(), reloads };
        list.read().await?;
        list.register(store, true).await.with_context(|| format!("cannot use {store}"))?;
        Ok(list)
    }

    pub(super) fn reload(&self) {
        self.reloads.notify_one();
    }

    /// Its own are among them even before the store has them.
    pub(super) async fn all(&self, store: &Store) -> Result<HashSet<Address>> {
        all_watched(store, Bytes::clone(&self.packed.load())).await
    }

    /// Never returns.
    pub(super) async fn follow(&self, store: &Store, faults: &Faults) {
        let mut is_unsaved = false;
        loop {
            if timeout(if is_unsaved { RETRY } else { RENEWAL }, self.change()).await.is_ok() {
                let earlier = self.packed.load_full();
                let outcome = self.read().await;
                is_unsaved |= *self.packed.load() != earlier;
                faults.note(InputKind::Source, "the addresses to watch".to_owned(), &outcome);
                if let Err(error) = outcome {
                    tracing::error!("the last good addresses stay watched: {error:#}");
                }
            }
            // The watcher logs the store's outages.
            is_unsaved &= self.register(store, is_unsaved).await.is_err();
        }
    }

    async fn change(&self) {
        if self.files.is_empty() {
            return std::future::pending().await;
        }
        let changes = select_all(self.files.iter().map(|file| Box::pin(file.changed())));
        tokio::select! {
            _ = changes => {}
            () = self.reloads.notified() => {}
        }
    }

    /// A file with a flawed line fails, but its new addresses are watched all the same.
    async fn read(&self) -> anyhow::Result<()> {
        for file in &self.files {
            file.mark().await;
        }
        let sources = self.sources.clone();
        let earlier = self.packed.load_full();
        let (packed, flaw) = blocking(move || pack(&sources, &earlier)).await?;
        self.packed.store(Arc::new(packed));
        flaw.map_or(Ok(()), Err)
    }

    /// Also drops the lists that have lapsed.
    async fn register(&self, store: &Store, has_changed: bool) -> Result<()> {
        let now = Timestamp::now();
        let mut session = store.write().await?;
        session.lock(vec![LOCK]);
        let renew = Sql::new("UPDATE watch_lists SET wanted_at = ? WHERE replica = ?");
        let is_new = session.run(renew.bind(now).bind(self.replica)).await? == 0;
        if is_new {
            let insert = Sql::new("INSERT INTO watch_lists (replica, wanted_at) VALUES (?, ?)");
            session.queue(insert.bind(self.replica).bind(now));
        }
        let lapsed = Sql::new("DELETE FROM watch_lists WHERE wanted_at < ?")
            .bind(before(store.confirmed_time(), LAPSE));
        let have_lists_changed = session.run(lapsed).await? > 0 || is_new || has_changed;
        let mut loss = None;
        if have_lists_changed && self.replace_lists(&mut session).await? {
            loss = Dropped::read(&mut session).await?;
        }
        let expired_at = dropped::expire(&mut session).await?;
        if have_lists_changed || expired_at.is_some() {
            session.queue(Sql::new("UPDATE ledger_cursor SET revision = revision + 1"));
        }
        session.commit().await?;

        if let Some(loss) = loss {
            tracing::warn!("{loss}");
        }
        if let Some(ledger) = expired_at {
            tracing::warn!(ledger, "the addresses that --watch has lost are no longer watched");
        }
        Ok(())
    }

    /// Says whether the replicas, taken together, have lost an address.
    async fn replace_lists(&self, session: &mut Session) -> Result<bool> {
        let select = || Sql::new("SELECT addresses FROM watched_addresses");
        let earlier = session.all(select(), Row::first).await?;
        let upsert = Sql::new("INSERT INTO watched_addresses (replica, addresses) VALUES (?, ?)")
            .push("ON CONFLICT (replica) DO UPDATE SET addresses = excluded.addresses");
        session.queue(upsert.bind(self.replica).bind(Bytes::clone(&self.packed.load())));
        session.queue(Sql::new(
            "DELETE FROM watched_addresses WHERE replica NOT IN (SELECT replica FROM watch_lists)",
        ));
        let present = session.all(select(), Row::first).await?;
        dropped::note_change(earlier, present, session).await
    }
}

/// Those of every replica, those that were dropped lately, and the packed list `own`.
pub(super) async fn all_watched(store: &Store, own: Bytes) -> Result<HashSet<Address>> {
    let select = Sql::new("SELECT addresses FROM watched_addresses")
        .push("UNION ALL SELECT addresses FROM dropped_addresses");
    let mut lists = store.read().await?.all(select, Row::first).await?;
    lists.push(own);
    compute(move || {
        let all = lists.iter().flat_map(|list| list.as_chunks().0);
        all.map(|bytes| Address::from_bytes(*bytes).ok_or_else(|| damaged("addresses"))).collect()
    })
    .await
}

/// With the first flaw, if there is one. No address of the `earlier` list is dropped then.
fn pack(sources: &[Watched], earlier: &[u8]) -> anyhow::Result<(Bytes, Option<anyhow::Error>)> {
    let mut all = BTreeSet::new();
    let mut first_flaw = None;
    for source in sources {
        match source {
            Watched::Address(address) => all.extend([address.to_bytes()]),
            Watched::File(file) => {
                let context = || format!("cannot use {file} (--watch)");
                let (addresses, flaw) = file.read().with_context(context)?;
                all.extend(addresses.into_iter().map(Address::to_bytes));
                first_flaw = first_flaw.or(flaw.map(|flaw| anyhow!(flaw).context(context())));
            }
        }
    }
    if first_flaw.is_some() {
        all.extend(earlier.as_chunks().0);
    }
    Ok((Vec::from_iter(all).into_flattened().into(), first_flaw))
}
