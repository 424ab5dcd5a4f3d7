//! A connection to PostgreSQL. It prepares no statement and changes no setting beyond the end of a
//! transaction, so a pooler such as PgBouncer may give each transaction to another server process.

mod password_file;
mod settings;
mod tls;
mod url;
mod verifier;

use std::{fmt::Write, pin::pin, sync::Arc};

use futures_util::{TryStreamExt, future::try_join_all};
use tokio_postgres::{
    Client,
    error::SqlState,
    types::{ToSql, Type},
};
use tokio_util::task::AbortOnDropHandle;

pub(super) use self::settings::PostgresSettings;
pub(crate) use self::url::PostgresUrl;
use super::{
    Result, StoreError,
    row::Row,
    sql::{Insert, Lookup, Reply, Sql, Statement},
    value::Value,
};
use crate::support::net::root_cause;

/// A statement's value, with its type.
type Parameter<'a> = (Box<dyn ToSql + Send + Sync + 'a>, Type);

/// Dropping it closes the socket, even if the server has stopped answering.
pub(super) struct Connection {
    client: Client,
    _socket: AbortOnDropHandle<std::result::Result<(), tokio_postgres::Error>>,
}

impl Connection {
    pub(super) async fn open(PostgresSettings { config, tls }: &PostgresSettings) -> Result<Self> {
        let (client, socket) = config.connect(tls.clone()).await?;
        Ok(Self { client, _socket: AbortOnDropHandle::new(tokio::spawn(socket)) })
    }

    pub(super) fn is_closed(&self) -> bool {
        self.client.is_closed()
    }

    pub(super) async fn ping(&self) -> Result<()> {
        Ok(self.client.batch_execute("").await?)
    }

    /// All of them share one round trip, since each is sent when its future is first polled.
    pub(super) async fn run(&self, statements: Vec<Statement>) -> Result<Vec<Reply>> {
        try_join_all(statements.iter().map(|statement| self.run_one(statement))).await
    }

    async fn run_one(&self, statement: &Statement) -> Result<Reply> {
        let (text, parameters) = match statement {
            Statement::Script(text) => {
                return Ok(self.client.batch_execute(text).await.map(|()| Reply::default())?);
            }
            Statement::Sql(Sql { text, values }) => {
                (numbered(text), values.iter().map(parameter).collect())
            }
            Statement::Insert(Insert { table, columns, on_conflict, values }) => {
                let names = columns.join(",");
                let rows = rows(columns.len());
                let text =
                    format!("INSERT INTO {table} ({names}) SELECT * FROM {rows} {on_conflict}");
                (text, by_column(values, columns.len())?)
            }
            Statement::Lookup(Lookup { text, width, values }) => {
                (for_each_row(text, *width), by_column(values, *width)?)
            }
        };
        let mut found = pin!(self.client.query_typed_raw(&text, parameters).await?);
        let mut rows = Vec::new();
        let mut names = None;
        while let Some(row) = found.try_next().await? {
            let named = || row.columns().iter().map(|column| column.name().to_owned()).collect();
            let columns = Arc::clone(names.get_or_insert_with(named));
            rows.push(Row { columns, values: values(&row)? });
        }
        Ok(Reply { rows, changed: found.rows_affected().unwrap_or(0) })
    }
}

fn numbered(text: &str) -> String {
    let mut parts = text.split('?');
    let first = parts.next().unwrap_or_default().to_owned();
    (1..).zip(parts).fold(first, |mut text, (number, part)| {
        write!(text, "${number}{part}").ok();
        text
    })
}

fn parameter(value: &Value) -> Parameter<'_> {
    match value {
        Value::Number(number) => (Box::new(*number), Type::INT8),
        Value::Text(text) => (Box::new(text.as_deref()), Type::TEXT),
        Value::Bytes(bytes) => (Box::new(bytes.as_deref()), Type::BYTEA),
    }
}

/// The rows whose columns are the arrays of `by_column`.
fn rows(width: usize) -> String {
    numbered(&format!("unnest({})", vec!["?"; width].join(",")))
}

fn for_each_row(select: &str, width: usize) -> String {
    let names = Vec::from_iter((1..=width).map(|number| format!("value_{number}"))).join(",");
    let rows = rows(width);
    let select = select.replace('?', "sought.value_");
    // `OFFSET` keeps it a look-up in an index for each row, whatever the planner's statistics say.
    format!("SELECT found.* FROM {rows} AS sought ({names}), LATERAL ({select} OFFSET 0) AS found")
}

/// One array for each column.
fn by_column(values: &[Value], width: usize) -> Result<Vec<Parameter<'_>>> {
    let array = |place| {
        let mut numbers = Vec::new();
        let mut texts = Vec::new();
        let mut blobs = Vec::new();
        for value in values.iter().skip(place).step_by(width) {
            match value {
                Value::Number(number) => numbers.push(*number),
                Value::Text(text) => texts.push(text.as_deref()),
                Value::Bytes(bytes) => blobs.push(bytes.as_deref()),
            }
        }
        Result::<Parameter<'_>>::Ok(match [numbers.len(), texts.len(), blobs.len()] {
            [_, 0, 0] => (Box::new(numbers), Type::INT8_ARRAY),
            [0, _, 0] => (Box::new(texts), Type::TEXT_ARRAY),
            [0, 0, _] => (Box::new(blobs), Type::BYTEA_ARRAY),
            _ => return Err(StoreError::Damaged("a column has mixed types".into())),
        })
    };
    (0..width).map(array).collect()
}

fn values(row: &tokio_postgres::Row) -> Result<Vec<Value>> {
    let value = |(place, column): (usize, &tokio_postgres::Column)| match *column.type_() {
        Type::TEXT => row.try_get(place).map(Value::Text),
        Type::BYTEA => row.try_get::<_, Option<&[u8]>>(place).map(Value::from),
        _ => row.try_get(place).map(Value::Number),
    };
    let values = row.columns().iter().enumerate().map(value);
    values.map(|value| value.map_err(|error| StoreError::Damaged(root_cause(&error)))).collect()
}

impl From<tokio_postgres::Error> for StoreError {
    fn from(error: tokio_postgres::Error) -> Self {
        let Some(refusal) = error.as_db_error() else {
            return Self::Unavailable(root_cause(&error));
        };
        // Without the detail, which can quote a row.
        let message = refusal.message().to_owned();
        // The classes for a value that no column takes, a broken constraint and a trigger's refusal.
        let is_of_the_data =
            ["22", "23", "P0"].iter().any(|class| refusal.code().code().starts_with(class));
        let corrupted = [SqlState::DATA_CORRUPTED, SqlState::INDEX_CORRUPTED];
        if is_of_the_data || corrupted.contains(refusal.code()) {
            Self::Damaged(message)
        } else {
            Self::Unavailable(message)
        }
    }
}
