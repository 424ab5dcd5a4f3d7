//! `horizon-guard store backup`, `restore` and `copy`

use std::{
    io::{self, Write},
    path::{Path, PathBuf},
    str::FromStr,
};

use anyhow::{Context, bail};
use clap::Subcommand;
use jiff::Timestamp;

use super::{
    keys::print_table,
    report::progress,
    store::{DEFAULT_DATA_DIR, StoreFlags, author},
    values::Unechoed,
};
use crate::{
    access::why_not_live,
    controls::make_safe_after_restore,
    store::{ApiKey, Copied, CopyProgress, Location, PostgresUrl, Replacement, Store},
};

/// The subcommands of `store`.
#[derive(Subcommand)]
pub(super) enum Command {
    /// Write a copy of a SQLite store that only you can read. The guard may be running
    Backup {
        /// The file to create
        file: PathBuf,
        #[command(flatten)]
        store: StoreFlags,
    },
    /// Put a backup back, frozen and with no live approval. Stop the guard first
    Restore {
        /// The backup. Leave it out for a store that was put back by other means, such as
        /// pg_restore
        file: Option<PathBuf>,
        #[command(flatten)]
        store: StoreFlags,
    },
    /// Copy a SQLite store, whole, into an empty PostgreSQL database. Stop the guard first
    Copy {
        /// The folder of the SQLite store to copy
        #[arg(long, value_name = "DIR", default_value = DEFAULT_DATA_DIR)]
        data_dir: PathBuf,
        /// The empty PostgreSQL database to copy it into
        #[arg(long, value_name = "URL", value_parser = Unechoed(PostgresUrl::from_str))]
        database_url: PostgresUrl,
    },
}

/// What a restored store knows.
struct Remembered {
    until: Option<Timestamp>,
    live_keys: Vec<ApiKey>,
}

pub(super) async fn run(command: Command) -> anyhow::Result<()> {
    match command {
        Command::Backup { file, store } => back_up(&store.location(), &file),
        Command::Restore { file: Some(file), store } => restore(&store.location(), &file).await,
        Command::Restore { file: None, store } => {
            let remembered = make_safe(store.location()).await?;
            writeln!(io::stdout(), "Marked {} as restored.", store.location())?;
            Ok(remembered.print()?)
        }
        Command::Copy { data_dir, database_url } => {
            copy(Location::in_dir(&data_dir), Location::Postgres(database_url)).await
        }
    }
}

fn back_up(store: &Location, file: &Path) -> anyhow::Result<()> {
    let Location::Sqlite(path) = store else { bail!("back up {store} with pg_dump") };
    store.ensure_exists()?;
    let done = crate::store::back_up(path, file);
    done.with_context(|| format!("cannot back up {store} to {}", file.display()))?;
    Ok(writeln!(io::stdout(), "Backed up {store} to {}.", file.display())?)
}

async fn restore(store: &Location, file: &Path) -> anyhow::Result<()> {
    let Location::Sqlite(path) = store else {
        bail!("restore {store} with pg_restore, and then run this command without a file");
    };
    let failed = || format!("cannot restore {store} from {}", file.display());
    let replacement = Replacement::prepare(file, path).with_context(failed)?;
    let remembered = make_safe(replacement.location()).await.with_context(failed)?;
    let kept = replacement.install().with_context(failed)?;
    writeln!(io::stdout(), "Restored {store} from {}.", file.display())?;
    if let Some(kept) = kept {
        writeln!(io::stdout(), "The store that it replaces is kept as {}.", kept.display())?;
    }
    Ok(remembered.print()?)
}

async fn make_safe(location: Location) -> anyhow::Result<Remembered> {
    let store = Store::open_restored(location).await?;
    let author = author(Some("The store was restored from a backup"));
    let until = make_safe_after_restore(&store, author).await?;
    // A key that is damaged lets nobody in.
    let keys = store.keys().await?.into_iter().flatten();
    let live_keys = keys.filter(|key| why_not_live(key, Timestamp::now()).is_none()).collect();
    store.close().await;
    Ok(Remembered { until, live_keys })
}

impl Remembered {
    fn print(self) -> io::Result<()> {
        let since = self.until.map_or("its backup".to_owned(), |time| format!("{time:.0}"));
        writeln!(
            io::stdout(),
            "All submissions are frozen, and no earlier approval lets a new payment pass.\n\
             The store has forgotten whatever happened after {since}.\n\
             Before you run `horizon-guard unfreeze`:\n\
             - Spending since then does not count. Lower each limit by it, for one window.\n\
             - Make each later change to blocks, lists, exceptions and freezes again."
        )?;
        if !self.live_keys.is_empty() {
            writeln!(
                io::stdout(),
                "- These keys work. Revoke again any that was revoked since.\n"
            )?;
            print_table(self.live_keys)?;
        }
        Ok(())
    }
}

async fn copy(from: Location, to: Location) -> anyhow::Result<()> {
    let bar = progress("copying", 0)?;
    let report = |step| match step {
        CopyProgress::Began { rows } => bar.set_length(rows),
        CopyProgress::Sent { rows } => bar.inc(rows),
        CopyProgress::Checked { table, rows } => {
            bar.suspend(|| writeln!(io::stderr(), "{rows:>12}  {table}")).ok();
        }
    };
    let copied = crate::store::copy(from.clone(), to.clone(), report).await;
    bar.finish_and_clear();
    let result = match copied? {
        Copied::Now => format!("Copied {from} to {to}, and every table has all of its rows."),
        Copied::Before => format!("Nothing to do: {to} already has a whole copy of {from}."),
    };
    Ok(writeln!(io::stdout(), "{result}\nNow start the guard with this --database-url.")?)
}
