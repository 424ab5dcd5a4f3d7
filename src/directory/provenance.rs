//! Which source some entries are from, and since when it has had each.

use std::sync::Arc;

use foldhash::HashMap;
use jiff::Timestamp;

use crate::lists::EntryKey;

/// Few sources date their entries, so the guard notes when it first saw each.
#[derive(Debug, Clone, Default)]
pub(super) struct Provenance {
    /// A file's name, a URL's host, or the name of an upload.
    pub(super) source: Arc<str>,
    pub(super) first_read: Timestamp,
    /// The entries that have come, or gained a tag, since.
    pub(super) added: HashMap<EntryKey, Timestamp>,
}

impl Provenance {
    pub(super) fn since(&self, key: &EntryKey) -> Timestamp {
        self.added.get(key).copied().unwrap_or(self.first_read)
    }
}
