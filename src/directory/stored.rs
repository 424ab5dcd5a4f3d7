//! The entries that the operator keeps in the store.

use std::sync::Arc;

use super::{Entry, index::Index};

/// Replaced as one, so that an address which moves from one kind to the other is always in either.
#[derive(Default)]
pub(crate) struct StoredEntries {
    /// Private entries.
    pub(super) own: Option<Arc<Index>>,
    /// Public listings.
    pub(super) approved: Option<Arc<Index>>,
}

impl StoredEntries {
    /// Takes long if there are many.
    pub(crate) fn new(own: Vec<Entry>, approved: Vec<Entry>) -> Self {
        let index = |all: Vec<Entry>| (!all.is_empty()).then(|| Arc::new(Index::from_iter(all)));
        Self { own: index(own), approved: index(approved) }
    }
}
