//! The envelopes that `check` is given: as arguments, in files or on standard input.

use std::{
    io::{self, IsTerminal, Read},
    path::Path,
};

use anyhow::{Context, bail, ensure};

use crate::{support::text, transaction::Envelope};

/// One envelope to check, not yet decoded.
pub(super) struct Item {
    /// Where it came from, as in `batch.txt:3`.
    pub(super) origin: String,
    pub(super) text: String,
}

impl Item {
    /// What else the user may have meant, to go after "not an envelope".
    pub(super) fn other_reading(&self) -> &'static str {
        if self.origin.contains(':') || self.text.contains("AAAA") { "" } else { ", nor a file" }
    }
}

pub(super) fn read(arguments: &[String]) -> anyhow::Result<Vec<Item>> {
    let piped = (arguments.is_empty() && !io::stdin().is_terminal()).then_some("-");
    let mut items = Vec::new();
    for (number, argument) in (1..).zip(arguments.iter().map(String::as_str).chain(piped)) {
        if argument == "-" {
            let mut bytes = Vec::new();
            let text = io::stdin().read_to_end(&mut bytes).and_then(|_| text::decode(&bytes));
            items.extend(lines("stdin", &text.context("cannot read standard input")?.content));
        } else if Path::new(argument).exists() {
            let text = text::read(Path::new(argument))
                .with_context(|| format!("cannot read {argument}"))?;
            items.extend(lines(argument, &text.content));
        } else if argument.trim().contains('\n') {
            items.extend(lines(&format!("argument {number}"), argument));
        } else if is_file_name(argument) {
            bail!("no file is named {argument}");
        } else {
            items.push(Item { origin: format!("argument {number}"), text: argument.to_owned() });
        }
    }
    let items = unwrapped(items);
    ensure!(!items.is_empty(), "no envelopes to check; give base64 XDR, a file, or - for stdin");
    Ok(items)
}

/// Any other word is not echoed: it may be a key that lost its flag.
fn is_file_name(argument: &str) -> bool {
    Path::new(argument).extension().is_some_and(|end| end.len() <= 8)
        && !argument.contains("AAAA")
        && !argument.contains("://")
}

fn lines(name: &str, content: &str) -> Vec<Item> {
    let numbered = (1..).zip(content.lines().map(str::trim));
    let filled = numbered.filter(|(_, line)| !line.is_empty() && !line.starts_with('#'));
    unwrapped(
        filled
            .map(|(n, line)| Item { origin: format!("{name}:{n}"), text: line.to_owned() })
            .collect(),
    )
}

/// Joins the pieces of a single envelope that `base64` wrapped over several lines.
fn unwrapped(items: Vec<Item>) -> Vec<Item> {
    if let [first, _, ..] = items.as_slice()
        && first.text.parse::<Envelope>().is_err()
        && let joined = items.iter().map(|item| item.text.as_str()).collect::<String>()
        && joined.parse::<Envelope>().is_ok()
    {
        return vec![Item { origin: first.origin.clone(), text: joined }];
    }
    items
}
