//! The entries that the operator keeps in the store, one address at a time.

use std::sync::Arc;

use jiff::Timestamp;

use super::{index::Index, provenance::Provenance};
use crate::lists::ListEntry;

/// What findings and the console call the two kinds.
pub(super) const NAMES: [&str; 2] = ["private entries", "public listings"];

/// Replaced as one, so that an address which moves from one kind to the other is always in either.
#[derive(Default)]
pub(crate) struct StoredEntries {
    /// Private entries.
    pub(super) own: Option<Arc<Index>>,
    /// Public listings.
    pub(super) approved: Option<Arc<Index>>,
}

impl StoredEntries {
    /// Each entry comes with its date. Takes long if there are many.
    pub(crate) fn new(
        own: Vec<(ListEntry, Timestamp)>,
        approved: Vec<(ListEntry, Timestamp)>,
    ) -> Self {
        let [private, public] = NAMES;
        Self { own: index(private, own), approved: index(public, approved) }
    }
}

fn index(source: &str, dated: Vec<(ListEntry, Timestamp)>) -> Option<Arc<Index>> {
    let first_read = dated.iter().map(|(_, since)| *since).min()?;
    let added = dated.iter().map(|(entry, since)| (entry.key.clone(), *since)).collect();
    let mut index = Index::of_list(dated.into_iter().map(|(entry, _)| entry).collect());
    index.provenance = Provenance { source: source.into(), first_read, added };
    Some(Arc::new(index))
}
