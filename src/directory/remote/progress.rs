//! How far a download has come.

use std::{
    fmt,
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
};

/// At the default rate, this many entries take two seconds.
const LOGGED_EVERY: usize = 2000;

/// The number of entries that the current download has read.
#[derive(Default)]
pub(super) struct DownloadProgress(AtomicUsize);

impl DownloadProgress {
    /// Says whether this step is worth a line in the log, as the first one is.
    pub(super) fn advance_to(&self, entries: usize) -> bool {
        let before = self.0.swap(entries, Relaxed);
        entries.div_ceil(LOGGED_EVERY) > before.div_ceil(LOGGED_EVERY)
    }

    pub(super) fn reset(&self) {
        self.0.store(0, Relaxed);
    }
}

impl fmt::Display for DownloadProgress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.load(Relaxed).fmt(f)
    }
}
