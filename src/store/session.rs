//! One borrowed connection, with a deadline on every statement.

use std::time::Duration;

use sqlx::{Any, AnyConnection, AnyPool, AssertSqlSafe, Executor, Row as _, pool::PoolConnection};
use tokio::time::timeout;

use super::{
    Backend, Result, StoreError, TIMEOUT,
    sql::{Row, Sql},
};

const LONG_TIMEOUT: Duration = Duration::from_hours(1);

/// Dropped in a transaction or after a failure, it closes its connection. That rolls back, and
/// keeps a connection to a vanished server out of the pool.
pub(crate) struct Session {
    pub(super) backend: Backend,
    connection: Option<PoolConnection<Any>>,
    patience: Duration,
    in_transaction: bool,
    in_statement: bool,
}

impl Session {
    pub(super) async fn open(pool: &AnyPool, backend: Backend) -> Result<Self> {
        let connection = Some(pool.acquire().await?);
        Ok(Self {
            backend,
            connection,
            patience: TIMEOUT,
            in_transaction: false,
            in_statement: false,
        })
    }

    /// For work that grows with the data.
    pub(crate) async fn patient(mut self) -> Result<Self> {
        self.patience = LONG_TIMEOUT;
        if self.backend == Backend::Postgres {
            self.script("SET statement_timeout = 0").await?;
        }
        Ok(self)
    }

    pub(super) async fn begin(mut self) -> Result<Self> {
        self.in_transaction = true;
        self.script(match self.backend {
            Backend::Sqlite => "BEGIN IMMEDIATE",
            // A replica that freezes must not keep its locks, and a commit must mean the disk.
            Backend::Postgres => {
                "BEGIN ISOLATION LEVEL READ COMMITTED; \
                 SET LOCAL idle_in_transaction_session_timeout = '10s'; \
                 SELECT set_config('synchronous_commit', 'on', true) \
                 WHERE current_setting('synchronous_commit') = 'off'"
            }
        })
        .await?;
        Ok(self)
    }

    pub(crate) async fn commit(mut self) -> Result<()> {
        self.script("COMMIT").await?;
        self.in_transaction = false;
        Ok(())
    }

    /// Shuts out other transactions that name one of `keys`. SQLite already has one writer.
    pub(crate) async fn lock(&mut self, mut keys: Vec<i64>) -> Result<()> {
        if self.backend == Backend::Postgres && !keys.is_empty() {
            // In one order for everyone, so that there is no deadlock.
            keys.sort_unstable();
            let locks = Sql::new("SELECT COUNT(pg_advisory_xact_lock(column1)) FROM (VALUES");
            let locks = locks.join(",", keys, |sql, key| sql.push("(?)").bind(key));
            self.run(locks.push(") AS keys")).await?;
        }
        Ok(())
    }

    /// `text` is the program's own, and has no values.
    pub(super) async fn script(&mut self, text: &str) -> Result<()> {
        let (patience, script) = (self.patience, AssertSqlSafe(text.to_owned()));
        let outcome = timeout(patience, self.start()?.execute(sqlx::raw_sql(script))).await;
        self.finish(outcome.ok()).map(drop)
    }

    /// Gives the number of rows touched.
    pub(crate) async fn run(&mut self, sql: Sql) -> Result<u64> {
        let (patience, query) = (self.patience, sql.into_query(self.backend)?);
        let outcome = timeout(patience, self.start()?.execute(query)).await;
        Ok(self.finish(outcome.ok())?.rows_affected())
    }

    pub(crate) async fn all<T>(&mut self, sql: Sql, read: fn(&Row) -> Result<T>) -> Result<Vec<T>> {
        let (patience, query) = (self.patience, sql.into_query(self.backend)?);
        let outcome = timeout(patience, self.start()?.fetch_all(query)).await;
        self.finish(outcome.ok())?.into_iter().map(|row| read(&Row(row))).collect()
    }

    /// The one value that `sql` selects; 0 if there is none.
    pub(crate) async fn number(&mut self, sql: Sql) -> Result<i64> {
        let values = self.all(sql, |row| Ok(row.0.try_get::<Option<i64>, _>(0)?)).await?;
        Ok(values.into_iter().flatten().next().unwrap_or(0))
    }

    fn start(&mut self) -> Result<&mut AnyConnection> {
        self.in_statement = true;
        self.connection.as_deref_mut().ok_or_else(|| sqlx::Error::PoolClosed.into())
    }

    fn finish<T>(&mut self, outcome: Option<sqlx::Result<T>>) -> Result<T> {
        let late = || StoreError::Unavailable(format!("no answer within {:?}", self.patience));
        let value = outcome.ok_or_else(late)??;
        self.in_statement = false;
        Ok(value)
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        if self.in_transaction || self.in_statement || self.patience != TIMEOUT {
            drop(self.connection.take().map(PoolConnection::detach));
        }
    }
}
