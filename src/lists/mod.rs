//! Reads lists of addresses, domains and assets, directory files, and the input of bulk checks.
//!
//! A guess may refuse a file. It never adds or drops an entry.
//!
//! `formats` turns text, workbooks, JSON and YAML into rows. `addresses`, `directory`, `domains`
//! and `batch` each say what a row means. The publishers' formats have readers of their own.

mod addresses;
mod archive;
mod assets;
mod batch;
mod choice;
mod column;
mod delimited;
mod directory;
mod domains;
mod entry;
mod formats;
#[cfg(any(fuzzing, test))]
pub(crate) mod fuzzing;
mod memo;
mod mention;
mod ofac;
mod open_sanctions;
mod report;
mod row;
mod sides;
mod sink;
mod table;
mod tag_pack;
#[cfg(test)]
mod tests;
mod text;
mod tree;
mod workbook;

use std::{
    fs::{self, File},
    io::{Cursor, Read, Seek},
    path::Path,
};

use anyhow::{Context, ensure};

use self::{archive::Content, sink::Sink};
pub(crate) use self::{
    archive::MAX_UNPACKED_ROWS,
    assets::read_assets,
    batch::{BatchInput, BatchItem, BatchLimits, BatchSubject, read_batch},
    choice::{AFTER_THE_NAME, Choice},
    domains::read_domains,
    entry::{EVERY_CUSTOMER, EntryKey, ListEntry, Scope},
    memo::in_cell as typed_memo,
    mention::{typed_address, typed_key},
    report::ListReport,
    sides::names_an_allow_list,
    text::Blank,
};
use crate::policy::Tags;

/// What a file's addresses are for.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// Each entry brings its own tags.
    #[default]
    Directory,
    /// Any list that is no allow-list.
    Block,
    Allow,
    /// The accounts whose deposits are recorded.
    Watch,
}

/// How a file of addresses is to be read.
#[derive(Debug, Clone, Default)]
pub(crate) struct Reading {
    pub(crate) purpose: Purpose,
    /// What each address of a list gets.
    pub(crate) tags: Tags,
    pub(crate) choice: Choice,
    /// Whether it is somebody else's, so that a flawed line is skipped.
    pub(crate) is_lenient: bool,
}

/// All that was read from one file.
pub(crate) struct Parsed {
    pub(crate) entries: Vec<ListEntry>,
    pub(crate) report: ListReport,
    /// The first flawed line of the operator's own file. `entries` has those of the other lines.
    pub(crate) flaw: Option<Flaw>,
    /// Whether it is somebody else's, and so not the operator's to edit.
    pub(crate) is_published: bool,
    /// Whether it has nothing at all, not even a comment.
    pub(crate) is_blank: bool,
}

/// A line that its author must correct, and why.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct Flaw(String);

impl Purpose {
    fn has_customers(self) -> bool {
        matches!(self, Self::Block | Self::Allow)
    }
}

impl Parsed {
    /// For a caller that has no use for a part of the file.
    pub(crate) fn flawless(mut self) -> Result<Self, Flaw> {
        self.flaw.take().map_or(Ok(self), Err)
    }
}

/// `comments` is the file that goes with OFAC's `sdn.csv`. Only OFAC's XML and OpenSanctions' files
/// may have more than `largest` bytes.
pub(crate) fn read_entries(
    file: &mut (impl Read + Seek),
    largest: u64,
    comments: Option<&[u8]>,
    reading: &Reading,
) -> anyhow::Result<Parsed> {
    let mut sink = Sink::new(reading);
    archive::open(file, largest, |content| read_content(content, comments, &mut sink))?;
    sink.finish()
}

/// StellarExpert's public-directory keeps one JSON file an entry, in `accounts`.
pub(crate) fn read_checkout(root: &Path) -> anyhow::Result<Parsed> {
    let accounts = if root.ends_with("accounts") { root.to_owned() } else { root.join("accounts") };
    ensure!(accounts.is_dir(), "a folder must be a checkout of public-directory, with accounts/");
    let reading = Reading::default();
    let mut sink = Sink::new(&reading);
    for file in fs::read_dir(accounts)? {
        let path = file?.path();
        if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("json")) {
            let mut read = || {
                let mut file = File::open(&path)?;
                archive::open(&mut file, u64::MAX, |one| read_content(one, None, &mut sink))?;
                sink.flaw.take().map_or(anyhow::Ok(()), |flaw| Err(flaw.into()))
            };
            read().with_context(|| path.display().to_string())?;
        }
    }
    sink.finish()
}

/// Whether it is OFAC's `sdn.csv`, and does not bring its comments along.
pub(crate) fn needs_comments(file: &mut (impl Read + Seek)) -> bool {
    let is_alone = archive::open(file, MAX_UNPACKED_ROWS, |content| match content {
        Content::Text(text, comments) => Ok(comments.is_none() && ofac::csv::starts(&text)),
        Content::Workbook(_) => Ok(false),
    });
    is_alone.unwrap_or(false)
}

fn read_content(
    content: Content<'_>,
    comments_beside: Option<&[u8]>,
    sink: &mut Sink<'_>,
) -> anyhow::Result<()> {
    match content {
        Content::Text(text, _) if ofac::xml::starts(&text) => ofac::xml::read(text, sink),
        Content::Text(text, _) if open_sanctions::starts(&text) => open_sanctions::read(text, sink),
        Content::Text(text, comments) if ofac::csv::starts(&text) => {
            ofac::csv::read(text, comments.as_deref().or(comments_beside).map(Cursor::new), sink)
        }
        Content::Text(text, _) if tag_pack::starts(&text) => tag_pack::read(text, sink),
        content if sink.reading.purpose == Purpose::Directory => directory::read(content, sink),
        content => addresses::read(content, sink),
    }
}
