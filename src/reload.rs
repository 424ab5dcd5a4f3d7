//! Noticing that a file has changed, and remembering which could not be read.

use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
    sync::{Mutex, MutexGuard, PoisonError},
    time::{Duration, SystemTime},
};

use prometheus::IntGaugeVec;
use serde::Serialize;
use strum::{IntoStaticStr, VariantArray};
use tokio::time::sleep;

/// Polled, since a notification would follow the file that a symlink used to name.
const POLL_INTERVAL: Duration = Duration::from_millis(400);

pub(crate) struct WatchedFile {
    path: PathBuf,
    read: Mutex<Option<Stamp>>,
}

/// Differs after a write, a rename, and the swap of any symlink on the way.
#[derive(PartialEq, Eq)]
struct Stamp {
    target: PathBuf,
    length: u64,
    times: [Option<SystemTime>; 2],
}

impl WatchedFile {
    pub(crate) fn new(path: &Path) -> Self {
        Self { path: path.to_owned(), read: Mutex::default() }
    }

    /// Call it before reading, so that a change during the read is not missed.
    pub(crate) async fn mark(&self) {
        let stamp = self.stamp().await;
        *lock(&self.read) = stamp;
    }

    /// Waits until the file has changed and then stayed the same, and so is not half written.
    pub(crate) async fn changed(&self) {
        let mut last = self.stamp().await;
        loop {
            sleep(POLL_INTERVAL).await;
            let now = self.stamp().await;
            if now == last && now != *lock(&self.read) {
                return;
            }
            last = now;
        }
    }

    async fn stamp(&self) -> Option<Stamp> {
        let path = self.path.clone();
        let stamp = tokio::task::spawn_blocking(move || {
            let file = fs::metadata(&path).ok().filter(fs::Metadata::is_file)?;
            let times = [file.modified().ok(), file.created().ok()];
            Some(Stamp { target: fs::canonicalize(path).ok()?, length: file.len(), times })
        });
        stamp.await.ok().flatten()
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "snake_case")]
pub(crate) enum Input {
    Policy,
    /// A directory, a list or blocked domains.
    Source,
}

/// The inputs whose last read failed, and whose last good data is in use.
pub(crate) struct Faults {
    causes: Mutex<BTreeMap<(Input, String), String>>,
    gauges: IntGaugeVec,
}

#[derive(Serialize)]
pub(crate) struct Fault {
    name: String,
    cause: String,
}

impl Faults {
    pub(crate) fn new(gauges: IntGaugeVec) -> Self {
        for kind in Input::VARIANTS {
            gauges.with_label_values::<&str>(&[kind.into()]);
        }
        Self { causes: Mutex::default(), gauges }
    }

    pub(crate) fn note<T>(&self, kind: Input, name: String, outcome: &anyhow::Result<T>) {
        let mut causes = lock(&self.causes);
        match outcome {
            Ok(_) => causes.remove(&(kind, name)),
            Err(error) => causes.insert((kind, name), format!("{error:#}")),
        };
        let failing = causes.keys().filter(|(own, _)| *own == kind).map(|_| 1).sum();
        self.gauges.with_label_values::<&str>(&[kind.into()]).set(failing);
    }

    pub(crate) fn all(&self) -> Vec<Fault> {
        let causes = lock(&self.causes);
        causes
            .iter()
            .map(|((_, name), cause)| Fault { name: name.clone(), cause: cause.clone() })
            .collect()
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
