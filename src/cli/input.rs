//! The envelopes and addresses that `check` is given: as arguments, in files or on standard input.

use std::{
    io::{self, Cursor, IsTerminal, Read},
    path::Path,
};

use anyhow::{Context, bail, ensure};

use crate::{
    lists::{BatchInput, BatchItem, BatchLimits, BatchSubject, read_batch},
    support::spool,
    transaction::Envelope,
};

pub(super) fn read(arguments: &[String]) -> anyhow::Result<BatchInput> {
    let piped = (arguments.is_empty() && !io::stdin().is_terminal()).then_some("-");
    let mut all = BatchInput::default();
    for (number, argument) in (1..).zip(arguments.iter().map(String::as_str).chain(piped)) {
        let origin = format!("argument {number}");
        let item = |subject| BatchItem { origin: origin.clone(), subject };
        if argument == "-" {
            all.append(from_stdin().context("cannot read standard input")?);
        } else if Path::new(argument).exists() {
            all.append(from_file(argument).with_context(|| format!("cannot read {argument}"))?);
        } else if argument.trim().contains('\n') {
            all.append(read_batch(&mut Cursor::new(argument), BatchLimits::WIDE, &origin)?);
        } else if let addresses @ [_, ..] = &*BatchSubject::addresses_in(argument)
            && !argument.trim_start().starts_with("AAAA")
            && argument.parse::<Envelope>().is_err()
        {
            all.items.extend(addresses.iter().cloned().map(item));
        } else if is_file_name(argument) {
            bail!("no file is named {argument}");
        } else {
            all.items.push(item(BatchSubject::Envelope(argument.to_owned())));
        }
    }
    // A shell makes arguments of the lines of a wrapped envelope.
    let all = all.unwrapped();
    ensure!(
        !all.items.is_empty(),
        "no envelopes or addresses to check; give base64 XDR, an address, a file, or - for stdin"
    );
    Ok(all)
}

/// What else the user may have meant by `text`, to go after "not an envelope".
pub(super) fn other_reading(origin: &str, text: &str) -> &'static str {
    if origin.contains(':') || text.contains("AAAA") { "" } else { ", nor a file" }
}

fn from_stdin() -> anyhow::Result<BatchInput> {
    let mut bytes = Vec::new();
    io::stdin().read_to_end(&mut bytes)?;
    read_batch(&mut Cursor::new(bytes), BatchLimits::WIDE, "stdin")
}

fn from_file(path: &str) -> anyhow::Result<BatchInput> {
    read_batch(&mut spool::open(Path::new(path))?, BatchLimits::WIDE, path)
}

/// Any other word is not echoed: it may be a key that lost its flag.
fn is_file_name(argument: &str) -> bool {
    Path::new(argument).extension().is_some_and(|end| end.len() <= 8)
        && !argument.contains("AAAA")
        && !argument.contains("://")
}
