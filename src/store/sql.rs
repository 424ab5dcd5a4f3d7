//! Statements. Only static text becomes SQL, so no value can.

use super::{row::Row, value::Value};

/// Written with `?` for each value.
#[derive(Default)]
pub(crate) struct Sql {
    pub(super) text: String,
    pub(super) values: Vec<Value>,
}

/// Whole rows for one table. The statement's text is the same however many there are.
pub(crate) struct Insert {
    pub(super) table: &'static str,
    pub(super) columns: Vec<String>,
    pub(super) on_conflict: &'static str,
    /// One row after another.
    pub(super) values: Vec<Value>,
}

/// One query, run for each of many rows of values. Its text is the same however many there are.
pub(crate) struct Lookup {
    /// Written with `?1`, `?2` and so on for the values of a row.
    pub(super) text: String,
    /// The number of values in a row.
    pub(super) width: usize,
    /// One row after another.
    pub(super) values: Vec<Value>,
}

/// What a connection can be asked to run.
pub(super) enum Statement {
    /// The program's own text, which has no values and may be several statements.
    Script(String),
    Sql(Sql),
    Insert(Insert),
    Lookup(Lookup),
}

/// The result of a statement.
#[derive(Default)]
pub(super) struct Reply {
    pub(super) rows: Vec<Row>,
    /// The number of rows that an insert, update or delete changed.
    pub(super) changed: u64,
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

    pub(crate) fn append(mut self, other: Self) -> Self {
        self.text.push_str(&other.text);
        self.values.extend(other.values);
        self
    }

    /// The values, with commas between them. There must be at least one.
    pub(crate) fn list(values: impl IntoIterator<Item = impl Into<Value>>) -> Self {
        Self::default().join(",", values, |sql, value| sql.push("?").bind(value))
    }

    /// Adds `IN (…)` with a `list`.
    pub(crate) fn among(self, values: impl IntoIterator<Item = impl Into<Value>>) -> Self {
        self.push("IN (").append(Self::list(values)).push(")")
    }
}

impl Insert {
    pub(crate) fn new<const WIDTH: usize>(
        table: &'static str,
        columns: [&'static str; WIDTH],
        rows: impl IntoIterator<Item = [Value; WIDTH]>,
    ) -> Self {
        let values = Vec::from_iter(rows).into_flattened();
        Self { table, columns: columns.map(String::from).into(), on_conflict: "", values }
    }

    /// Leaves out any row whose key the table already has.
    pub(crate) fn unless_present(self) -> Self {
        self.or("ON CONFLICT DO NOTHING")
    }

    /// No two of its own rows may have the same key.
    pub(crate) fn or(self, on_conflict: &'static str) -> Self {
        Self { on_conflict, ..self }
    }
}

impl Lookup {
    /// `select` has no values of its own.
    pub(crate) fn new<const WIDTH: usize>(
        select: Sql,
        rows: impl IntoIterator<Item = [Value; WIDTH]>,
    ) -> Self {
        Self { text: select.text, width: WIDTH, values: Vec::from_iter(rows).into_flattened() }
    }
}
