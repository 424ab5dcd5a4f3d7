//! What the console shows of the sources: how each one is, and which of them have an address.

use std::sync::Arc;

use jiff::Timestamp;
use serde::Serialize;
use tokio::time::Instant;

use super::{
    Directory, Entry, IdleList, Priority, Snapshot, TaggedList, Upload,
    document::Document,
    index::Index,
    reference_list::{ReferenceKind, ReferenceList},
    remote::Remote,
};
use crate::{
    lists::ListReport,
    policy::{Listing, Tags},
    support::{faults::InputKind, sync::compute},
    transaction::Address,
};

/// Of each kind, for one list.
const MAX_REMARKS: usize = 50;

/// One directory or list.
#[derive(Default, Serialize)]
pub(crate) struct SourceSummary {
    name: Arc<str>,
    kind: SourceKind,
    /// A path, or a URL without its keys.
    location: Option<String>,
    tag: Option<String>,
    /// `None` if it has not been read, or is only asked address by address.
    entries: Option<usize>,
    read_at: Option<Timestamp>,
    /// Whether it is too old to show that an address is not listed.
    stale: bool,
    /// Why the last read failed.
    error: Option<String>,
    skipped: usize,
    /// Of the change that uploaded it.
    #[serde(skip_serializing_if = "Option::is_none")]
    paging_token: Option<String>,
    #[serde(flatten)]
    remarks: Remarks,
}

/// What is worth knowing about a list, in sentences.
#[derive(Default, Serialize)]
pub(crate) struct Remarks {
    pub(crate) warnings: Vec<String>,
    /// Such as the blocks that a memo narrows.
    notes: Vec<String>,
}

/// What a source holds, and where it comes from.
#[derive(Default, Serialize)]
#[serde(rename_all = "snake_case")]
enum SourceKind {
    #[default]
    Directory,
    List,
    Upload,
    Overrides,
    Domains,
    Assets,
}

/// What one source says of an address, or of one of its customers.
#[derive(Default, Serialize)]
pub(crate) struct SourcedEntry {
    pub(crate) source: Arc<str>,
    private: bool,
    pub(crate) memo: Option<Box<str>>,
    /// Whether a block by this entry is for that customer alone.
    narrowed: bool,
    name: Box<str>,
    pub(crate) tags: Tags,
    /// `None` for a service without a mirror.
    since: Option<Timestamp>,
    /// Whether the guard found it there at its first read, so that it may be older than `since`.
    at_first_read: bool,
}

impl Directory {
    /// `if_idle` says whether a list can affect no verdict.
    pub(crate) async fn overview(
        &self,
        if_idle: impl Fn(TaggedList) -> Option<IdleList>,
    ) -> Vec<SourceSummary> {
        let now = Timestamp::now();
        let stored = self.stored.load_full();
        let mut all = Vec::from_iter(self.files.iter().map(|file| self.of_document(file, now)));
        all.extend(self.remotes.iter().map(|remote| self.of_remote(remote, now)));
        let mut lists: Vec<(SourceSummary, TaggedList)> = Vec::new();
        lists.extend(self.lists.iter().map(|list| (self.of_document(list, now), list.into())));
        lists.extend(self.uploads.load().iter().map(|upload| (upload.into(), upload.into())));
        for (mut summary, list) in lists {
            let index = Arc::clone(&list.index);
            summary.remarks.warnings.splice(..0, if_idle(list).map(|idle| idle.to_string()));
            self.add_remarks(&mut summary.remarks, index, self.snapshot()).await;
            all.push(summary);
        }
        if let Some(own) = &stored.own {
            let mut summary = SourceSummary::stored(own);
            self.add_remarks(&mut summary.remarks, Arc::clone(own), self.snapshot()).await;
            all.push(summary);
        }
        all.extend(stored.approved.as_deref().map(SourceSummary::stored));
        all.extend(self.domain_lists.iter().map(|list| self.of_reference_list(list)));
        all.extend(self.domain_services().map(|remote| self.of_remotes_domains(remote)));
        all.extend(self.asset_lists.iter().map(|list| self.of_reference_list(list)));
        all
    }

    /// For a list that is not stored yet, and that `snapshot` has.
    pub(crate) async fn remarks_on_upload(&self, upload: &Upload, snapshot: Snapshot) -> Remarks {
        let mut remarks = Remarks::from(&*upload.report);
        self.add_remarks(&mut remarks, Arc::clone(&upload.index), snapshot).await;
        if self.lacks_a_mirror() {
            remarks.notes.push(
                "the guard has no mirror of the directory, so it cannot tell yet whether the list \
                 blocks a known exchange"
                    .to_owned(),
            );
        }
        remarks
    }

    async fn add_remarks(&self, remarks: &mut Remarks, list: Arc<Index>, snapshot: Snapshot) {
        let conflicts = Arc::clone(&self.conflicts);
        let is_whole = !self.lacks_a_mirror();
        let all = compute(move || conflicts.of_list(&list, &snapshot, is_whole)).await;
        let [warnings, notes] = [true, false].map(|is_warning| {
            let mut alike = all.iter().filter(|remark| remark.is_warning == is_warning);
            let first =
                alike.by_ref().take(MAX_REMARKS).map(|remark| format!("it {}", remark.text));
            let mut texts = Vec::from_iter(first);
            let more = alike.count();
            texts.extend((more > 0).then(|| format!("{more} more like these are in the log")));
            texts
        });
        // What the directory shows goes first, since it matters most.
        remarks.warnings.splice(..0, warnings);
        remarks.notes.extend(notes);
    }

    /// Every entry for `address` and its customers, apart from those of a service with no mirror.
    pub(crate) fn entries_in_memory(&self, address: Address, is_pooled: bool) -> Vec<SourcedEntry> {
        self.snapshot().entries_of(address, is_pooled, &self.uploads.load())
    }

    /// Every entry for `address` and its customers, as far as the sources answer by `deadline`.
    pub(crate) async fn entries_of(
        &self,
        address: Address,
        is_pooled: bool,
        deadline: Instant,
    ) -> Vec<SourcedEntry> {
        let mut entries = self.entries_in_memory(address, is_pooled);
        for remote in self.remotes.iter().filter(|remote| remote.mirror().is_none()) {
            let answers = remote.look_up(&[address].into(), Priority::Screening, deadline).await;
            let entry = |one: &Arc<Entry>| SourcedEntry::new(&remote.name, &one.listing);
            entries.splice(..0, answers.values().flatten().map(entry));
        }
        entries
    }

    fn of_document(&self, document: &Document, now: Timestamp) -> SourceSummary {
        let report = document.report.load();
        let kind = if document.tag().is_some() { SourceKind::List } else { SourceKind::Directory };
        SourceSummary {
            location: Some(document.source.to_string()),
            tag: document.tag().map(str::to_owned),
            entries: document.index().map(|index| index.len()),
            read_at: document.read_at(),
            stale: !document.can_prove_unlisted(now),
            error: self.error_of(document),
            ..SourceSummary::new(kind, document.source.name(), &report)
        }
    }

    fn of_remote(&self, remote: &Remote, now: Timestamp) -> SourceSummary {
        SourceSummary {
            name: Arc::clone(&remote.name),
            kind: SourceKind::Directory,
            location: Some(remote.to_string()),
            entries: remote.mirror().map(|mirror| mirror.len()),
            read_at: remote.read_at(),
            stale: !remote.can_prove_unlisted(now),
            error: self.error_of(remote),
            ..SourceSummary::default()
        }
    }

    fn of_reference_list(&self, list: &ReferenceList) -> SourceSummary {
        let kind = match list.kind {
            ReferenceKind::Domains => SourceKind::Domains,
            ReferenceKind::Assets => SourceKind::Assets,
        };
        let loaded = list.loaded.load_full();
        let report = loaded.as_ref().map(|loaded| loaded.report.clone()).unwrap_or_default();
        SourceSummary {
            location: Some(list.source.to_string()),
            entries: loaded.as_ref().map(|loaded| loaded.len()),
            read_at: loaded.map(|loaded| loaded.read_at),
            error: self.error_of(list),
            ..SourceSummary::new(kind, list.source.name(), &report)
        }
    }

    fn of_remotes_domains(&self, remote: &Remote) -> SourceSummary {
        let report = ListReport { skipped: 0, warnings: Vec::from_iter(remote.missing_domains()) };
        SourceSummary {
            location: Some(remote.to_string()),
            entries: Some(remote.domains.load().len()),
            read_at: remote.domains_read_at(),
            error: self.error_of(remote.title_of_domains()),
            ..SourceSummary::new(SourceKind::Domains, Arc::clone(&remote.name), &report)
        }
    }

    fn error_of(&self, source: impl ToString) -> Option<String> {
        self.metrics.faults.cause(InputKind::Source, source.to_string())
    }
}

impl Snapshot {
    /// The store knows when its entries and `uploads` were made. Other sources do not say.
    fn entries_of(
        &self,
        address: Address,
        is_pooled: bool,
        uploads: &[Upload],
    ) -> Vec<SourcedEntry> {
        let mut entries = Vec::new();
        for (place, index) in self.all().enumerate() {
            let provenance = &index.provenance;
            let private = place >= self.public.len();
            let is_upload = uploads.iter().any(|upload| std::ptr::eq(&*upload.index, index));
            let keyed = index.get(&address).into_iter().flat_map(|entry| index.keyed_of(entry));
            entries.extend(keyed.map(|(key, listing)| SourcedEntry {
                private,
                memo: key.scope.memo().map(Box::from),
                narrowed: is_pooled && key.scope.plain_memo().is_some(),
                since: Some(provenance.since(&key)),
                at_first_read: !is_upload && !provenance.added.contains_key(&key),
                ..SourcedEntry::new(&provenance.source, listing)
            }));
        }
        entries
    }
}

impl SourceSummary {
    fn new(kind: SourceKind, name: Arc<str>, report: &ListReport) -> Self {
        Self { name, kind, skipped: report.skipped, remarks: report.into(), ..Self::default() }
    }

    fn stored(index: &Index) -> Self {
        let name = Arc::clone(&index.provenance.source);
        let summary = Self::new(SourceKind::Overrides, name, &ListReport::default());
        let read_at = index.provenance.added.values().max().copied();
        Self { entries: Some(index.len()), read_at, ..summary }
    }
}

impl From<&Upload> for SourceSummary {
    fn from(upload: &Upload) -> Self {
        Self {
            tag: Some(upload.tag.clone()),
            entries: Some(upload.len()),
            read_at: Some(upload.time),
            stale: upload.error.is_some(),
            error: upload.error.clone(),
            paging_token: Some(upload.revision.to_string()),
            ..Self::new(SourceKind::Upload, upload.name().into(), &upload.report)
        }
    }
}

impl From<&ListReport> for Remarks {
    fn from(report: &ListReport) -> Self {
        Self { warnings: report.warnings.clone(), notes: Vec::new() }
    }
}

impl SourcedEntry {
    /// `None` if it may have been in its source for longer than the guard knows.
    pub(crate) fn added_at(&self) -> Option<Timestamp> {
        self.since.filter(|_| !self.at_first_read)
    }

    fn new(source: &Arc<str>, Listing { name, tags, .. }: &Listing) -> Self {
        Self {
            source: Arc::clone(source),
            name: name.clone(),
            tags: tags.clone(),
            ..Self::default()
        }
    }
}
