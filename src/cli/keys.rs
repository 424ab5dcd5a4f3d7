//! `horizon-guard keys`

use std::io::{self, Write};

use anyhow::{Context, ensure};
use clap::Subcommand;
use jiff::Timestamp;

use super::{
    store::{StoreFlags, author, note_if_unused},
    values,
};
use crate::{
    gate::policy_name,
    store::{ApiKey, KeyRole, KeyTerms, Store},
};

/// The id of `keys create --policy`, which shares its name with another flag but not its meaning.
pub(super) const KEY_POLICY: &str = "key_policy";

/// The subcommands of `keys`.
#[derive(Subcommand)]
pub(super) enum Command {
    /// Print a new key. Only its hash is kept
    Create {
        /// Whose key it is; shown beside each change that it makes
        #[arg(value_parser = name)]
        name: String,
        /// What the key may do: client, crediting, viewer, approver or admin [default: client]
        #[arg(long, value_enum)]
        role: Option<KeyRole>,
        /// The key stops working after this long, such as 90d [default: never]
        #[arg(long, value_name = "DUR", value_parser = values::duration)]
        expires: Option<humantime::Duration>,
        /// The name of the --client-policy for the key's submissions [default: the guard's --policy]
        #[arg(id = KEY_POLICY, long = "policy", value_name = "NAME", value_parser = policy_name)]
        policy: Option<String>,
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
    /// Revoke a key, on every replica within a second
    Revoke {
        name: String,
        #[command(flatten)]
        store: StoreFlags,
    },
}

pub(super) async fn run(command: Command) -> anyhow::Result<()> {
    match command {
        Command::Create { name, role, expires, policy, admin, store } => {
            let role = role.unwrap_or(if admin { KeyRole::Admin } else { KeyRole::Client });
            ensure!(
                !admin || role == KeyRole::Admin,
                "--admin and --role {role} contradict each other"
            );
            ensure!(
                policy.is_none() || matches!(role, KeyRole::Client | KeyRole::Admin),
                "the role {role} cannot submit, so --policy would do nothing"
            );
            let expires_at =
                expires.map(|after| Timestamp::now().checked_add(*after)).transpose()?;
            let store = Store::open(store.location()).await?;
            let terms = KeyTerms { role, policy, expires_at };
            let key = store.create_key(&name, &terms, &author(None)).await?;
            let key =
                key.with_context(|| format!("a key is already named {name}; revoke it first"))?;
            writeln!(io::stdout(), "{key}")?;
            let article = if role >= KeyRole::Approver { "an" } else { "a" };
            writeln!(
                io::stderr(),
                "Added {article} {role} key to {store}. It cannot be shown again."
            )?;
            if let Some(policy) = terms.policy {
                writeln!(
                    io::stderr(),
                    "Only a guard with --client-policy {policy}=FILE accepts it."
                )?;
            }
            // The key is made, and must not be lost to an error here.
            note_if_unused(&store).await.ok();
            store.close().await;
        }
        Command::List { store } => {
            let keys = store.open_existing().await?.keys().await?;
            print_table(keys.into_iter().collect::<Result<_, _>>()?)?;
        }
        Command::Revoke { name, store } => {
            let store = store.open_existing().await?;
            // The name is not echoed: it may be the key itself.
            let revoked = store.revoke_key(&name, &author(None)).await?;
            ensure!(
                revoked,
                "no key has that name, or it is already revoked; `horizon-guard keys list` shows them"
            );
            writeln!(io::stdout(), "Revoked {name}.")?;
            store.close().await;
        }
    }
    Ok(())
}

pub(super) fn print_table(keys: Vec<ApiKey>) -> io::Result<()> {
    let row = |ApiKey { name, terms, created_at, revoked_at, used_at, .. }| {
        let [created, expires, used, revoked] =
            [Some(created_at), terms.expires_at, used_at, revoked_at]
                .map(|time| time.map_or("-".to_owned(), |time| format!("{time:.0}")));
        let policy = terms.policy.unwrap_or("-".to_owned());
        [name, terms.role.to_string(), created, expires, used, policy, revoked]
    };
    let headings = ["NAME", "ROLE", "CREATED", "EXPIRES", "LAST-USED", "POLICY", "REVOKED"];
    let rows =
        Vec::from_iter([headings.map(String::from)].into_iter().chain(keys.into_iter().map(row)));
    let width = |column| {
        rows.iter()
            .filter_map(|row| row.get(column))
            .map(|cell: &String| cell.chars().count())
            .max()
    };
    let widths = Vec::from_iter((0..headings.len()).filter_map(width));
    for row in &rows {
        let cells = row.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}  "));
        writeln!(io::stdout(), "{}", String::from_iter(cells).trim_end())?;
    }
    Ok(())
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
