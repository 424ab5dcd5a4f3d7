//! A file that is read for its addresses alone. It may have any of the formats of a list.

use std::{fmt, path::PathBuf};

use anyhow::ensure;

use super::{config::split_column, raw::Raw};
use crate::{
    lists::{Flaw, Parsed, Purpose, Reading},
    transaction::Address,
};

/// A path, and perhaps what is to be read of it.
#[derive(Debug, Clone)]
pub(crate) struct AddressFile {
    pub(crate) path: PathBuf,
    choice: Option<String>,
}

impl AddressFile {
    /// From `FILE` or `FILE#COLUMN`.
    pub(crate) fn new(text: &str) -> Self {
        let (path, choice) = split_column(text);
        Self { path: path.into(), choice }
    }

    /// Those on Stellar, and its first flawed line. It blocks, and logs what it passes over.
    pub(crate) fn read(&self) -> anyhow::Result<(Vec<Address>, Option<Flaw>)> {
        let choice = self.choice.as_deref().map(str::parse).transpose()?.unwrap_or_default();
        let reading = Reading { purpose: Purpose::Watch, choice, ..Reading::default() };
        let Parsed { entries, report, flaw, .. } = Raw::read(&self.path)?.parse(&reading)?;
        report.log(self);
        let addresses = Vec::from_iter(entries.iter().filter_map(|one| one.key.address.stellar()));
        ensure!(!addresses.is_empty() || flaw.is_some(), "it has no Stellar address");
        Ok((addresses, flaw))
    }
}

impl fmt::Display for AddressFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.path.display().fmt(f)?;
        self.choice.iter().try_for_each(|choice| write!(f, "#{choice}"))
    }
}
