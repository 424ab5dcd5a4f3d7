//! Connections to either database, and a pool of them.

use std::{path::PathBuf, sync::Arc, time::Duration};

use deadpool::managed::{self, Manager, Metrics, RecycleError, RecycleResult};

use super::{
    Result, StoreError, postgres,
    sql::{Reply, Statement},
    sqlite,
};

/// After this long without use, a connection may have been dropped by something on the way.
const IDLE: Duration = Duration::from_secs(1);

/// Hands out connections in the order in which they were asked for.
pub(super) type ConnectionPool = managed::Pool<Connector>;

/// What opens connections.
#[derive(Clone)]
pub(super) enum Connector {
    Sqlite(PathBuf),
    Postgres(Arc<postgres::PostgresSettings>),
}

/// A connection to one of the two databases.
pub(super) enum Connection {
    Sqlite(sqlite::Connection),
    Postgres(postgres::Connection),
}

impl Connection {
    pub(super) async fn run(&self, statements: Vec<Statement>) -> Result<Vec<Reply>> {
        match self {
            Self::Sqlite(connection) => connection.run(statements).await,
            Self::Postgres(connection) => connection.run(statements).await,
        }
    }
}

impl Manager for Connector {
    type Type = Connection;
    type Error = StoreError;

    async fn create(&self) -> Result<Connection> {
        Ok(match self {
            Self::Sqlite(path) => Connection::Sqlite(sqlite::Connection::open(path.clone()).await?),
            Self::Postgres(to) => Connection::Postgres(postgres::Connection::open(to).await?),
        })
    }

    async fn recycle(&self, idle: &mut Connection, metrics: &Metrics) -> RecycleResult<StoreError> {
        match idle {
            Connection::Postgres(idle) if idle.is_closed() || metrics.last_used() > IDLE => {
                idle.ping().await.map_err(RecycleError::Backend)
            }
            Connection::Postgres(_) | Connection::Sqlite(_) => Ok(()),
        }
    }
}
