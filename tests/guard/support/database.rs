//! A connection to a store, behind the guard's back.

use std::path::Path;

use tokio::task::spawn_blocking;
use tokio_postgres::{NoTls, SimpleQueryMessage};

/// It keeps any lock that it takes until it is dropped.
pub(crate) enum Database {
    Sqlite(std::sync::Arc<std::sync::Mutex<rusqlite::Connection>>),
    Postgres(tokio_postgres::Client),
}

impl Database {
    pub(crate) fn sqlite(data_dir: &Path) -> Self {
        let mut connection =
            rusqlite::Connection::open(data_dir.join("horizon-guard.sqlite")).unwrap();
        // A busy guard frees the lock only for moments, which the usual backing off would miss.
        let try_again = |_| {
            std::thread::sleep(std::time::Duration::from_micros(200));
            true
        };
        connection.busy_handler(Some(try_again)).unwrap();
        Self::Sqlite(std::sync::Arc::new(connection.into()))
    }

    pub(crate) async fn postgres(url: &str) -> Result<Self, tokio_postgres::Error> {
        let (client, socket) = tokio_postgres::connect(url, NoTls).await?;
        tokio::spawn(socket);
        Ok(Self::Postgres(client))
    }

    pub(crate) async fn run(&self, script: &str) {
        self.try_run(script).await.unwrap();
    }

    pub(crate) async fn try_run(&self, script: &str) -> Result<(), String> {
        match self {
            Self::Sqlite(connection) => {
                let (connection, script) = (connection.clone(), script.to_owned());
                let run = move || connection.lock().unwrap().execute_batch(&script);
                spawn_blocking(run).await.unwrap().map_err(|error| error.to_string())
            }
            Self::Postgres(client) => {
                client.batch_execute(script).await.map_err(|error| format!("{error:?}"))
            }
        }
    }

    /// Each value as PostgreSQL would print it.
    pub(crate) async fn rows(&self, query: &str) -> Vec<Vec<Option<String>>> {
        use rusqlite::types::Value;
        match self {
            Self::Sqlite(connection) => {
                let connection = connection.lock().unwrap();
                let mut statement = connection.prepare(query).unwrap();
                let places = 0..statement.column_count();
                let text = |value| match value {
                    Value::Null => None,
                    Value::Integer(number) => Some(number.to_string()),
                    Value::Real(number) => Some(number.to_string()),
                    Value::Text(text) => Some(text),
                    Value::Blob(bytes) => Some(format!("\\x{}", hex::encode(bytes))),
                };
                let rows = statement
                    .query_map([], |row| places.clone().map(|at| row.get(at).map(text)).collect());
                rows.unwrap().map(Result::unwrap).collect()
            }
            Self::Postgres(client) => {
                let row = |message| match message {
                    SimpleQueryMessage::Row(row) => {
                        Some((0..row.len()).map(|at| row.get(at).map(str::to_owned)).collect())
                    }
                    _ => None,
                };
                client.simple_query(query).await.unwrap().into_iter().filter_map(row).collect()
            }
        }
    }

    pub(crate) async fn number(&self, query: &str) -> i64 {
        self.rows(query).await[0][0].as_ref().map_or(0, |number| number.parse().unwrap())
    }
}
