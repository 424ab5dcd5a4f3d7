//! `horizon-guard keys`

use std::{
    io::{self, Write},
    process::ExitCode,
};

use anyhow::{Context, ensure};
use clap::Subcommand;

use super::{store::StoreFlags, values};
use crate::store::{ApiKey, Store};

/// The subcommands of `keys`.
#[derive(Subcommand)]
pub(super) enum Command {
    /// Print a new key. Only its hash is kept
    Create {
        /// Whose key it is; shown beside each change that it makes
        #[arg(value_parser = name)]
        name: String,
        /// The key may also use the admin API and the console
        #[arg(long, value_parser = values::switch)]
        admin: bool,
        #[command(flatten)]
        store: StoreFlags,
    },
    /// List the keys, revoked ones included
    List {
        #[command(flatten)]
        store: StoreFlags,
    },
    /// Revoke a key, at once and on every replica
    Revoke {
        name: String,
        #[command(flatten)]
        store: StoreFlags,
    },
}

pub(super) async fn run(command: Command) -> anyhow::Result<ExitCode> {
    match command {
        Command::Create { name, admin, store } => {
            let store = Store::open(store.location()).await?;
            let key = store.create_key(&name, admin).await?;
            let key =
                key.with_context(|| format!("a key is already named {name}; revoke it first"))?;
            writeln!(io::stdout(), "{key}")?;
            let role = if admin { "an admin" } else { "a client" };
            writeln!(io::stderr(), "Added {role} key to {store}. It cannot be shown again.")?;
            store.close().await;
        }
        Command::List { store } => {
            let keys = store.open_existing().await?.keys().await?;
            let width = keys.iter().map(|key| key.name.chars().count()).fold(4, usize::max);
            writeln!(io::stdout(), "{:width$}  ROLE    {:20}  REVOKED", "NAME", "CREATED")?;
            for ApiKey { name, is_admin, created_at, revoked_at, .. } in keys {
                let role = if is_admin { "admin" } else { "client" };
                let revoked = revoked_at.map_or("-".to_owned(), |time| format!("{time:.0}"));
                writeln!(io::stdout(), "{name:width$}  {role:6}  {created_at:.0}  {revoked}")?;
            }
        }
        Command::Revoke { name, store } => {
            let store = store.open_existing().await?;
            // The name is not echoed: it may be the key itself.
            let revoked = store.revoke_key(&name).await?;
            ensure!(
                revoked,
                "no key has that name, or it is already revoked; `horizon-guard keys list` shows them"
            );
            writeln!(io::stdout(), "Revoked {name}.")?;
            store.close().await;
        }
    }
    Ok(ExitCode::SUCCESS)
}

fn name(text: &str) -> anyhow::Result<String> {
    let is_plain = |c: char| c.is_alphanumeric() || " ._-@".contains(c);
    let text = text.trim();
    ensure!(
        (1..=64).contains(&text.chars().count()) && text.chars().all(is_plain),
        "use up to 64 letters, digits, spaces and . _ - @"
    );
    Ok(text.to_owned())
}
