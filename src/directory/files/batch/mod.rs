//! Envelopes and addresses to check, in whatever file they come. They are found by their content.
//!
//! Every row gives a result, be it an error, so that nothing passes for checked that was not.

mod json;
mod table;
#[cfg(test)]
mod tests;

use std::io::{Read, Seek};

use anyhow::ensure;

use super::{
    archive::{self, Content},
    cell, link, memo, rows, workbook,
};
use crate::{
    directory::{EntryKey, Scope},
    support::text,
    transaction::Envelope,
};

/// Shorter than any envelope in base64, and longer than any address.
const SHORTEST_ENVELOPE: usize = 80;

/// The most that one item can be expected to take: of lines or objects, and of cells or values.
const ITEM_LINES: usize = 25;
const ITEM_CELLS: usize = 200;

/// One thing to check, and where it came from.
#[derive(Debug)]
pub(crate) struct BatchItem {
    /// As in `batch.txt:3`.
    pub(crate) origin: String,
    pub(crate) subject: BatchSubject,
}

/// What is to be checked.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) enum BatchSubject {
    /// Not yet decoded. It may be any text.
    Envelope(String),
    Address(EntryKey),
    /// Why it is neither.
    Unreadable(String),
}

/// How much a file may hold.
#[derive(Clone, Copy)]
pub(crate) struct BatchLimits {
    /// Once it is unpacked.
    pub(crate) bytes: u64,
    pub(crate) items: usize,
}

/// `name` starts each item's origin.
pub(crate) fn read_batch(
    file: &mut (impl Read + Seek),
    limits: BatchLimits,
    name: &str,
) -> anyhow::Result<Vec<BatchItem>> {
    let items = archive::open(file, limits.bytes, |content| match content {
        Content::Stream(stream) => {
            let text = text::decode(&stream.whole()?)?;
            limits.check(fewest_items_in(&text))?;
            json::read(&text, name, limits)?.map_or_else(|| table::read(&text, name), Ok)
        }
        Content::Workbook(bytes) => {
            let mut sheets = workbook::sheets(&bytes)?;
            if sheets.iter().any(|sheet| table::has_subjects(&sheet.rows)) {
                sheets.retain(|sheet| table::has_subjects(&sheet.rows));
            }
            limits
                .check(sheets.iter().map(|sheet| sheet.rows.len()).sum::<usize>() / ITEM_LINES)?;
            let has_several = sheets.len() > 1;
            let items = sheets.iter().flat_map(|sheet| match has_several {
                true => table::items(&sheet.rows, &format!("{name}:{}", sheet.name)),
                false => table::items(&sheet.rows, name),
            });
            Ok(items.collect())
        }
    })?;
    limits.check(items.len()).map(|()| items)
}

impl BatchLimits {
    pub(crate) const NONE: Self = Self { bytes: u64::MAX, items: usize::MAX };

    fn check(self, items: usize) -> anyhow::Result<()> {
        ensure!(items <= self.items, "it is too long; check up to {} things at a time", self.items);
        Ok(())
    }
}

/// Counted before the text is parsed, since a short line takes a hundred times its size in memory.
fn fewest_items_in(text: &str) -> usize {
    let count = |marks: &[u8]| text.bytes().filter(|byte| marks.contains(byte)).count();
    (count(b"\n{*") / ITEM_LINES).max(count(b",;\t|[") / ITEM_CELLS)
}

impl BatchSubject {
    /// The addresses in `text`, right or mistyped, each with the memo that it names.
    pub(crate) fn addresses_in(text: &str) -> Vec<Self> {
        let words = rows::words(text).flat_map(|word| word.split('(').next()).map(link::unlinked);
        let found = Vec::from_iter(words.filter(|word| cell::may_be_an_address(word)));
        let noted = if found.len() == 1 { memo::in_note(text) } else { Scope::Account };
        found.into_iter().map(|word| Self::address(word).or_for(&noted)).collect()
    }

    fn address(word: &str) -> Self {
        let word = cell::trim(word).trim_matches(|c: char| c.is_ascii_punctuation());
        match cell::address(word) {
            Ok(Some(address)) => Self::Address(EntryKey { address, scope: memo::in_address(word) }),
            Ok(None) => Self::Unreadable("its chain is not Stellar, Ethereum or Bitcoin".into()),
            Err(error) => Self::Unreadable(error),
        }
    }

    /// For the customer in `memo`, unless it names one itself.
    fn or_for(self, memo: &Scope) -> Self {
        match self {
            Self::Address(EntryKey { address, scope }) if address.stellar().is_some() => {
                Self::Address(EntryKey { address, scope: scope.or(|| memo.clone()) })
            }
            other => other,
        }
    }
}

fn holds_a_subject(text: &str) -> bool {
    may_be_an_envelope(text) || !BatchSubject::addresses_in(text).is_empty()
}

/// Whole or not. Every envelope's XDR starts with three zero bytes.
fn may_be_an_envelope(text: &str) -> bool {
    let text = cell::trim(text);
    text.starts_with("AAAA") && text.len() >= SHORTEST_ENVELOPE
}

fn is_envelope(text: &str) -> bool {
    may_be_an_envelope(text) && text.parse::<Envelope>().is_ok()
}

/// Each once, in order.
fn items(origin: String, subjects: Vec<BatchSubject>) -> Vec<BatchItem> {
    let mut seen = foldhash::HashSet::default();
    let distinct = subjects.into_iter().filter(|subject| seen.insert(subject.clone()));
    distinct.map(|subject| BatchItem { origin: origin.clone(), subject }).collect()
}
