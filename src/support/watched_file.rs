//! Noticing that a file has changed.

use std::{
    fs,
    path::{Path, PathBuf},
    sync::Mutex,
    time::{Duration, SystemTime},
};

use futures_util::future::select_all;
use tokio::{sync::Notify, time::sleep};

use crate::support::sync::lock;

/// Polled, since a notification would follow the file that a symlink used to name.
const POLL_INTERVAL: Duration = Duration::from_millis(400);

/// After a read that has failed for a reason that may lie outside the file.
const RETRY: Duration = Duration::from_secs(30);

/// A file, and how it looked when it was last read.
pub(crate) struct WatchedFile {
    path: PathBuf,
    read: Mutex<Option<Stamp>>,
}

/// Says when some files, which belong together, are to be read again.
pub(crate) struct Reloader {
    files: Vec<WatchedFile>,
    requests: Notify,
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

impl Reloader {
    /// Call it before the first read.
    pub(crate) async fn new<const FILES: usize>(paths: [&Path; FILES]) -> Self {
        const { assert!(FILES > 0) };
        let reloader = Self { files: paths.map(WatchedFile::new).into(), requests: Notify::new() };
        reloader.mark().await;
        reloader
    }

    pub(crate) fn request(&self) {
        self.requests.notify_one();
    }

    /// `has_failed` is about the last read.
    pub(crate) async fn wait(&self, has_failed: bool) {
        tokio::select! {
            _ = select_all(self.files.iter().map(|file| Box::pin(file.changed()))) => {}
            () = self.requests.notified() => {}
            () = sleep(RETRY), if has_failed => {}
        }
        self.mark().await;
    }

    async fn mark(&self) {
        for file in &self.files {
            file.mark().await;
        }
    }
}
