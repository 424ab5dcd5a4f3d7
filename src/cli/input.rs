//! The envelopes that `check` is given: as arguments, in files or on standard input.

use std::{
    io::{self, IsTerminal, Read},
    path::Path,
};

use anyhow::{Context, bail, ensure};

use crate::{
    text,
    transaction::{Envelope, Malformed},
};

pub(super) struct Item {
    /// Where it came from, as in `batch.txt:3`.
    pub(super) origin: String,
    pub(super) text: String,
}

pub(super) fn read(arguments: &[String]) -> anyhow::Result<Vec<Item>> {
    let piped = (arguments.is_empty() && !io::stdin().is_terminal()).then_some("-");
    let mut items = Vec::new();
    for (index, argument) in arguments.iter().map(String::as_str).chain(piped).enumerate() {
        if argument == "-" {
            let mut bytes = Vec::new();
            let text = io::stdin().read_to_end(&mut bytes).and_then(|_| text::decode(&bytes));
            items.extend(lines("stdin", &text.context("cannot read standard input")?.content));
        } else if Path::new(argument).exists() {
            let text = text::read(Path::new(argument));
            items.extend(lines(
                argument,
                &text.with_context(|| format!("cannot read {argument}"))?.content,
            ));
        } else if is_file_name(argument) {
            bail!("no file is named {argument}, and that is not base64 XDR either");
        } else {
            items.push(Item {
                origin: format!("argument {}", index + 1),
                text: argument.to_owned(),
            });
        }
    }
    ensure!(!items.is_empty(), "no envelopes to check; give base64 XDR, a file, or - for stdin");
    Ok(items)
}

/// Every envelope starts with `AAAA`, and the slips that have a name of their own keep it.
fn is_file_name(argument: &str) -> bool {
    use Malformed::{Base64Character, Base64Length, Invalid, Truncated};
    let unexplained = matches!(
        argument.parse::<Envelope>(),
        Err(Base64Character(_) | Base64Length | Invalid(_) | Truncated)
    );
    unexplained && !argument.contains("AAAA")
}

/// One envelope a line, or a single one that `base64` wrapped over many.
fn lines(name: &str, content: &str) -> Vec<Item> {
    let item = |number: usize, text: &str| Item {
        origin: format!("{name}:{number}"),
        text: text.to_owned(),
    };
    let numbered = (1..).zip(content.lines().map(str::trim));
    let filled = numbered.filter(|(_, line)| !line.is_empty() && !line.starts_with('#'));
    let items: Vec<Item> = filled.map(|(number, line)| item(number, line)).collect();
    if let [first, _, ..] = items.as_slice()
        && first.text.parse::<Envelope>().is_err()
        && let joined = items.iter().map(|item| item.text.as_str()).collect::<String>()
        && joined.parse::<Envelope>().is_ok()
    {
        return vec![Item { origin: first.origin.clone(), text: joined }];
    }
    items
}
