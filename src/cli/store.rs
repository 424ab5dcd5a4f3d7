//! Which store a command works on.

use std::{
    io::{self, Write},
    path::{Path, PathBuf},
    str::FromStr,
};

use clap::Args;

use super::values::Unechoed;
use crate::store::{Author, Location, PostgresUrl, Store};

pub(super) const DEFAULT_DATA_DIR: &str = "./horizon-guard-data";

/// The flags that say where the store is.
#[derive(Args)]
#[command(next_help_heading = "Store")]
pub(super) struct StoreFlags {
    /// The folder for the SQLite store, and for the saved copies of mirrors and lists [default:
    /// ./horizon-guard-data, which check does not create; with --config, that folder beside the file]
    #[arg(long, value_name = "DIR")]
    pub(super) data_dir: Option<PathBuf>,
    /// A PostgreSQL database to use in place of SQLite, as in
    /// postgres://USER:PASSWORD@HOST/DATABASE. For TLS, add ?sslmode=verify-full, and add
    /// &sslrootcert=FILE for a private certificate authority
    #[arg(long, value_name = "URL", value_parser = Unechoed(PostgresUrl::from_str))]
    pub(super) database_url: Option<PostgresUrl>,
}

impl StoreFlags {
    pub(super) fn location(&self) -> Location {
        let data_dir = self.data_dir.as_deref().unwrap_or(DEFAULT_DATA_DIR.as_ref());
        self.database_url.clone().map_or_else(|| Location::in_dir(data_dir), Location::Postgres)
    }

    pub(super) async fn open_existing(&self) -> anyhow::Result<Store> {
        Store::open_existing(self.location()).await
    }

    /// For a command that also works without a store. It takes the default folder if that is there,
    /// so that beside `serve` it sees what that does.
    pub(super) async fn open_if_any(&mut self) -> anyhow::Result<Option<Store>> {
        let is_named = self.data_dir.is_some() || self.database_url.is_some();
        if self.data_dir.is_none() && Path::new(DEFAULT_DATA_DIR).try_exists()? {
            self.data_dir = Some(DEFAULT_DATA_DIR.into());
        }
        let location = self.location();
        if location.exists() {
            return Ok(Some(match is_named {
                true => Store::open_existing(location).await?,
                false => Store::open_current(location).await?,
            }));
        }
        if self.data_dir.is_some() {
            tracing::warn!("{location} does not exist, so no overrides apply");
        }
        Ok(None)
    }

    /// A SQLite store that `--database-url` has taken the place of.
    pub(super) fn left_behind(&self) -> Option<Location> {
        let sqlite = Location::in_dir(self.data_dir.as_ref()?);
        (self.database_url.is_some() && sqlite.exists()).then_some(sqlite)
    }
}

/// A command needs no key, so the history has the name of the system's user.
pub(super) fn author(reason: Option<&str>) -> Author {
    let user = whoami::username().unwrap_or_else(|_| "someone".to_owned());
    Author::new(format!("{user} (by command)"), reason)
}

/// A command that is run in the wrong folder would otherwise seem to have done its job.
pub(super) async fn note_if_unused(store: &Store) -> anyhow::Result<()> {
    if !store.has_served().await? {
        let advice =
            "If one is running, give this command its --config, --data-dir or --database-url.";
        writeln!(io::stderr(), "No guard has run on this store yet. {advice}")?;
    }
    Ok(())
}
