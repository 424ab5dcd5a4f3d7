//! Statements and rows. Only static text becomes SQL, so no value can.

use std::{fmt::Write, str::FromStr};

use jiff::Timestamp;
use serde::de::DeserializeOwned;
use sqlx::{
    Any, Arguments, AssertSqlSafe, Row as _,
    any::{AnyArguments, AnyRow},
    query::Query,
};

use super::{Backend, Id, Result, StoreError};

/// Written with `?` for each value.
#[derive(Default)]
pub(crate) struct Sql {
    text: String,
    values: Vec<Value>,
}

/// The two types of column that the schema has.
pub(crate) enum Value {
    Number(Option<i64>),
    Text(Option<String>),
}

impl Sql {
    pub(crate) fn new(text: &'static str) -> Self {
        Self::default().push(text)
    }

    pub(crate) fn push(mut self, text: &'static str) -> Self {
        self.text.push_str(text);
        self.text.push(' ');
        self
    }

    pub(crate) fn bind(mut self, value: impl Into<Value>) -> Self {
        self.values.push(value.into());
        self
    }

    /// Adds `text` and its one value, if there is a value.
    pub(crate) fn maybe(self, text: &'static str, value: Option<impl Into<Value>>) -> Self {
        match value {
            Some(value) => self.push(text).bind(value),
            None => self,
        }
    }

    pub(crate) fn join<T>(
        self,
        separator: &'static str,
        items: impl IntoIterator<Item = T>,
        write: impl Fn(Self, T) -> Self,
    ) -> Self {
        let separators = [""].into_iter().chain(std::iter::repeat(separator));
        separators.zip(items).fold(self, |sql, (separator, item)| write(sql.push(separator), item))
    }

    pub(super) fn into_query(self, backend: Backend) -> Result<Query<'static, Any, AnyArguments>> {
        let mut arguments = AnyArguments::default();
        for value in self.values {
            match value {
                Value::Number(number) => arguments.add(number),
                Value::Text(text) => arguments.add(text),
            }
            .map_err(|error| StoreError::Unavailable(error.to_string()))?;
        }
        let text = match backend {
            Backend::Sqlite => self.text,
            Backend::Postgres => numbered(&self.text),
        };
        Ok(sqlx::query_with(AssertSqlSafe(text), arguments))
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

macro_rules! values {
    ($($kind:ident($type:ty) = $convert:expr;)*) => {$(
        impl From<$type> for Value {
            fn from(value: $type) -> Self {
                Some(value).into()
            }
        }

        impl From<Option<$type>> for Value {
            fn from(value: Option<$type>) -> Self {
                Self::$kind(value.map($convert))
            }
        }
    )*};
}

values! {
    Number(i64) = i64::from;
    Number(u16) = i64::from;
    Number(bool) = i64::from;
    Number(usize) = |size| i64::try_from(size).unwrap_or(i64::MAX);
    Number(Id) = |id| id.0;
    Number(Timestamp) = |time| time.as_microsecond();
    Text(String) = String::from;
    Text(&str) = String::from;
}

/// One row of a result, read by column name.
pub(crate) struct Row(pub(super) AnyRow);

impl Row {
    pub(crate) fn get<T>(&self, column: &str) -> Result<T>
    where
        T: for<'r> sqlx::Decode<'r, Any> + sqlx::Type<Any>,
    {
        Ok(self.0.try_get(column)?)
    }

    pub(crate) fn parse<T: FromStr>(&self, column: &str) -> Result<T> {
        self.get::<String>(column)?.parse().map_err(|_| damaged(column))
    }

    pub(crate) fn json<T: DeserializeOwned>(&self, column: &str) -> Result<T> {
        Ok(serde_json::from_str(self.get::<Option<String>>(column)?.as_deref().unwrap_or("null"))?)
    }

    pub(crate) fn flag(&self, column: &str) -> Result<bool> {
        Ok(self.get::<i64>(column)? != 0)
    }

    pub(crate) fn time(&self, column: &str) -> Result<Timestamp> {
        self.maybe_time(column)?.ok_or_else(|| damaged(column))
    }

    pub(crate) fn maybe_time(&self, column: &str) -> Result<Option<Timestamp>> {
        let time = self.get::<Option<i64>>(column)?.map(Timestamp::from_microsecond);
        time.transpose().map_err(|_| damaged(column))
    }
}

fn damaged(column: &str) -> StoreError {
    StoreError::Damaged(format!("a value in the column {column} is damaged"))
}
