//! Makes a backup of a SQLite store, and puts one back.

use std::{
    fs::{self, File},
    path::{Path, PathBuf},
};

use anyhow::{Context, ensure};
use jiff::Timestamp;
use rusqlite::Connection;
use tempfile::TempPath;

use super::{
    Allowed, Backend, Location, Result, Session, Sql, Store,
    file::{self, Purpose, beside},
};

/// The store is not migrated, so that its backup can be made just before an upgrade.
pub(crate) fn back_up(store: &Path, backup: &Path) -> anyhow::Result<()> {
    ensure!(!backup.try_exists()?, "that file exists already");
    let source = file::open(store)?;
    Purpose::of(&source)?.ensure_live()?;
    snapshot(&source, backup)?.persist_noclobber(backup)?;
    sync_folder(backup)
}

/// One transaction reads all of it, so it is consistent, and it ends however busy the guard is.
fn snapshot(source: &Connection, destination: &Path) -> anyhow::Result<TempPath> {
    let copy = file::private_file_beside(destination)?;
    source.execute("VACUUM INTO ?", [copy.to_str().context("the path is not UTF-8")?])?;
    file::mark(&file::open(&copy)?, Purpose::Backup)?;
    File::open(&copy)?.sync_all()?;
    Ok(copy)
}

/// A backup on its way back. The store is replaced last, so a failure leaves it as it was.
pub(crate) struct Replacement {
    copy: TempPath,
    store: PathBuf,
    /// Keeps guards from starting meanwhile.
    _lock: Option<File>,
}

impl Replacement {
    pub(crate) fn prepare(backup: &Path, store: &Path) -> anyhow::Result<Self> {
        ensure!(fs::metadata(backup)?.len() > 0, "the backup is empty");
        let store = fs::canonicalize(store).unwrap_or_else(|_| store.to_owned());
        fs::create_dir_all(file::folder(&store))?;
        let lock = file::lock_folder(&store, File::try_lock)?;
        let copy = snapshot(&file::open(backup)?, &store)?;
        Ok(Self { copy, store, _lock: lock })
    }

    pub(crate) fn location(&self) -> Location {
        Location::Sqlite(self.copy.to_path_buf())
    }

    /// Only once its `Store` is closed. Gives where the store that it replaces is kept.
    pub(crate) fn install(self) -> anyhow::Result<Option<PathBuf>> {
        let Self { copy, store, _lock } = self;
        ensure!(!beside(&copy, "-wal").try_exists()?, "the restored copy could not be closed");
        give_to_owner_of(&store, &copy);
        let kept = beside(&store, &format!(".replaced-{}", Timestamp::now().as_millisecond()));
        // A link and no move, since a guard would make a new store where it finds none.
        let was_there = store.try_exists()?;
        if was_there {
            fs::hard_link(&store, &kept)?;
        }
        for suffix in ["-wal", "-shm"] {
            if beside(&store, suffix).try_exists()? {
                fs::rename(beside(&store, suffix), beside(&kept, suffix))?;
            }
        }
        copy.persist(&store)?;
        sync_folder(&store)?;
        Ok(was_there.then_some(kept))
    }
}

/// For root, who restores the store of the user that the guard runs as. Nobody else may do this.
fn give_to_owner_of(store: &Path, copy: &Path) {
    #[cfg(unix)]
    if let Ok(owner) = fs::metadata(store).or_else(|_| fs::metadata(file::folder(store))) {
        use std::os::unix::fs::{MetadataExt, chown};
        chown(copy, Some(owner.uid()), Some(owner.gid())).ok();
    }
}

fn sync_folder(path: &Path) -> anyhow::Result<()> {
    Ok(File::open(file::folder(path))?.sync_all()?)
}

impl Store {
    /// Also opens a backup.
    pub(crate) async fn open_restored(location: Location) -> anyhow::Result<Self> {
        Self::open_as(location, Allowed::Restore).await
    }
}

impl Session {
    /// Lets guards use the store again, once this transaction commits.
    pub(crate) async fn mark_as_live(&mut self) -> Result<()> {
        if self.backend == Backend::Sqlite {
            self.script(&Purpose::Live.statement()).await?;
        }
        Ok(())
    }

    /// The time of the latest decision or change.
    pub(crate) async fn last_activity(&mut self) -> Result<Option<Timestamp>> {
        let latest = "SELECT MAX(made_at) FROM (\
            SELECT made_at FROM decisions WHERE id = (SELECT MAX(id) FROM decisions) \
            UNION ALL SELECT MAX(made_at) FROM history) AS latest";
        Ok(self.all(Sql::new(latest), super::Row::first).await?.pop().flatten())
    }
}
