//! Gathers the entries of one file, and decides what a flaw costs.

use std::fmt::Display;

use anyhow::{anyhow, bail, ensure};
use foldhash::HashMap;

use super::{
    Flaw, Parsed, Purpose, Reading,
    entry::{EntryKey, ListEntry, Scope},
    mention::Scan,
    report::{ListReport, MAX_SKIPPED},
};
use crate::{
    policy::{Listing, Tags},
    support::text::{STRAY_BYTES, has_stray_bytes},
};

/// Far above any publisher's. A small archive could otherwise unpack to fill the memory.
pub(super) const MAX_PUBLISHED: usize = 1_000_000;

/// A longer name or domain is cut, for the same reason.
const LONGEST_NAME: usize = 200;
const MAX_TEXT_SIZE: usize = 128 << 20;

/// The entries of one file so far.
pub(super) struct Sink<'a> {
    pub(super) reading: &'a Reading,
    entries: HashMap<EntryKey, Listing>,
    /// The addresses that were read, with repeats.
    pub(super) read: usize,
    pub(super) of_other_chains: usize,
    /// The rows that would have refused the file.
    disputed: usize,
    /// Of all names and domains.
    text_size: usize,
    pub(super) report: ListReport,
    pub(super) flaw: Option<Flaw>,
    is_published: bool,
    pub(super) is_blank: bool,
}

impl<'a> Sink<'a> {
    pub(super) fn new(reading: &'a Reading) -> Self {
        Self {
            reading,
            entries: HashMap::default(),
            read: 0,
            of_other_chains: 0,
            disputed: 0,
            text_size: 0,
            report: ListReport::default(),
            flaw: None,
            is_published: reading.is_lenient,
            is_blank: false,
        }
    }

    /// The operator can correct a file of their own, so there it is an error in the end.
    pub(super) fn flaw(&mut self, place: impl Display, cause: impl Display) -> anyhow::Result<()> {
        if !self.is_published {
            self.flaw.get_or_insert_with(|| Flaw(format!("{place}: {cause}")));
        }
        self.report.skip(place, cause)
    }

    /// For a row that leaves the whole file in doubt. In the operator's own file it is a flaw,
    /// which holds no other new block back, unless most rows are like it.
    pub(super) fn dispute(&mut self, refusal: anyhow::Error) -> anyhow::Result<()> {
        self.disputed += 1;
        if self.is_published || self.disputed > MAX_SKIPPED || self.text_size > MAX_TEXT_SIZE {
            return Err(self.flaw.take().map_or(refusal, |first| anyhow!(first.0)));
        }
        if self.disputed == 1 {
            self.flaw = Some(Flaw(format!("{refusal:#}")));
        }
        Ok(())
    }

    /// `tags` come beside the list's own.
    pub(super) fn add(
        &mut self,
        key: EntryKey,
        [name, domain]: [&str; 2],
        tags: &Tags,
    ) -> anyhow::Result<()> {
        let is_full = self.is_published && self.entries.len() >= MAX_PUBLISHED;
        ensure!(!is_full, "it has over {MAX_PUBLISHED} addresses");
        let [name, domain]: [Box<str>; 2] =
            [name, domain].map(|text| format!("{:.LONGEST_NAME$}", text.trim()).into());
        if has_stray_bytes(&name) {
            self.report.warn(STRAY_BYTES.to_owned());
        }
        if self.reading.purpose != Purpose::Directory {
            self.text_size += name.len() + domain.len();
            ensure!(
                self.text_size <= MAX_TEXT_SIZE,
                "its names take over {} MiB",
                MAX_TEXT_SIZE >> 20
            );
        }
        let mut listing = Listing { name, domain, tags: self.reading.tags.clone() };
        listing.tags.extend(tags.iter());
        let scope = if self.reading.purpose.has_customers() { key.scope } else { Scope::Account };
        let known = self.entries.entry(EntryKey { scope, ..key });
        known.and_modify(|known| known.absorb(&listing)).or_insert(listing);
        self.read += 1;
        Ok(())
    }

    /// Called first by the reader of each publisher's format.
    pub(super) fn begin_published(&mut self) -> anyhow::Result<()> {
        let Reading { purpose, choice, .. } = self.reading;
        ensure!(*purpose != Purpose::Directory, "it is a list, and belongs in --list TAG=FILE");
        ensure!(choice.text.is_empty(), "its format has no columns to choose from");
        self.is_published = true;
        Ok(())
    }

    /// `text` is a publisher's field for an address, which may have words around it.
    pub(super) fn add_published(
        &mut self,
        text: &str,
        currency: &str,
        name: &str,
        categories: &Tags,
    ) -> anyhow::Result<()> {
        // Nobody can correct a publisher's capitals, and the address must be blocked all the same.
        let uncased =
            |word: &str| if word.starts_with("0x") { word.to_lowercase() } else { word.to_owned() };
        let scan = Scan::of(&String::from_iter(text.split_inclusive(' ').map(uncased)));
        let place = || format!("an address of {name:?}");
        if scan.mentions.is_empty() {
            let is_ours =
                ["XLM", "ETH", "BTC", "XBT"].iter().any(|c| c.eq_ignore_ascii_case(currency));
            if is_ours && !scan.is_any() {
                return self.report.skip(place(), "it is no address");
            }
            self.of_other_chains += 1;
        }
        scan.mentions.into_iter().try_for_each(|mention| match mention.found {
            Ok(key) => self.add(key, [name, ""], categories),
            Err(cause) => self.report.skip(place(), cause),
        })
    }

    pub(super) fn finish(mut self) -> anyhow::Result<Parsed> {
        if self.disputed >= self.read.max(1)
            && let Some(Flaw(first)) = self.flaw
        {
            bail!(first);
        }
        if self.reading.is_lenient {
            self.report.refuse_if_mostly_skipped(self.read + self.of_other_chains)?;
        }
        if let count @ 1.. = self.of_other_chains {
            let warning = format!("left out {count} of its addresses, which are of other chains");
            self.report.warn(warning);
        } else if self.entries.is_empty() {
            self.report.warn("it holds no addresses".to_owned());
        }
        let unclear = Vec::from_iter(self.entries.keys().filter(|key| key.scope == Scope::Unclear));
        if let Some(EntryKey { address, .. }) = unclear.iter().min() {
            self.report.warn(format!(
                "the memo is unclear in {} of its entries, such as that for {address}; each of \
                 them blocks its whole account, and allows nobody",
                unclear.len()
            ));
        }
        let entries = self.entries.into_iter().map(|(key, listing)| ListEntry { key, listing });
        Ok(Parsed {
            entries: entries.collect(),
            report: self.report,
            flaw: self.flaw,
            is_published: self.is_published,
            is_blank: self.is_blank,
        })
    }
}
