//! A list that an admin has uploaded. The store keeps its entries, and not its file.

use std::sync::Arc;

use anyhow::{Context, ensure};
use bytes::Bytes;
use jiff::Timestamp;
use serde::Serialize;

use super::{
    Directory, Snapshot,
    config::tags_of_list,
    index::Index,
    loaded_source::LoadedSource,
    raw::Raw,
    saved_format::{self, References},
    stored,
};
use crate::{
    lists::{EntryKey, ListReport, Parsed, Purpose, Reading, Scope},
    policy::{Listing, Tags, implied_tag},
    support::{spool::Spool, sync::compute},
    transaction::{Address, AnyAddress},
};

// A list is written in one transaction, which payments on SQLite must wait for.
const MAX_ENTRIES: usize = 250_000;
const MAX_PACKED: usize = 32 << 20;

/// The entries that a `Difference` names.
const SHOWN: usize = 100;

/// How an uploaded file is to be read.
#[derive(Clone)]
pub(crate) struct UploadTerms {
    pub(crate) name: String,
    pub(crate) tag: String,
    pub(crate) column: Option<String>,
    pub(crate) is_lenient: bool,
    pub(crate) purpose: Purpose,
}

/// The entries of one version of an uploaded list.
#[derive(Clone)]
pub(crate) struct Upload {
    pub(crate) tag: String,
    /// Of the change that stored it. Zero before that.
    pub(crate) revision: i64,
    pub(crate) time: Timestamp,
    pub(crate) report: Arc<ListReport>,
    /// Why this version could not be read. The entries are then those of an earlier one.
    pub(crate) error: Option<String>,
    pub(super) index: Arc<Index>,
}

/// The entries that one version has and another lacks.
#[derive(Default, Serialize)]
pub(crate) struct Difference {
    pub(crate) count: usize,
    /// The first of them.
    entries: Vec<ShownEntry>,
}

/// One entry of an uploaded list.
#[derive(Serialize)]
pub(crate) struct ShownEntry {
    pub(crate) address: AnyAddress,
    pub(crate) memo: Option<Box<str>>,
    pub(crate) name: Box<str>,
    pub(crate) since: Timestamp,
}

impl Upload {
    /// What `earlier` had keeps its date, from which a cool-down runs, and its further tags, which
    /// a downloaded copy lacks. It blocks.
    pub(crate) fn read(
        file: Spool,
        UploadTerms { name, tag, column, is_lenient, purpose }: UploadTerms,
        earlier: Option<&Self>,
    ) -> anyhow::Result<Self> {
        let choice = column.map(|text| text.parse()).transpose()?.unwrap_or_default();
        let reading = Reading { purpose, tags: tags_of_list(&tag, &name), choice, is_lenient };
        let Parsed { entries, report, .. } = Raw::uploaded(file).parse(&reading)?.flawless()?;
        let index = Index::of_list(entries);
        ensure!(index.len() > 0, "it has no address on Stellar, Ethereum or Bitcoin");
        ensure!(
            index.len() <= MAX_ENTRIES,
            "it has over {MAX_ENTRIES} entries; give so large a list to the guard with --list"
        );
        let index = match earlier.filter(|earlier| earlier.tag == tag) {
            Some(earlier) => index.with_tags_from(&earlier.index),
            None => index,
        };
        let time = Timestamp::now();
        let earlier = earlier.map(|earlier| &*earlier.index);
        let index = Arc::new(index.read_from(name.into(), earlier, time));
        Ok(Self { tag, revision: 0, time, report: Arc::new(report), error: None, index })
    }

    /// As the store keeps it: the format of a saved copy, compressed with LZ4. It blocks.
    pub(crate) fn pack(&self) -> anyhow::Result<Bytes> {
        let loaded = LoadedSource { index: Arc::clone(&self.index), read_at: self.time };
        let mut plain = Vec::new();
        saved_format::write(&mut plain, &loaded, References::default())?;
        let packed = lz4_flex::compress_prepend_size(&plain);
        ensure!(
            packed.len() <= MAX_PACKED,
            "its entries take over {} MiB; give so large a list to the guard with --list",
            MAX_PACKED >> 20
        );
        Ok(packed.into())
    }

    /// It blocks.
    pub(crate) fn unpack(
        packed: &[u8],
        (name, tag): (&str, String),
        revision: i64,
        report: ListReport,
    ) -> anyhow::Result<Self> {
        let plain = lz4_flex::decompress_size_prepended(packed).context("it cannot be unpacked")?;
        let LoadedSource { index, read_at: time } = saved_format::read(&plain, name.into())?.loaded;
        Ok(Self { tag, revision, time, report: Arc::new(report), error: None, index })
    }

    /// Stands in for a version that cannot be read, so that it can be seen, replaced and removed.
    pub(crate) fn unread(
        (name, tag): (&str, String),
        revision: i64,
        earlier: Option<Self>,
        error: String,
    ) -> Self {
        let time = Timestamp::now();
        let empty = || Arc::new(Index::default().read_from(name.into(), None, time));
        let (tag, index) = earlier.map_or_else(|| (tag, empty()), |old| (old.tag, old.index));
        Self { tag, revision, time, report: Arc::default(), error: Some(error), index }
    }

    pub(crate) fn name(&self) -> &str {
        &self.index.provenance.source
    }

    pub(crate) fn len(&self) -> usize {
        self.index.len()
    }

    /// Whether it has the address, or one of its customers.
    pub(crate) fn has(&self, address: &AnyAddress) -> bool {
        match address {
            AnyAddress::Stellar(address) => self.index.get(address).is_some(),
            AnyAddress::Foreign(address) => self.index.foreign.contains_key(address),
        }
    }

    pub(crate) fn addresses(&self) -> Vec<Address> {
        self.index.entries().iter().map(|entry| entry.address).collect()
    }

    /// Takes long.
    pub(crate) fn entries(&self) -> Vec<ShownEntry> {
        self.index.keyed().map(|(key, listing)| self.shown(key, listing)).collect()
    }

    /// What it adds to `earlier`, and what it drops.
    pub(crate) async fn compared_with(&self, earlier: Option<Self>) -> (Difference, Difference) {
        let new = self.clone();
        compute(move || {
            let dropped = earlier.as_ref().map(|earlier| earlier.beyond(Some(&new)));
            (new.beyond(earlier.as_ref()), dropped.unwrap_or_default())
        })
        .await
    }

    fn shown(&self, key: EntryKey, listing: &Listing) -> ShownEntry {
        let since = self.index.provenance.since(&key);
        let memo = match key.scope {
            Scope::Account => None,
            Scope::Customer(memo) => Some(memo),
            // It reads back as unclear.
            Scope::Unclear => Some("unknown".into()),
        };
        ShownEntry { address: key.address, memo, name: listing.name.clone(), since }
    }

    /// The entries that `other` lacks. Under another tag, that is all of them.
    fn beyond(&self, other: Option<&Self>) -> Difference {
        let other = other.filter(|other| other.tag == self.tag);
        let is_shared = |key: &EntryKey| other.is_some_and(|o| o.index.listing(key).is_some());
        let mut own = self.index.keyed().filter(|(key, _)| !is_shared(key));
        let entries =
            Vec::from_iter(own.by_ref().take(SHOWN).map(|(key, own)| self.shown(key, own)));
        Difference { count: entries.len() + own.count(), entries }
    }

    /// With the tag that its own implies, unless its own is among `named_tags`. Takes long.
    fn implying(self, named_tags: &Tags) -> Self {
        let Some(implied) = implied_tag(&self.tag) else { return self };
        Self { index: self.index.retagged(implied, !named_tags.contains(&self.tag)), ..self }
    }
}

impl Directory {
    pub(crate) fn upload(&self, name: &str) -> Option<Upload> {
        self.uploads.load().iter().find(|upload| upload.name() == name).cloned()
    }

    /// Whether a file, a URL or the store's own entries go by this name in findings.
    pub(crate) fn is_name_taken(&self, name: &str) -> bool {
        let documents = self.files.iter().chain(&self.lists).map(|one| one.source.name());
        let mut names = documents.chain(self.remotes.iter().map(|one| Arc::clone(&one.name)));
        names.any(|own| *own == *name) || stored::NAMES.contains(&name)
    }

    /// Screening sees `uploads` when this returns.
    pub(crate) async fn adopt_uploads(&self, uploads: Vec<Upload>) {
        let named_tags = self.named_tags.lock().await;
        self.store_uploads(uploads, named_tags.clone()).await;
    }

    pub(super) async fn retag_uploads(&self, tags: Tags) {
        let mut named_tags = self.named_tags.lock().await;
        *named_tags = tags.clone();
        self.store_uploads(self.uploads.load().to_vec(), tags).await;
    }

    async fn store_uploads(&self, uploads: Vec<Upload>, named_tags: Tags) {
        let implying = move || uploads.into_iter().map(|one| one.implying(&named_tags)).collect();
        self.uploads.store(Arc::new(compute(implying).await));
    }

    /// `upload` as screening would see it, and all entries as they would then be.
    pub(crate) async fn supposing(&self, upload: Upload) -> (Upload, Snapshot) {
        let named_tags = self.named_tags.lock().await.clone();
        let upload = compute(move || upload.implying(&named_tags)).await;
        let mut snapshot = self.snapshot();
        let old = self.upload(upload.name());
        snapshot.private.retain(|list| old.as_ref().is_none_or(|o| !Arc::ptr_eq(&o.index, list)));
        snapshot.private.push(Arc::clone(&upload.index));
        (upload, snapshot)
    }
}
