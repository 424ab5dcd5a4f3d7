//! A file that is read for its addresses alone. It may have any of the formats of a list.

use std::{fmt, path::PathBuf};

use anyhow::ensure;

use super::{config::split_column, files::Kind, raw::Raw};
use crate::transaction::Address;

/// A path, and perhaps the heading of the one column to read.
#[derive(Debug, Clone)]
pub(crate) struct AddressFile {
    pub(crate) path: PathBuf,
    column: Option<String>,
}

impl AddressFile {
    /// From `FILE` or `FILE#COLUMN`.
    pub(crate) fn new(text: &str) -> Self {
        let (path, column) = split_column(text);
        Self { path: path.into(), column }
    }

    /// Those on Stellar. It blocks, and logs what it passes over.
    pub(crate) fn read(&self) -> anyhow::Result<Vec<Address>> {
        let column = self.column.clone();
        let kind = Kind::List { tags: Default::default(), column, is_lenient: false };
        let parsed = Raw::read(&self.path)?.parse(&kind)?;
        parsed.report.log(self);
        ensure!(!parsed.index.entries().is_empty(), "it has no Stellar address");
        Ok(parsed.index.entries().iter().map(|entry| entry.address).collect())
    }
}

impl fmt::Display for AddressFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.path.display().fmt(f)?;
        self.column.iter().try_for_each(|column| write!(f, "#{column}"))
    }
}
