//! Directory files and lists, as people save them. The format is told from the content.
//!
//! Nothing that might be an address is passed over in silence: a list that lost one would forward
//! what it was written to stop.

mod cell;
mod comments;
mod header;
mod json;
mod memo;
mod ofac;
mod rows;
mod table;
mod tag_pack;

#[cfg(test)]
mod published_tests;
#[cfg(test)]
mod tests;

use std::{cmp::Ordering, collections::BTreeMap, fs, io::BufRead, path::Path};

use anyhow::{Context, ensure};

use self::cell::Found;
pub(super) use self::ofac::{is_sdn_csv, is_sdn_xml};
use super::{
    Entry,
    index::{Index, Memos},
};
use crate::{
    policy::{KNOWN_TAGS, Listing, Tags, category},
    support::text,
    transaction::{Address, AnyAddress, Foreign},
};

const MAX_WARNINGS: usize = 50;

/// Whether a file is read as a directory or as a list.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Kind {
    /// Entries bring their own tags.
    Directory,
    /// Each address gets `tags`. `column` is the heading of the only column to read.
    List { tags: Tags, column: Option<String> },
}

/// All that was read from one file.
pub(super) struct Parsed {
    pub(super) index: Index,
    pub(super) warnings: Vec<String>,
    /// Whether it is OFAC's, and so not the operator's to edit.
    pub(super) is_published: bool,
}

/// Gathers what the formats read.
struct Sink<'a> {
    kind: &'a Kind,
    entries: Vec<Entry>,
    /// Of those entries that are for one customer, by their place. `None` if it is unclear for which.
    memos: BTreeMap<usize, Option<String>>,
    foreign: BTreeMap<Foreign, Listing>,
    other_chains: usize,
    is_published: bool,
    warnings: Vec<String>,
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

/// `comments` is the file that goes with OFAC's `sdn.csv`.
pub(super) fn parse(bytes: &[u8], comments: Option<&[u8]>, kind: &Kind) -> anyhow::Result<Parsed> {
    let mut sink = Sink::new(kind);
    if is_sdn_xml(bytes) {
        ofac::read_xml(bytes, &mut sink)?;
    } else if is_sdn_csv(bytes) {
        ofac::read_csv(bytes, comments, &mut sink)?;
    } else {
        sink.read(bytes)?;
    }
    Ok(sink.finish())
}

pub(super) fn parse_sdn_xml(file: impl BufRead, kind: &Kind) -> anyhow::Result<Parsed> {
    let mut sink = Sink::new(kind);
    ofac::read_xml(file, &mut sink)?;
    Ok(sink.finish())
}

/// StellarExpert's public-directory keeps one JSON file an entry, in `accounts`.
pub(super) fn read_checkout(root: &Path) -> anyhow::Result<Parsed> {
    let accounts = if root.ends_with("accounts") { root.to_owned() } else { root.join("accounts") };
    ensure!(accounts.is_dir(), "a folder must be a checkout of public-directory, with accounts/");
    let mut sink = Sink::new(&Kind::Directory);
    for file in fs::read_dir(accounts)? {
        let path = file?.path();
        if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("json")) {
            let mut read = || sink.read(&fs::read(&path)?);
            read().with_context(|| path.display().to_string())?;
        }
    }
    Ok(sink.finish())
}

impl<'a> Sink<'a> {
    fn new(kind: &'a Kind) -> Self {
        Self {
            kind,
            entries: Vec::new(),
            memos: BTreeMap::new(),
            foreign: BTreeMap::new(),
            other_chains: 0,
            is_published: false,
            warnings: Vec::new(),
        }
    }

    fn read(&mut self, bytes: &[u8]) -> anyhow::Result<()> {
        let text = text::decode(bytes)?;
        if text.guessed {
            self.warn(text::GUESSED.to_owned());
        }
        if is_sdn_xml(text.content.as_bytes()) {
            return ofac::read_xml(text.content.as_bytes(), self);
        }
        if tag_pack::starts(&text.content) {
            return tag_pack::read(&text.content, self);
        }
        let content = comments::blank(&text.content, self);
        if json::starts(&content) {
            self.refuse_a_column()?;
            json::read(&content, self)
        } else {
            table::read(&content, self)
        }
    }

    /// A list's own tags count for nothing, so they cannot be wrong either.
    fn tags(&mut self, text: &str) -> Result<Tags, String> {
        if *self.kind != Kind::Directory {
            return Ok(Tags::default());
        }
        let tags = cell::tags(text)?;
        for tag in
            tags.iter().filter(|tag| !KNOWN_TAGS.contains(tag) && !category::ALL.contains(tag))
        {
            self.warn(format!("no built-in policy acts on the tag {tag:?}"));
        }
        Ok(tags)
    }

    /// `tags` is `None` where the record has no such field. In a list, it holds only categories.
    fn add(
        &mut self,
        (found, memo): (Found, Option<String>),
        name: &str,
        domain: &str,
        tags: Option<Tags>,
    ) -> Result<(), String> {
        let tags = match (self.kind, &found, tags) {
            (Kind::List { tags: own, .. }, _, categories) => {
                own.iter().chain(categories.iter().flat_map(Tags::iter)).collect()
            }
            (Kind::Directory, Some(AnyAddress::Stellar(_)), Some(tags)) => tags,
            (Kind::Directory, Some(AnyAddress::Stellar(address)), None) => {
                return Err(format!(
                    "{address} has no tags; a directory needs columns or keys named `address` \
                     and `tags`, and plain addresses belong in --list TAG=FILE"
                ));
            }
            (Kind::Directory, ..) => {
                return Err("not a Stellar address; other chains belong in --list TAG=FILE".into());
            }
        };
        let listing = Listing { name: name.trim().into(), domain: domain.trim().into(), tags };
        match found {
            Some(AnyAddress::Stellar(address)) => {
                self.memos.extend(memo.map(|memo| (self.entries.len(), Some(memo))));
                self.entries.push(Entry { address, listing });
            }
            Some(AnyAddress::Foreign(address)) => {
                self.foreign.entry(address).or_default().absorb(&listing);
            }
            None => self.other_chains += 1,
        }
        Ok(())
    }

    /// For lists that others publish, where a flaw in one address must not cost all the rest.
    fn add_published(
        &mut self,
        text: &str,
        currency: &str,
        name: &str,
        categories: Tags,
    ) -> anyhow::Result<()> {
        ensure!(*self.kind != Kind::Directory, "it is a list, and belongs in --list TAG=FILE");
        self.refuse_a_column()?;
        let is_ours = ["XLM", "ETH", "BTC", "XBT"].iter().any(|c| c.eq_ignore_ascii_case(currency));
        match cell::address(text) {
            Err(error) if is_ours => self.warn(format!("skipped an address of {name:?}: {error}")),
            found => self
                .add((found.ok().flatten(), memo::in_address(text)), name, "", Some(categories))
                .map_err(anyhow::Error::msg)?,
        }
        Ok(())
    }

    fn refuse_a_column(&self) -> anyhow::Result<()> {
        let has_column = matches!(self.kind, Kind::List { column: Some(_), .. });
        ensure!(!has_column, "it is no table with headings, so leave out the #COLUMN");
        Ok(())
    }

    /// For the entries from `first` on. A lost memo must not allow every customer of an exchange.
    fn doubt_memos(&mut self, first: usize, line: usize) {
        for place in first..self.entries.len() {
            if *self.kind != Kind::Directory && !self.memos.contains_key(&place) {
                self.memos.insert(place, None);
                self.warn(format!(
                    "line {line} does not match the header, so its memo is unknown and it allows nobody"
                ));
            }
        }
    }

    fn warn(&mut self, warning: String) {
        match self.warnings.len().cmp(&MAX_WARNINGS) {
            _ if self.warnings.contains(&warning) => {}
            Ordering::Less => self.warnings.push(warning),
            Ordering::Equal => {
                self.warnings.push("further warnings about it are left out".to_owned())
            }
            Ordering::Greater => {}
        }
    }

    fn finish(mut self) -> Parsed {
        if self.other_chains > 0 {
            let count = self.other_chains;
            self.warn(format!("left out {count} of its addresses, which are of other chains"));
        } else if self.entries.is_empty() && self.foreign.is_empty() {
            self.warn("it holds no addresses".to_owned());
        }
        let memos = if *self.kind == Kind::Directory { Memos::new() } else { self.memos() };
        let index = Index::from_iter(self.entries).with_foreign(self.foreign).with_memos(memos);
        Parsed { index, warnings: self.warnings, is_published: self.is_published }
    }

    /// One entry without a memo is all of its account, whatever the others say.
    fn memos(&self) -> Memos {
        let (mut memos, mut whole) = (Memos::new(), Vec::<Address>::new());
        for (place, Entry { address, .. }) in self.entries.iter().enumerate() {
            match self.memos.get(&place) {
                Some(memo) => {
                    memos.entry(*address).or_default().extend(memo.as_deref().map(Into::into))
                }
                None => whole.push(*address),
            }
        }
        whole.iter().for_each(|address| drop(memos.remove(address)));
        memos
    }
}

impl Field {
    /// The field that a heading or key names, and its rank among that field's names: a table may
    /// have both `address` and `account`.
    fn named(heading: &str) -> Option<(Self, u8)> {
        let letters = heading.chars().filter(|c| c.is_alphabetic());
        Some(match letters.flat_map(char::to_lowercase).collect::<String>().as_str() {
            "address" | "addresses" | "stellaraddress" | "walletaddress" => (Self::Address, 0),
            "accountid" | "publickey" => (Self::Address, 1),
            "account" => (Self::Address, 2),
            "name" => (Self::Name, 0),
            "label" => (Self::Name, 1),
            "domain" => (Self::Domain, 0),
            "website" => (Self::Domain, 1),
            "memo" | "memoid" | "memotext" | "destinationtag" | "addresstag" => (Self::Memo, 0),
            "tag" | "category" | "categories" => (Self::Tags, 0),
            heading if heading.ends_with("tags") => (Self::Tags, 0),
            // Such as "Deposit memo", and not "Memo required".
            heading if heading.contains("memo") && !heading.contains("memor") => (Self::Memo, 1),
            _ => return None,
        })
    }
}
