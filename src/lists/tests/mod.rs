//! In the files here, `<2>` stands for the address of account 2, and so on.

mod addresses;
mod assets;
mod batch;
mod domains;
mod packed;
mod published;

use std::io::Cursor;

use rust_xlsxwriter::Workbook;

use super::{ListEntry, Parsed, Purpose, Reading, Scope, fuzzing, read_entries};
use crate::{
    policy::Listing,
    transaction::fixtures::{g, muxed},
};

fn expand(text: &str) -> String {
    let text = text
        .replace("<muxed>", &muxed(2).to_string())
        .replace("<lower>", &g(2).to_lowercase())
        .replace("<typo>", &g(2).replace("XA", "XB"))
        .replace("<cut>", g(2).split_at(30).0);
    (2..=4).fold(text, |text, n| text.replace(&format!("<{n}>"), &g(n)))
}

/// With the entries in order. A flaw is an error.
fn parse(file: &[u8], comments: Option<&[u8]>, reading: &Reading) -> anyhow::Result<Parsed> {
    let mut parsed =
        read_entries(&mut Cursor::new(file), u64::MAX, comments, reading)?.flawless()?;
    parsed.entries.sort_by(|one, other| one.key.cmp(&other.key));
    Ok(parsed)
}

/// The entries as `<address>#memo name/domain/tags`, and the warnings.
fn read_bytes(reading: &Reading, file: &[u8]) -> Result<(String, String), String> {
    let parsed = parse(file, None, reading).map_err(|error| format!("{error:#}"))?;
    let entries = parsed.entries.iter().map(|entry| {
        let Listing { name, domain, tags } = &entry.listing;
        format!("{} {name}/{domain}/{tags}", key(entry))
    });
    Ok((Vec::from_iter(entries).join(" "), parsed.report.warnings.join("; ")))
}

fn key(ListEntry { key, .. }: &ListEntry) -> String {
    match &key.scope {
        Scope::Account => key.address.to_string(),
        Scope::Customer(memo) => format!("{}#{memo}", key.address),
        Scope::Unclear => format!("{}#?", key.address),
    }
}

fn list() -> Reading {
    fuzzing::list("", false)
}

fn choosing(choice: &str) -> Reading {
    fuzzing::list(choice, false)
}

fn lenient() -> Reading {
    fuzzing::list("", true)
}

fn allow_list() -> Reading {
    Reading { purpose: Purpose::Allow, ..list() }
}

/// Each sheet has a name and lines, with a `|` between their cells. A name with a `~` is hidden.
fn workbook(sheets: &[(&str, &str)]) -> Vec<u8> {
    let mut book = Workbook::new();
    for (name, lines) in sheets {
        let sheet = book.add_worksheet().set_name(*name).unwrap().set_hidden(name.contains('~'));
        for (row, line) in (0..).zip(expand(lines).lines()) {
            for (column, text) in (0..).zip(line.split('|')) {
                match text.parse::<f64>() {
                    Ok(number) => sheet.write_number(row, column, number).unwrap(),
                    Err(_) => sheet.write_string(row, column, text).unwrap(),
                };
            }
        }
    }
    book.save_to_buffer().unwrap()
}
