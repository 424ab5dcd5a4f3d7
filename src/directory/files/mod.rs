//! Directory files and lists, as people save them. The format is told from the content.
//!
//! Nothing that might be an address is passed over in silence: a list that lost one would forward
//! what it was written to stop.

mod archive;
mod batch;
mod cell;
mod comments;
mod domains;
#[cfg(any(fuzzing, test))]
pub(crate) mod fuzzing;
mod header;
mod json;
mod link;
mod loose;
mod memo;
mod ofac;
mod open_sanctions;
mod report;
mod rows;
mod sheets;
mod side;
mod sink;
mod table;
mod tag_pack;
mod workbook;
mod yaml;

#[cfg(test)]
mod packed_tests;
#[cfg(test)]
mod published_tests;
#[cfg(test)]
mod tests;

use std::{
    fs,
    io::{BufRead, Cursor, Read, Seek},
    path::Path,
};

use anyhow::{Context, bail, ensure};

use self::{archive::Content, sink::Sink};
pub(super) use self::{
    archive::MAX_WHOLE_UNPACKED, domains::read_domains, side::is_the_name_of_an_allow_list,
};
pub(crate) use self::{
    batch::{BatchItem, BatchLimits, BatchSubject, read_batch},
    memo::in_cell as typed_memo,
    report::ListReport,
};
use super::index::Index;
use crate::{
    policy::Tags,
    support::text,
    transaction::{AddressError, Payee},
};

/// Whether a file is read as a directory or as a list.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Kind {
    /// Entries bring their own tags.
    Directory,
    /// Each address gets `tags`. `column` is the heading of the only column to read. A lenient list
    /// skips its flawed lines.
    List { tags: Tags, column: Option<String>, is_lenient: bool },
}

/// All that was read from one file.
pub(super) struct Parsed {
    pub(super) index: Index,
    pub(super) report: ListReport,
    /// Whether it is somebody else's, and so not the operator's to edit.
    pub(super) is_published: bool,
    /// Whether it has nothing at all, not even a comment.
    pub(super) is_blank: bool,
}

/// The formats whose files are large, and that are read piece by piece.
#[derive(Clone, Copy)]
enum Streamed {
    OfacXml,
    Entities,
    Targets,
}

/// What a field of a JSON object or a column of a table holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Field {
    Address,
    Name,
    Domain,
    Tags,
    Memo,
}

/// `comments` is the file that goes with OFAC's `sdn.csv`. A file that cannot be streamed may have
/// `largest_whole` bytes.
pub(super) fn parse(
    file: &mut (impl Read + Seek),
    largest_whole: u64,
    comments: Option<&[u8]>,
    kind: &Kind,
) -> anyhow::Result<Parsed> {
    let mut sink = Sink::new(kind.clone());
    archive::open(file, largest_whole, |content| match content {
        Content::Workbook(bytes) => sheets::read(&bytes, &mut sink),
        Content::Stream(mut stream) => match Streamed::of(&stream.start) {
            Some(format) => format.read(stream.reader(), &mut sink),
            None if ofac::csv::starts(&stream.start) => {
                let beside = comments.map(unpacked).transpose().context("sdn_comments.csv")?;
                let comments = stream.comments.take().or(beside);
                ofac::csv::read(&stream.whole()?, comments.as_deref(), &mut sink)
            }
            None => read_text(stream.whole()?, &mut sink),
        },
    })?;
    sink.finish()
}

/// Whether it is OFAC's `sdn.csv`, and does not bring its comments along.
pub(super) fn needs_comments(file: &mut (impl Read + Seek)) -> bool {
    let is_alone = archive::open(file, MAX_WHOLE_UNPACKED, |content| match content {
        Content::Stream(stream) => {
            Ok(stream.comments.is_none() && ofac::csv::starts(&stream.start))
        }
        Content::Workbook(_) => Ok(false),
    });
    is_alone.unwrap_or(false)
}

fn unpacked(bytes: &[u8]) -> anyhow::Result<Vec<u8>> {
    archive::open(&mut Cursor::new(bytes), MAX_WHOLE_UNPACKED, |content| match content {
        Content::Stream(stream) => stream.whole(),
        Content::Workbook(_) => bail!("it is a workbook; save it as CSV"),
    })
}

/// An address as people paste it: in either letter case, broken over lines, or in a link.
pub(crate) fn typed_address(text: &str) -> Result<Payee, AddressError> {
    let joined = text.replace(|c: char| c.is_whitespace() || text::is_invisible(c), "");
    Payee::parse(&cell::trim(link::unlinked(&joined)).to_ascii_uppercase())
}

/// StellarExpert's public-directory keeps one JSON file an entry, in `accounts`.
pub(super) fn read_checkout(root: &Path) -> anyhow::Result<Parsed> {
    let accounts = if root.ends_with("accounts") { root.to_owned() } else { root.join("accounts") };
    ensure!(accounts.is_dir(), "a folder must be a checkout of public-directory, with accounts/");
    let mut sink = Sink::new(Kind::Directory);
    for file in fs::read_dir(accounts)? {
        let path = file?.path();
        if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("json")) {
            let mut read = || read_text(fs::read(&path)?, &mut sink);
            read().with_context(|| path.display().to_string())?;
        }
    }
    sink.finish()
}

fn read_text(bytes: Vec<u8>, sink: &mut Sink) -> anyhow::Result<()> {
    let content = text::decode(&bytes)?;
    drop(bytes);
    if text::has_stray_bytes(&content) {
        sink.report.warn(text::STRAY_BYTES.to_owned());
    }
    sink.is_blank = content.trim().is_empty();
    // An editor has saved it in another encoding.
    if let Some(format) = Streamed::of(content.as_bytes()) {
        return format.read(content.as_bytes(), sink);
    }
    if tag_pack::starts(&content) {
        return tag_pack::read(&content, sink);
    }
    let uncommented = comments::blank(&content, sink);
    if json::starts(&uncommented) {
        sink.refuse_a_column()?;
        json::read(&uncommented, sink)
    } else {
        table::read(&uncommented, &content, sink)
    }
}

impl Streamed {
    fn of(start: &[u8]) -> Option<Self> {
        if ofac::xml::starts(start) {
            Some(Self::OfacXml)
        } else if open_sanctions::starts_entities(start) {
            Some(Self::Entities)
        } else {
            open_sanctions::starts_targets(start).then_some(Self::Targets)
        }
    }

    fn read(self, file: impl BufRead, sink: &mut Sink) -> anyhow::Result<()> {
        match self {
            Self::OfacXml => ofac::xml::read(file, sink),
            Self::Entities => open_sanctions::read_entities(file, sink),
            Self::Targets => open_sanctions::read_targets(file, sink),
        }
    }
}

impl Field {
    /// The field that a heading or key names, and its rank among that field's names: a table may
    /// have both `address` and `account`.
    fn named(heading: &str) -> Option<(Self, u8)> {
        Some(match cell::letters(heading).as_str() {
            "address" | "addresses" | "stellaraddress" | "walletaddress" => (Self::Address, 0),
            "accountid" | "publickey" => (Self::Address, 1),
            "account" => (Self::Address, 2),
            "name" => (Self::Name, 0),
            "label" => (Self::Name, 1),
            "domain" => (Self::Domain, 0),
            "website" => (Self::Domain, 1),
            "memo" | "memoid" | "memotext" | "memovalue" | "memotag" | "destinationtag"
            | "addresstag" => (Self::Memo, 0),
            "tag" | "category" | "categories" => (Self::Tags, 0),
            heading if heading.ends_with("tags") => (Self::Tags, 0),
            heading if memo::may_be_headed(heading) => (Self::Memo, 1),
            _ => return None,
        })
    }
}
