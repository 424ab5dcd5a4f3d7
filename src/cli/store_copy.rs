//! `horizon-guard store copy`

use std::{
    io::{self, Write},
    path::PathBuf,
    process::ExitCode,
    str::FromStr,
};

use clap::Subcommand;

use super::{report::progress, store::DEFAULT_DATA_DIR, values::Secret};
use crate::store::{Copied, Location, PostgresUrl, Progress, copy};

/// The subcommands of `store`.
#[derive(Subcommand)]
pub(super) enum Command {
    /// Copy a SQLite store, whole, into an empty PostgreSQL database. Stop the guard first
    Copy {
        /// The folder of the SQLite store to copy
        #[arg(long, value_name = "DIR", default_value = DEFAULT_DATA_DIR)]
        data_dir: PathBuf,
        /// The empty PostgreSQL database to copy it into
        #[arg(long, value_name = "URL", value_parser = Secret(PostgresUrl::from_str))]
        database_url: PostgresUrl,
    },
}

pub(super) async fn run(
    Command::Copy { data_dir, database_url }: Command,
) -> anyhow::Result<ExitCode> {
    let (from, to) = (Location::in_dir(&data_dir), Location::Postgres(database_url));
    let bar = progress("copying", 0)?;
    let report = |step| match step {
        Progress::Began { rows } => bar.set_length(rows),
        Progress::Sent { rows } => bar.inc(rows),
        Progress::Checked { table, rows } => {
            bar.suspend(|| writeln!(io::stderr(), "{rows:>12}  {table}")).ok();
        }
    };
    let copied = copy(from.clone(), to.clone(), report).await;
    bar.finish_and_clear();
    let result = match copied? {
        Copied::Now => format!("Copied {from} to {to}, and every table has all of its rows."),
        Copied::Before => format!("Nothing to do: {to} already has a whole copy of {from}."),
    };
    writeln!(io::stdout(), "{result}\nNow start the guard with this --database-url.")?;
    Ok(ExitCode::SUCCESS)
}
