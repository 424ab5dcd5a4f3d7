//! Measures the store and the room beside it, so that an alert comes before the disk is full.

use std::{path::Path, time::Duration};

use tokio::time::sleep;

use super::{Backend, Location, Result, Sql, Store};
use crate::support::{metrics::Metrics, sync::compute};

const INTERVAL: Duration = Duration::from_secs(10);

impl Store {
    /// Never returns.
    pub(crate) async fn watch_space(&self, metrics: &Metrics) {
        loop {
            if let Location::Sqlite(path) = Location::clone(&self.location)
                && let Some(free) = compute(move || free_bytes(&path)).await
            {
                metrics.store_free.with_label_values::<&str>(&[]).set(free);
            }
            // A store that cannot be read has an alert of its own.
            if let Ok(size) = self.size().await {
                metrics.store_size.with_label_values::<&str>(&[]).set(size);
            }
            sleep(INTERVAL).await;
        }
    }

    async fn size(&self) -> Result<i64> {
        let size = Sql::new(match self.backend {
            Backend::Sqlite => {
                "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
            }
            Backend::Postgres => "SELECT pg_database_size(current_database())",
        });
        self.read().await?.number(size).await
    }
}

#[cfg(unix)]
fn free_bytes(file: &Path) -> Option<i64> {
    let disk = rustix::fs::statvfs(file).ok()?;
    disk.f_bavail.checked_mul(disk.f_frsize)?.try_into().ok()
}

#[cfg(not(unix))]
fn free_bytes(_: &Path) -> Option<i64> {
    None
}
