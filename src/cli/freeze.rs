//! `horizon-guard freeze` and `unfreeze`. They write to the store, and need no listener.

use std::io::{self, Write};

use anyhow::ensure;
use clap::Args;

use super::{
    store::{StoreFlags, author, note_if_unused},
    values,
};
use crate::{
    controls::{Freeze, FreezeEffect, Freezes},
    support::text::printable,
    transaction::{Address, Payee},
};

/// The flags of `freeze` and `unfreeze`.
#[derive(Args)]
pub(super) struct Flags {
    /// One account or contract. Without it, the freeze is that on all submissions
    #[arg(value_parser = values::Unechoed(|text: &str| Payee::parse(text)?.whole_account()))]
    address: Option<Address>,
    /// Why, for the record and for notifications
    #[arg(long, value_name = "TEXT")]
    reason: Option<String>,
    #[command(flatten)]
    store: StoreFlags,
}

pub(super) async fn run(flags: Flags, frozen: bool) -> anyhow::Result<()> {
    let store = flags.store.open_existing().await?;
    let mut change = Freeze::new(flags.address, frozen, author(flags.reason.as_deref()));
    let has_changed = change.apply(&store, None).await? == FreezeEffect::Changed;

    let mut out = io::stdout();
    let subject = change.subject();
    match (frozen, has_changed) {
        (true, true) => writeln!(out, "Froze {subject} in {store}.")?,
        (true, false) => writeln!(out, "There is a freeze on {subject} already.")?,
        (false, true) => writeln!(out, "Lifted the freeze on {subject} in {store}.")?,
        (false, false) => {}
    }
    for freeze in Freezes::read(&mut store.read().await?).await?.iter() {
        writeln!(out, "Frozen since {:.0}: {}", freeze.time, printable(&freeze.sentence()))?;
    }
    note_if_unused(&store).await?;
    ensure!(frozen || has_changed, "there is no freeze on {subject}, so nothing was lifted");
    Ok(())
}
