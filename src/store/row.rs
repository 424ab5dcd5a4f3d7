//! A row of a result.

use std::{str::FromStr, sync::Arc};

use serde::de::DeserializeOwned;

use super::{
    Result, StoreError,
    value::{FromValue, Value},
};

/// One row of a result, read by column name.
pub(crate) struct Row {
    pub(super) columns: Arc<[String]>,
    pub(super) values: Vec<Value>,
}

impl Row {
    pub(crate) fn get<T: FromValue>(&self, column: &str) -> Result<T> {
        let found = self.columns.iter().zip(&self.values).find(|(name, _)| *name == column);
        found.and_then(|(_, value)| T::from_value(value)).ok_or_else(|| damaged(column))
    }

    pub(crate) fn parse<T: FromStr>(&self, column: &str) -> Result<T> {
        self.get::<String>(column)?.parse().map_err(|_| damaged(column))
    }

    pub(crate) fn parse_unless_null<T: FromStr>(&self, column: &str) -> Result<Option<T>> {
        self.get::<Option<String>>(column)?.map(|_| self.parse(column)).transpose()
    }

    pub(crate) fn parse_unless_empty<T: FromStr>(&self, column: &str) -> Result<Option<T>> {
        (!self.get::<String>(column)?.is_empty()).then(|| self.parse(column)).transpose()
    }

    pub(crate) fn json<T: DeserializeOwned>(&self, column: &str) -> Result<T> {
        Ok(serde_json::from_str(self.get::<Option<String>>(column)?.as_deref().unwrap_or("null"))?)
    }

    pub(crate) fn first<T: FromValue>(&self) -> Result<T> {
        self.get(self.columns.first().map_or("", String::as_str))
    }
}

pub(crate) fn damaged(column: &str) -> StoreError {
    StoreError::Damaged(format!("a value in the column {column} is damaged"))
}
