//! One borrowed connection, with a deadline on every statement.
//!
//! A statement whose result nobody needs is queued, and is sent with the next one that has a
//! result. Several questions can be asked before any answer is awaited. So a transaction costs a
//! round trip only where it must wait for an answer.

use std::{mem, time::Duration};

use deadpool::managed::{Object, PoolError};
use tokio::time::timeout;

use super::{
    Backend, Result, StoreError, TIMEOUT,
    pool::{ConnectionPool, Connector},
    row::Row,
    sql::{Insert, Lookup, Reply, Sql, Statement},
};

const LONG_TIMEOUT: Duration = Duration::from_hours(1);

/// A replica that freezes must not keep its locks, and a commit must mean the disk.
const POSTGRES_BEGIN: &str = "BEGIN ISOLATION LEVEL READ COMMITTED; \
    SET LOCAL idle_in_transaction_session_timeout = '10s'; \
    SELECT set_config('synchronous_commit', 'on', true) \
    WHERE current_setting('synchronous_commit') = 'off'";

/// Dropped in a transaction or after a failure, it closes its connection. That rolls back, and
/// keeps a connection to a vanished server out of the pool.
pub(crate) struct Session {
    pub(super) backend: Backend,
    connection: Option<Object<Connector>>,
    queue: Vec<Statement>,
    /// To the statements that were sent, in order. Each is emptied when it is taken.
    replies: Vec<Reply>,
    patience: Duration,
    in_transaction: bool,
    in_statement: bool,
}

/// The place of a statement whose result is wanted later. `None` if there was nothing to ask.
#[must_use]
pub(crate) struct Asked(Option<usize>);

impl Asked {
    pub(crate) const NOTHING: Self = Self(None);
}

impl Session {
    pub(super) async fn open(pool: &ConnectionPool, backend: Backend) -> Result<Self> {
        let connection = match timeout(TIMEOUT, pool.get()).await {
            Ok(Ok(connection)) => Ok(connection),
            Ok(Err(PoolError::Backend(error))) => Err(error),
            _ => Err(StoreError::Unavailable(format!("no connection within {TIMEOUT:?}"))),
        };
        Ok(Self {
            backend,
            connection: Some(connection?),
            queue: Vec::new(),
            replies: Vec::new(),
            patience: TIMEOUT,
            in_transaction: false,
            in_statement: false,
        })
    }

    /// For work that grows with the data.
    pub(crate) fn patient(mut self) -> Self {
        self.patience = LONG_TIMEOUT;
        if self.in_transaction {
            self.limit_statements();
        }
        self
    }

    pub(super) fn begin(mut self) -> Self {
        self.in_transaction = true;
        self.queue_script(match self.backend {
            Backend::Sqlite => "BEGIN IMMEDIATE",
            Backend::Postgres => POSTGRES_BEGIN,
        });
        self.limit_statements();
        self
    }

    pub(crate) async fn commit(mut self) -> Result<()> {
        self.script("COMMIT").await?;
        self.in_transaction = false;
        Ok(())
    }

    /// Shuts out other transactions that name one of `keys`. SQLite already has one writer.
    pub(crate) fn lock(&mut self, mut keys: Vec<i64>) {
        if self.backend == Backend::Postgres && !keys.is_empty() {
            // In one order for everyone, so that there is no deadlock.
            keys.sort_unstable();
            let locks = Sql::new("SELECT COUNT(pg_advisory_xact_lock(key)) FROM unnest(ARRAY[");
            self.queue(locks.append(Sql::list(keys)).push("]) AS key"));
        }
    }

    /// It is sent when any answer is awaited.
    pub(crate) fn ask(&mut self, sql: Sql) -> Asked {
        self.ask_for(Statement::Sql(sql))
    }

    /// As `ask`.
    pub(crate) fn look_up(&mut self, lookup: Lookup) -> Asked {
        if lookup.values.is_empty() {
            Asked::NOTHING
        } else {
            self.ask_for(Statement::Lookup(lookup))
        }
    }

    pub(crate) async fn answer(&mut self, asked: Asked) -> Result<Vec<Row>> {
        Ok(self.reply(asked).await?.rows)
    }

    /// The one value that was selected; 0 if there is none.
    pub(crate) async fn answer_number(&mut self, asked: Asked) -> Result<i64> {
        let value = self.answer(asked).await?.last().map(Row::first::<Option<i64>>);
        Ok(value.transpose()?.flatten().unwrap_or(0))
    }

    /// Only in a transaction. Its failure shows in the next statement that is awaited.
    pub(crate) fn queue(&mut self, sql: Sql) {
        self.queue.push(Statement::Sql(sql));
    }

    /// It is queued, as with `queue`.
    pub(crate) fn insert(&mut self, rows: Insert) {
        if !rows.values.is_empty() {
            self.queue.push(Statement::Insert(rows));
        }
    }

    /// `text` is the program's own, and has no values.
    pub(super) async fn script(&mut self, text: &str) -> Result<()> {
        self.send(Statement::Script(text.to_owned())).await.map(drop)
    }

    /// Gives the number of rows changed.
    pub(crate) async fn run(&mut self, sql: Sql) -> Result<u64> {
        Ok(self.send(Statement::Sql(sql)).await?.changed)
    }

    pub(crate) async fn rows(&mut self, sql: Sql) -> Result<Vec<Row>> {
        Ok(self.send(Statement::Sql(sql)).await?.rows)
    }

    pub(crate) async fn all<T>(&mut self, sql: Sql, read: fn(&Row) -> Result<T>) -> Result<Vec<T>> {
        self.rows(sql).await?.iter().map(read).collect()
    }

    /// As `answer_number`.
    pub(crate) async fn number(&mut self, sql: Sql) -> Result<i64> {
        let asked = self.ask(sql);
        self.answer_number(asked).await
    }

    fn queue_script(&mut self, text: impl Into<String>) {
        self.queue.push(Statement::Script(text.into()));
    }

    /// The server would otherwise go on with a statement that the guard has given up on. Compiling
    /// a statement to machine code would take longer than any of ours runs.
    fn limit_statements(&mut self) {
        if self.backend == Backend::Postgres {
            let limit = self.patience.as_secs() + 1;
            self.queue_script(format!(
                "SET LOCAL statement_timeout = '{limit}s'; SET LOCAL jit = off"
            ));
        }
    }

    /// Sends the queue, and then `statement`.
    pub(super) async fn send(&mut self, statement: Statement) -> Result<Reply> {
        let asked = self.ask_for(statement);
        self.reply(asked).await
    }

    fn ask_for(&mut self, statement: Statement) -> Asked {
        if self.is_wrapped() && self.queue.is_empty() {
            self.queue_script("BEGIN READ ONLY");
            self.limit_statements();
        }
        self.queue.push(statement);
        Asked(Some(self.replies.len() + self.queue.len() - 1))
    }

    async fn reply(&mut self, Asked(place): Asked) -> Result<Reply> {
        let Some(place) = place else { return Ok(Reply::default()) };
        if place >= self.replies.len() {
            if self.is_wrapped() {
                self.queue_script("COMMIT");
            }
            let late = || StoreError::Unavailable(format!("no answer within {:?}", self.patience));
            let connection = self.connection.as_ref().ok_or_else(late)?;
            self.in_statement = true;
            let running = timeout(self.patience, connection.run(mem::take(&mut self.queue)));
            self.replies.extend(running.await.map_err(|_| late())??);
            self.in_statement = false;
        }
        Ok(self.replies.get_mut(place).map(mem::take).unwrap_or_default())
    }

    /// The time limit lasts only as long as a transaction, so lone statements get one of their own.
    fn is_wrapped(&self) -> bool {
        self.backend == Backend::Postgres && !self.in_transaction
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        if self.in_transaction || self.in_statement {
            drop(self.connection.take().map(Object::take));
        }
    }
}
