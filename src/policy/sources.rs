//! Which directory or list has said what. Only the operator is told.

use std::{fmt, sync::Arc};

use serde::{Serialize, Serializer};

use super::Tags;
use crate::transaction::AnyAddress;

/// The name of the source behind each entry and blocked domain of one transaction.
#[derive(Debug, Clone, Default)]
pub(crate) struct Sources {
    entries: Vec<(AnyAddress, Tags, Arc<str>)>,
    domains: Vec<(Box<str>, Arc<str>)>,
}

impl Sources {
    pub(crate) fn note_entry(&mut self, address: AnyAddress, tags: &Tags, source: &Arc<str>) {
        self.entries.push((address, tags.clone(), Arc::clone(source)));
    }

    pub(crate) fn note_domain(&mut self, domain: &str, source: Arc<str>) {
        self.domains.push((domain.into(), source));
    }

    /// Those that give `address` a tag that `counts`.
    pub(crate) fn of_entry(
        &self,
        address: &AnyAddress,
        counts: impl Fn(&str) -> bool,
    ) -> impl Iterator<Item = &Arc<str>> {
        let entries = self.entries.iter().filter(move |(own, ..)| own == address);
        entries.filter(move |(_, tags, _)| tags.iter().any(&counts)).map(|(.., source)| source)
    }

    pub(super) fn of_domain(&self, domain: &str) -> impl Iterator<Item = &Arc<str>> {
        self.domains.iter().filter(move |(own, _)| **own == *domain).map(|(_, source)| source)
    }
}

/// The sources of one finding, each once. In JSON they are one string, with commas between them.
#[derive(Debug, Clone, Default)]
pub(crate) struct SourceNames(Vec<Arc<str>>);

impl SourceNames {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Arc<str>> {
        self.0.iter()
    }

    pub(crate) fn contains(&self, source: &str) -> bool {
        self.0.iter().any(|own| **own == *source)
    }
}

impl<'a> FromIterator<&'a Arc<str>> for SourceNames {
    fn from_iter<I: IntoIterator<Item = &'a Arc<str>>>(sources: I) -> Self {
        let mut names = Self::default();
        for source in sources {
            if !names.contains(source) {
                names.0.push(Arc::clone(source));
            }
        }
        names
    }
}

impl fmt::Display for SourceNames {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.join(", "))
    }
}

impl Serialize for SourceNames {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
