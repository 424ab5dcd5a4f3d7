//! What the writer lets others know of its last write.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::Relaxed},
};

use tokio::sync::Notify;

use crate::{
    store::{Result, Store},
    support::metrics::Metrics,
};

/// Shared by the writer and its handle.
pub(super) struct WriterStatus {
    is_writable: AtomicBool,
    /// Told when records have come, which may leave runs of the index to merge.
    pub(super) changed: Notify,
    pub(super) metrics: Arc<Metrics>,
}

impl WriterStatus {
    pub(super) fn new(metrics: Arc<Metrics>) -> Self {
        metrics.store_writable.set(1);
        Self { is_writable: AtomicBool::new(true), changed: Notify::new(), metrics }
    }

    pub(super) fn is_writable(&self) -> bool {
        self.is_writable.load(Relaxed)
    }

    pub(super) fn note(&self, store: &Store, written: &Result<()>) {
        let was_writable = self.is_writable.swap(written.is_ok(), Relaxed);
        self.metrics.store_writable.set(written.is_ok().into());
        self.metrics.store_failures.inc_by(written.is_err().into());
        match written {
            Ok(()) if !was_writable => tracing::info!("{store} can be written again"),
            Err(error) if was_writable => tracing::error!("cannot write to {store}: {error}"),
            Ok(()) | Err(_) => {}
        }
        if written.is_ok() {
            self.changed.notify_one();
        }
    }
}
