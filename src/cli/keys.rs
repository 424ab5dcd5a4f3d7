//! `horizon-guard keys`

use std::{
    io::{self, Write},
    process::ExitCode,
};

use anyhow::{Context, ensure};
use clap::Subcommand;
use jiff::Timestamp;

use super::{store::StoreFlags, values};
use crate::store::{ApiKey, KeyRole, Store};

/// The subcommands of `keys`.
#[derive(Subcommand)]
pub(super) enum Command {
    /// Print a new key. Only its hash is kept
    Create {
        /// Whose key it is; shown beside each change that it makes
        #[arg(value_parser = name)]
        name: String,
        /// What the key may do: client, viewer, approver or admin [default: client]
        #[arg(long, value_enum)]
        role: Option<KeyRole>,
        /// The key stops working after this long, such as 90d [default: never]
        #[arg(long, value_name = "DUR", value_parser = values::duration)]
        expires: Option<humantime::Duration>,
        /// The same as --role admin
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
        Command::Create { name, role, expires, admin, store } => {
            let role = role.unwrap_or(if admin { KeyRole::Admin } else { KeyRole::Client });
            ensure!(
                !admin || role == KeyRole::Admin,
                "--admin and --role {role} contradict each other"
            );
            let expires_at =
                expires.map(|after| Timestamp::now().checked_add(*after)).transpose()?;
            let store = Store::open(store.location()).await?;
            let key = store.create_key(&name, role, expires_at).await?;
            let key =
                key.with_context(|| format!("a key is already named {name}; revoke it first"))?;
            writeln!(io::stdout(), "{key}")?;
            let article = if role >= KeyRole::Approver { "an" } else { "a" };
            writeln!(
                io::stderr(),
                "Added {article} {role} key to {store}. It cannot be shown again."
            )?;
            store.close().await;
        }
        Command::List { store } => {
            let keys = store.open_existing().await?.keys().await?;
            let width = keys.iter().map(|key| key.name.chars().count()).fold(4, usize::max);
            let row = |[name, role, created, expires, revoked]: [&str; 5]| {
                writeln!(
                    io::stdout(),
                    "{name:width$}  {role:8}  {created:20}  {expires:20}  {revoked}"
                )
            };
            row(["NAME", "ROLE", "CREATED", "EXPIRES", "REVOKED"])?;
            for ApiKey { name, role, created_at, revoked_at, expires_at, .. } in keys {
                let [created, expires, revoked] = [Some(created_at), expires_at, revoked_at]
                    .map(|time| time.map_or("-".to_owned(), |time| format!("{time:.0}")));
                row([&name, role.into(), &created, &expires, &revoked])?;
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
