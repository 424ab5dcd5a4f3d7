//! A connection to SQLite, whose work runs on a thread that may block.

use std::{
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
};

use memchr::memmem;
use rusqlite::{
    ErrorCode, InterruptHandle, OpenFlags, ToSql,
    functions::{Context, FunctionFlags},
    params_from_iter,
    types::{Assign, ValueRef},
};

use super::{
    Result, StoreError, TIMEOUT,
    row::{Row, damaged},
    sql::{Insert, Lookup, Reply, Sql, Statement},
    value::Value,
};
use crate::support::sync::{compute, lock};

/// FULL syncs each commit. A cache that is larger than the default makes commits slower.
const SETUP: &str = "PRAGMA synchronous = FULL";
const CACHED_STATEMENTS: usize = 64;

/// Dropping it stops a statement that is still running.
pub(super) struct Connection {
    shared: Arc<Mutex<rusqlite::Connection>>,
    interrupt: InterruptHandle,
}

impl Connection {
    pub(super) async fn open(path: PathBuf) -> Result<Self> {
        let connection = compute(move || open(&path)).await?;
        let interrupt = connection.get_interrupt_handle();
        Ok(Self { shared: Arc::new(Mutex::new(connection)), interrupt })
    }

    /// All of them share one hand-over between threads. It stops at the first failure.
    pub(super) async fn run(&self, statements: Vec<Statement>) -> Result<Vec<Reply>> {
        let shared = Arc::clone(&self.shared);
        compute(move || {
            let connection = lock(&shared);
            statements.iter().map(|statement| run(&connection, statement)).collect()
        })
        .await
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        // Only if another thread is at work, since it would also stop the checkpoint at closing.
        if Arc::strong_count(&self.shared) > 1 {
            self.interrupt.interrupt();
        }
    }
}

/// The file must exist.
pub(super) fn open(path: &Path) -> Result<rusqlite::Connection> {
    let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let connection = rusqlite::Connection::open_with_flags(path, flags)?;
    connection.busy_timeout(TIMEOUT)?;
    connection.set_prepared_statement_cache_capacity(CACHED_STATEMENTS);
    connection.execute_batch(SETUP)?;
    connection.create_scalar_function("has_bytes", 2, FunctionFlags::SQLITE_UTF8, has_bytes)?;
    Ok(connection)
}

/// SQLite's own `instr` compares at one byte after another. A migration gives PostgreSQL this too.
fn has_bytes(call: &mut Context<'_>) -> rusqlite::Result<bool> {
    Ok(memmem::find(call.get_raw(0).as_blob()?, call.get_raw(1).as_blob()?).is_some())
}

fn run(connection: &rusqlite::Connection, statement: &Statement) -> Result<Reply> {
    let rows = match statement {
        Statement::Script(text) => connection.execute_batch(text).map(|()| Vec::new())?,
        Statement::Insert(rows) => insert(connection, rows).map(|()| Vec::new())?,
        Statement::Sql(Sql { text, values }) => query(connection, text, [values.as_slice()])?,
        Statement::Lookup(Lookup { text, width, values }) => {
            query(connection, text, values.chunks(*width))?
        }
    };
    Ok(Reply { rows, changed: connection.changes() })
}

fn insert(connection: &rusqlite::Connection, insert: &Insert) -> rusqlite::Result<()> {
    let Insert { table, columns, on_conflict, values } = insert;
    let names = columns.join(",");
    let places = vec!["?"; columns.len()].join(",");
    let text = format!("INSERT INTO {table} ({names}) VALUES ({places}) {on_conflict}");
    let mut prepared = connection.prepare_cached(&text)?;
    values
        .chunks(columns.len())
        .try_for_each(|row| prepared.execute(params_from_iter(row)).map(drop))
}

/// Runs it once for each set of values.
fn query<'a>(
    connection: &rusqlite::Connection,
    text: &str,
    runs: impl IntoIterator<Item = &'a [Value]>,
) -> Result<Vec<Row>> {
    let mut prepared = connection.prepare_cached(text)?;
    let columns: Arc<[String]> = prepared.column_names().map(String::from).collect();
    let mut found = Vec::new();
    for values in runs {
        let mut rows = prepared.query(params_from_iter(values))?;
        while let Some(row) = rows.next()? {
            let value = |(place, name): (usize, &String)| {
                Ok(read(row, place, name)?.unwrap_or(Value::Number(None)))
            };
            let values = columns.iter().enumerate().map(value).collect::<Result<_>>()?;
            found.push(Row { columns: Arc::clone(&columns), values });
        }
    }
    Ok(found)
}

/// `None` is a null, which has no type in SQLite.
pub(super) fn read(row: &rusqlite::Row<'_>, place: usize, name: &str) -> Result<Option<Value>> {
    Ok(Some(match row.get_ref(place)? {
        ValueRef::Null => return Ok(None),
        ValueRef::Integer(number) => number.into(),
        ValueRef::Text(text) => str::from_utf8(text).map_err(|_| damaged(name))?.into(),
        ValueRef::Blob(bytes) => bytes.into(),
        ValueRef::Real(_) => return Err(damaged(name)),
    }))
}

impl ToSql for Value {
    fn to_sql(&self, place: Assign<'_>) -> rusqlite::Result<()> {
        match self {
            Self::Number(number) => number.to_sql(place),
            Self::Text(text) => text.to_sql(place),
            Self::Bytes(bytes) => bytes.as_deref().to_sql(place),
        }
    }
}

impl From<rusqlite::Error> for StoreError {
    fn from(error: rusqlite::Error) -> Self {
        match error.sqlite_error_code() {
            Some(
                ErrorCode::DatabaseCorrupt
                | ErrorCode::NotADatabase
                | ErrorCode::ConstraintViolation
                | ErrorCode::TooBig,
            ) => Self::Damaged(error.to_string()),
            _ => Self::Unavailable(error.to_string()),
        }
    }
}
