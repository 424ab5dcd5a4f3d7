//! What must outlive the process. SQLite and PostgreSQL run the same statements.

mod alerts;
mod audit;
mod backup;
mod copy;
pub(crate) mod decisions;
mod entered;
mod error;
mod file;
mod history;
mod id;
mod imitated_payees;
mod keys;
mod listing_requests;
mod location;
mod log_ids;
mod memo_key;
mod migrations;
mod named_votes;
mod outbox;
mod overrides;
mod page;
mod pool;
mod postgres;
mod principal;
mod receivers;
mod row;
mod secret;
mod session;
mod space;
mod sql;
mod sqlite;
mod uploads;
mod value;

use std::{fmt, fs::File, sync::Arc, time::Duration};

use anyhow::Context;
use jiff::Timestamp;

pub(crate) use self::{
    alerts::{Alert, ObservedScore, Trigger},
    audit::Action,
    backup::{Replacement, back_up},
    copy::{Copied, CopyProgress, copy},
    entered::Entered,
    error::{Result, StoreError},
    history::{Author, ChangeKind},
    id::Id,
    imitated_payees::ImitatedPayees,
    keys::{ApiKey, KeyTerms},
    listing_requests::{ListingRequest, ProposedEntry, RequestStatus},
    location::Location,
    memo_key::MemoKey,
    outbox::Delivery,
    overrides::{OverrideChange, OverrideKind, OverrideRefusal, Terms},
    page::{Page, Span},
    postgres::PostgresUrl,
    principal::{KeyRole, Principal, PrincipalId},
    receivers::Receiver,
    row::{Row, damaged},
    secret::{Secret, random_hex},
    session::{Asked, Session},
    sql::{Insert, Lookup, Sql},
    uploads::{ListChange, ListRefusal, ListTerms},
    value::Value,
};
use self::{migrations::Allowed, pool::ConnectionPool};
use crate::support::ledger_clock::LedgerClock;

/// For a connection, and again for each statement.
pub(crate) const TIMEOUT: Duration = Duration::from_secs(5);

// The sizes of the pools. Operators size PostgreSQL and PgBouncer by their sum.
const READERS: usize = 4;
const POSTGRES_WRITERS: usize = 4;
const FOLLOWERS: usize = 3;

/// Which of the two databases a store is in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Backend {
    Sqlite,
    Postgres,
}

/// The connections to one database. A clone shares them.
#[derive(Clone)]
pub(crate) struct Store {
    location: Arc<Location>,
    backend: Backend,
    /// Apart from the writers, so that searches never keep a payment waiting for a connection.
    readers: ConnectionPool,
    writers: ConnectionPool,
    /// Brings the operator's blocks, freezes and revocations, which no search may hold up.
    follower: ConnectionPool,
    clock: Arc<LedgerClock>,
    _hold: Arc<Option<File>>,
}

impl Store {
    /// Creates and migrates it as needed.
    pub(crate) async fn open(location: Location) -> anyhow::Result<Self> {
        Self::open_as(location, Allowed::Create).await
    }

    /// Under a mistyped name, a new and empty store would pass for the real one.
    pub(crate) async fn open_existing(location: Location) -> anyhow::Result<Self> {
        Self::open_as(location, Allowed::Migrate).await
    }

    /// For a store that nobody has named. A migration would stop an older guard that uses it.
    pub(crate) async fn open_current(location: Location) -> anyhow::Result<Self> {
        Self::open_as(location, Allowed::Nothing).await
    }

    async fn open_as(location: Location, may: Allowed) -> anyhow::Result<Self> {
        if may != Allowed::Create {
            location.ensure_exists()?;
        }
        Self::connect(&location, may).await.with_context(|| format!("cannot open {location}"))
    }

    async fn connect(location: &Location, may: Allowed) -> anyhow::Result<Self> {
        // A restore may have the lock already.
        let hold = if may == Allowed::Restore { None } else { location.hold()? };
        let connector = location.prepare(may)?;
        // SQLite takes one writer at a time, and a pool's queue is fairer than its lock.
        let (backend, writers) = match location {
            Location::Sqlite(_) => (Backend::Sqlite, 1),
            Location::Postgres(_) => (Backend::Postgres, POSTGRES_WRITERS),
        };
        let pool = |size| ConnectionPool::builder(connector.clone()).max_size(size).build();
        let store = Self {
            location: Arc::new(location.clone()),
            backend,
            readers: pool(READERS)?,
            writers: pool(writers)?,
            follower: pool(FOLLOWERS)?,
            clock: Arc::default(),
            _hold: Arc::new(hold),
        };
        store.migrate(may).await?;
        Ok(store)
    }

    /// Without it, no time is confirmed.
    pub(crate) fn with_clock(self, clock: Arc<LedgerClock>) -> Self {
        Self { clock, ..self }
    }

    /// The only time by which old rows may be deleted, since the machine's clock can be ahead.
    pub(crate) fn confirmed_time(&self) -> Timestamp {
        self.clock.confirmed(Timestamp::now())
    }

    pub(crate) fn confirms(&self, now: Timestamp) -> bool {
        self.clock.agrees_with(now)
    }

    /// Folds SQLite's log into its file, so that the file alone is a whole copy.
    pub(crate) async fn close(&self) {
        if self.backend == Backend::Sqlite
            && let Ok(mut session) = Session::open(&self.writers, self.backend).await
        {
            // If it fails, the log stays beside the file, and nothing is lost.
            session.script("PRAGMA wal_checkpoint(TRUNCATE)").await.ok();
        }
        for pool in [&self.readers, &self.follower, &self.writers] {
            pool.retain(|_, _| false);
        }
    }

    /// Keeps the text behind a record's `policy_version`.
    pub(crate) async fn keep_policy(&self, version: &str, source: &str) -> Result<()> {
        let insert =
            Sql::new("INSERT INTO policies (version, source) VALUES (?, ?) ON CONFLICT DO NOTHING");
        self.change(insert.bind(version).bind(source)).await.map(drop)
    }

    /// Each guard keeps its policy when it starts.
    pub(crate) async fn has_served(&self) -> Result<bool> {
        Ok(self.read().await?.number(Sql::new("SELECT COUNT(*) FROM policies")).await? > 0)
    }

    pub(crate) async fn policy(&self, version: &str) -> Result<Option<String>> {
        let select = Sql::new("SELECT source FROM policies WHERE version = ?").bind(version);
        Ok(self.read().await?.all(select, |row| row.get("source")).await?.pop())
    }

    pub(crate) async fn read(&self) -> Result<Session> {
        Session::open(&self.readers, self.backend).await
    }

    pub(crate) async fn follow(&self) -> Result<Session> {
        Session::open(&self.follower, self.backend).await
    }

    /// For an insert that counts rows first, which must not run twice at once. Says whether it
    /// added one.
    async fn insert_alone(&self, lock: i64, insert: Sql) -> Result<bool> {
        let mut session = self.write().await?;
        session.lock(vec![lock]);
        let added = session.run(insert).await?;
        session.commit().await?;
        Ok(added == 1)
    }

    /// Begins a transaction.
    pub(crate) async fn write(&self) -> Result<Session> {
        Ok(Session::open(&self.writers, self.backend).await?.begin())
    }

    /// One statement in a transaction of its own. Gives the number of rows that it changed.
    pub(crate) async fn change(&self, statement: Sql) -> Result<u64> {
        let mut session = self.write().await?;
        let changed = session.run(statement).await?;
        session.commit().await?;
        Ok(changed)
    }
}

impl fmt::Display for Store {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.location.fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_manual_gives_the_number_of_connections() {
        let sentence =
            format!("keeps up to {} connections", READERS + POSTGRES_WRITERS + FOLLOWERS);
        assert!(include_str!("../../docs/store.md").contains(&sentence), "{sentence}");
    }
}
