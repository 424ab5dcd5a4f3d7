//! Gathers what the formats read, and decides what a flaw costs.

use std::fmt::Display;

use anyhow::{bail, ensure};

use super::{
    Kind, ListReport, Parsed,
    cell::{self, Found},
    loose::Loose,
    memo, rows,
};
use crate::{
    directory::{EntryKey, ListEntry, Scope, index::Index},
    policy::{KNOWN_TAGS, Listing, Tags, category},
    transaction::AnyAddress,
};

/// Far above any publisher's. A small archive could otherwise unpack to fill the memory.
const MAX_PUBLISHED: usize = 1_000_000;

/// The entries of one file so far.
pub(super) struct Sink {
    pub(super) kind: Kind,
    pub(super) entries: Vec<ListEntry>,
    pub(super) report: ListReport,
    pub(super) is_published: bool,
    pub(super) is_blank: bool,
    other_chains: usize,
}

impl Sink {
    pub(super) fn new(kind: Kind) -> Self {
        let (entries, report) = Default::default();
        Self { kind, entries, report, is_published: false, is_blank: false, other_chains: 0 }
    }

    pub(super) fn is_lenient(&self) -> bool {
        matches!(self.kind, Kind::List { is_lenient: true, .. })
    }

    /// It stops the operator's own file, which the operator can correct.
    pub(super) fn flaw(&mut self, place: impl Display, cause: impl Display) -> anyhow::Result<()> {
        if !self.is_lenient() {
            bail!("{place}: {cause}");
        }
        self.report.skip(place, cause);
        Ok(())
    }

    /// A list's own tags count for nothing, so they cannot be wrong either.
    pub(super) fn tags(&mut self, text: &str) -> Result<Tags, String> {
        if self.kind != Kind::Directory {
            return Ok(Tags::default());
        }
        let tags = cell::tags(text)?;
        for tag in
            tags.iter().filter(|tag| !KNOWN_TAGS.contains(tag) && !category::ALL.contains(tag))
        {
            self.report.warn(format!("no built-in policy acts on the tag {tag:?}"));
        }
        Ok(tags)
    }

    /// `tags` is `None` where the record has no such field. In a list, it holds only categories.
    pub(super) fn add(
        &mut self,
        (found, scope): (Found, Scope),
        name: &str,
        domain: &str,
        tags: Option<Tags>,
    ) -> Result<(), String> {
        let tags = match (&self.kind, &found, tags) {
            (Kind::List { tags: own, .. }, _, categories) => {
                let mut tags = own.clone();
                tags.extend(categories.iter().flat_map(Tags::iter));
                tags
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
            Some(address) => {
                let has_customers = self.kind != Kind::Directory && address.stellar().is_some();
                let scope = if has_customers { scope } else { Scope::Account };
                self.entries.push(ListEntry { key: EntryKey { address, scope }, listing });
            }
            None => self.other_chains += 1,
        }
        Ok(())
    }

    /// The good addresses are added even if it fails, so that a lenient list keeps them.
    pub(super) fn add_loose(&mut self, loose: Loose<'_>) -> Result<(), String> {
        let name = loose.note.join(" ");
        loose.addresses.into_iter().try_for_each(|address| self.add(address, &name, "", None))?;
        loose.flaw.map_or(Ok(()), Err)
    }

    /// For lists that others publish, where a flaw in one address must not cost all the rest.
    pub(super) fn add_published(
        &mut self,
        text: &str,
        currency: &str,
        name: &str,
        categories: Tags,
    ) -> anyhow::Result<()> {
        ensure!(self.kind != Kind::Directory, "it is a list, and belongs in --list TAG=FILE");
        ensure!(self.entries.len() < MAX_PUBLISHED, "it has over {MAX_PUBLISHED} addresses");
        self.refuse_a_column()?;
        let is_ours = ["XLM", "ETH", "BTC", "XBT"].iter().any(|c| c.eq_ignore_ascii_case(currency))
            || rows::words(text).any(cell::has_the_shape_of_an_address);
        let (address, scope) = memo::split(text);
        // Some sources write words around it, as in `XLM G… memo 7001`.
        let found = cell::address(address).map(|found| vec![(found, scope)]);
        match found.or_else(|_| Loose::of(&[text]).without_flaw()) {
            Ok(all) => {
                let mut add = |one| self.add(one, name, "", Some(categories.clone()));
                all.into_iter().try_for_each(&mut add).map_err(anyhow::Error::msg)?;
            }
            Err(error) if is_ours => {
                self.report.skip(format_args!("an address of {name:?}"), error);
            }
            Err(_) => self.other_chains += 1,
        }
        Ok(())
    }

    pub(super) fn refuse_a_column(&self) -> anyhow::Result<()> {
        let has_column = matches!(self.kind, Kind::List { column: Some(_), .. });
        ensure!(!has_column, "it is no table with headings, so leave out the #COLUMN");
        Ok(())
    }

    /// For the entries from `first` on. A lost memo must not allow every customer of an exchange,
    /// and another cell must not pass for it.
    pub(super) fn doubt_memos(&mut self, first: usize, line: usize) {
        for ListEntry { key, .. } in self.entries.iter_mut().skip(first) {
            if self.kind != Kind::Directory && key.address.stellar().is_some() {
                key.scope = Scope::Unclear;
                self.report
                    .warn(format!("line {line} does not match the header, so its memo is unknown"));
            }
        }
    }

    pub(super) fn finish(mut self) -> anyhow::Result<Parsed> {
        if self.is_lenient() {
            self.report.refuse_if_mostly_skipped(self.entries.len() + self.other_chains)?;
        }
        if self.other_chains > 0 {
            let count = self.other_chains;
            self.report
                .warn(format!("left out {count} of its addresses, which are of other chains"));
        } else if self.entries.is_empty() {
            self.report.warn("it holds no addresses".to_owned());
        }
        let mut unclear = self.entries.iter().filter(|entry| entry.key.scope == Scope::Unclear);
        if let Some(ListEntry { key, .. }) = unclear.next() {
            self.report.warn(format!(
                "the memo is unclear in {} of its entries, such as that for {}; each of them \
                 blocks its whole account, and allows nobody",
                1 + unclear.count(),
                key.address
            ));
        }
        Ok(Parsed {
            is_published: self.is_published || self.is_lenient(),
            is_blank: self.is_blank,
            index: Index::of_list(self.entries),
            report: self.report,
        })
    }
}
