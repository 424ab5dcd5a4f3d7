//! The file of a SQLite store. All of this blocks, so no payment may be waiting on the thread.

use std::{
    fs::{self, File, TryLockError},
    io,
    path::{Path, PathBuf},
};

use anyhow::{Context, bail, ensure};
use rusqlite::{Connection, ErrorCode};
use strum::FromRepr;
use tempfile::{NamedTempFile, TempPath};

use super::{Result, sqlite};

/// What a file is for. It is kept as SQLite's `user_version`.
#[derive(Clone, Copy, PartialEq, Eq, FromRepr)]
#[repr(i32)]
pub(super) enum Purpose {
    Live = 0,
    Backup = 1,
    /// `store copy` has brought it to PostgreSQL.
    Moved = 2,
}

impl Purpose {
    pub(super) fn of(file: &Connection) -> anyhow::Result<Self> {
        let number = file.query_row("PRAGMA user_version", [], |row| row.get(0))?;
        Self::from_repr(number).context("it is not a store of this version of horizon-guard")
    }

    pub(super) fn statement(self) -> String {
        format!("PRAGMA user_version = {}", self as i32)
    }

    /// Anything else lacks the latest decisions, blocks and freezes.
    pub(super) fn ensure_live(self) -> anyhow::Result<()> {
        match self {
            Self::Live => Ok(()),
            Self::Backup => bail!("it is a backup. To use it, run `horizon-guard store restore`"),
            Self::Moved => bail!("it has moved to PostgreSQL; give that --database-url"),
        }
    }
}

/// It appears with its first page, so that an empty file is never a new store.
pub(super) fn create_if_absent(path: &Path) -> anyhow::Result<()> {
    // In this order, since another guard may be creating both.
    let has_log = beside(path, "-wal").try_exists()?;
    if path.try_exists()? {
        return Ok(());
    }
    ensure!(!has_log, "the file is gone, though its -wal file is there. {ADVICE}");
    let new = private_file_beside(path).context("cannot write to --data-dir")?;
    sqlite::open(&new)?.execute_batch(WRITE_AHEAD)?;
    match new.persist_noclobber(path) {
        Err(failure) if failure.error.kind() != io::ErrorKind::AlreadyExists => Err(failure.into()),
        _ => Ok(()),
    }
}

pub(super) const WRITE_AHEAD: &str = "PRAGMA journal_mode = WAL";

const ADVICE: &str = "Put a backup back with `horizon-guard store restore FILE`, or delete the \
    store's files to start with no blocks, freezes or keys";

/// SQLite would take an empty file for a new database.
pub(super) fn open(path: &Path) -> anyhow::Result<Connection> {
    ensure!(fs::metadata(path)?.len() > 0, "the file is empty. {ADVICE}");
    Ok(sqlite::open(path)?)
}

/// Shuts out every other process until `file` is dropped.
pub(super) fn lock(file: &Connection) -> anyhow::Result<()> {
    match file.execute_batch("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT") {
        Err(error) if error.sqlite_error_code() == Some(ErrorCode::DatabaseBusy) => Err(InUse)?,
        locked => Ok(locked?),
    }
}

/// Every user of a store shares a lock on its folder, which a restore takes alone. SQLite's own
/// locks show nothing of a guard whose file is damaged or gone. `None` if folders cannot be locked.
pub(super) fn lock_folder(
    store: &Path,
    try_lock: fn(&File) -> std::result::Result<(), TryLockError>,
) -> std::result::Result<Option<File>, InUse> {
    let Ok(folder) = File::open(folder(store)) else { return Ok(None) };
    match try_lock(&folder) {
        Ok(()) => Ok(Some(folder)),
        Err(TryLockError::WouldBlock) => Err(InUse),
        Err(TryLockError::Error(_)) => Ok(None),
    }
}

/// Another process has the file open.
#[derive(Debug, thiserror::Error)]
#[error("it is in use. Stop the guard first")]
pub(super) struct InUse;

/// It holds signed envelopes that were never sent, so only its owner may read it.
pub(super) fn private_file_beside(path: &Path) -> io::Result<TempPath> {
    fs::create_dir_all(folder(path))?;
    NamedTempFile::with_prefix_in("unfinished-store-", folder(path))
        .map(NamedTempFile::into_temp_path)
}

pub(super) fn mark(file: &Connection, purpose: Purpose) -> Result<()> {
    Ok(file.execute_batch(&purpose.statement())?)
}

pub(super) fn folder(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(".".as_ref())
}

pub(super) fn beside(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}
