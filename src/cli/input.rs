//! The envelopes and addresses that `check` is given: as arguments, in files or on standard input.

use std::{
    io::{self, Cursor, IsTerminal, Read},
    path::Path,
};

use anyhow::{Context, bail, ensure};

use crate::{
    directory::{BatchItem, BatchLimits, BatchSubject, read_batch},
    support::spool,
    transaction::Envelope,
};

pub(super) fn read(arguments: &[String]) -> anyhow::Result<Vec<BatchItem>> {
    let piped = (arguments.is_empty() && !io::stdin().is_terminal()).then_some("-");
    let mut items = Vec::new();
    for (number, argument) in (1..).zip(arguments.iter().map(String::as_str).chain(piped)) {
        let origin = format!("argument {number}");
        let item = |subject| BatchItem { origin: origin.clone(), subject };
        if argument == "-" {
            items.extend(from_stdin().context("cannot read standard input")?);
        } else if Path::new(argument).exists() {
            items.extend(from_file(argument).with_context(|| format!("cannot read {argument}"))?);
        } else if argument.trim().contains('\n') {
            items.extend(read_batch(&mut Cursor::new(argument), BatchLimits::NONE, &origin)?);
        } else if let addresses @ [_, ..] = &*BatchSubject::addresses_in(argument)
            && argument.parse::<Envelope>().is_err()
        {
            items.extend(addresses.iter().cloned().map(item));
        } else if is_file_name(argument) {
            bail!("no file is named {argument}");
        } else {
            items.push(item(BatchSubject::Envelope(argument.to_owned())));
        }
    }
    let items = unwrapped(items);
    ensure!(
        !items.is_empty(),
        "no envelopes or addresses to check; give base64 XDR, an address, a file, or - for stdin"
    );
    Ok(items)
}

/// What else the user may have meant by `text`, to go after "not an envelope".
pub(super) fn other_reading(origin: &str, text: &str) -> &'static str {
    if origin.contains(':') || text.contains("AAAA") { "" } else { ", nor a file" }
}

fn from_stdin() -> anyhow::Result<Vec<BatchItem>> {
    let mut bytes = Vec::new();
    io::stdin().read_to_end(&mut bytes)?;
    read_batch(&mut Cursor::new(bytes), BatchLimits::NONE, "stdin")
}

fn from_file(path: &str) -> anyhow::Result<Vec<BatchItem>> {
    read_batch(&mut spool::open(Path::new(path))?, BatchLimits::NONE, path)
}

/// Any other word is not echoed: it may be a key that lost its flag.
fn is_file_name(argument: &str) -> bool {
    Path::new(argument).extension().is_some_and(|end| end.len() <= 8)
        && !argument.contains("AAAA")
        && !argument.contains("://")
}

/// Joins the pieces of a single envelope that `base64` wrapped, and a shell made into arguments.
fn unwrapped(items: Vec<BatchItem>) -> Vec<BatchItem> {
    let text = |item: &BatchItem| match &item.subject {
        BatchSubject::Envelope(text) => Some(text.clone()),
        BatchSubject::Address(_) | BatchSubject::Unreadable(_) => None,
    };
    if let [first, _, ..] = items.as_slice()
        && text(first).is_some_and(|text| text.parse::<Envelope>().is_err())
        && let Some(joined) = items.iter().map(text).collect::<Option<String>>()
        && joined.parse::<Envelope>().is_ok()
    {
        return vec![BatchItem {
            origin: first.origin.clone(),
            subject: BatchSubject::Envelope(joined),
        }];
    }
    items
}
