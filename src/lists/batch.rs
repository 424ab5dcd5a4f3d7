//! What the rows of a bulk check's input mean. Each gives a result, be it an error, or is counted as
//! skipped, so that nothing passes for checked that was not.

use std::io::{Read, Seek};

use anyhow::ensure;
use foldhash::HashSet;

use super::{
    archive,
    choice::Choice,
    column::is_for_addresses,
    entry::{EntryKey, Scope},
    formats, memo,
    mention::{Scan, attempt_in, federation_name_in, is_meant_as_an_address},
    report::ListReport,
    row::{Aside, DELIMITERS, Familiarity, Heading, Place, Reader, Row, trim},
};
use crate::transaction::Envelope;

/// `base64` wraps its output at 76, and OpenSSL at 64.
const SHORTEST_ENVELOPE_LINE: usize = 60;

/// What one file has to check.
#[derive(Default)]
pub(crate) struct BatchInput {
    pub(crate) items: Vec<BatchItem>,
    /// Counts its titles, headings and comments.
    pub(crate) report: ListReport,
}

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

/// Reads the rows of one file into a batch.
struct Rows<'a> {
    name: &'a str,
    max_items: usize,
    batch: BatchInput,
    /// From then on, a row without one is an error. Its parties are not checked in its place.
    has_envelopes: bool,
}

/// `name` starts each item's origin.
pub(crate) fn read_batch(
    file: &mut (impl Read + Seek),
    limits: BatchLimits,
    name: &str,
) -> anyhow::Result<BatchInput> {
    let mut rows =
        Rows { name, max_items: limits.items, batch: BatchInput::default(), has_envelopes: false };
    archive::open(file, limits.bytes, |all| formats::read(all, &Choice::default(), &mut rows))?;
    Ok(rows.batch.unwrapped())
}

impl BatchLimits {
    /// For the operator's own command.
    pub(crate) const WIDE: Self = Self { bytes: u64::MAX, items: 5_000_000 };
}

impl BatchInput {
    pub(crate) fn append(&mut self, Self { items, report }: Self) {
        self.items.extend(items);
        self.report.skipped += report.skipped;
        self.report.warnings.extend(report.warnings);
    }

    /// Joins the pieces of a single envelope that `base64` has wrapped.
    pub(crate) fn unwrapped(mut self) -> Self {
        let mut pieces = self.items.iter().map(|item| match &item.subject {
            BatchSubject::Envelope(text) => Some(text.as_str()),
            BatchSubject::Address(_) | BatchSubject::Unreadable(_) => None,
        });
        if pieces.clone().next().flatten().is_some_and(|first| !is_envelope(first))
            && let Some(joined) = pieces.by_ref().collect::<Option<String>>()
            && is_envelope(&joined)
        {
            self.items.truncate(1);
            self.items
                .iter_mut()
                .for_each(|one| one.subject = BatchSubject::Envelope(joined.clone()));
        }
        self
    }
}

impl BatchSubject {
    /// Every address in `text`, right or mistyped, each with the memo that follows it.
    pub(crate) fn addresses_in(text: &str) -> Vec<Self> {
        subjects_in(text, None)
    }
}

impl Reader for Rows<'_> {
    fn is_data(&self, text: &str) -> bool {
        text.contains("AAAA") || is_meant_as_an_address(text)
    }

    fn familiarity(&self, heading: &Heading) -> Familiarity {
        (is_for_addresses(heading) || memo::is_heading(heading) || is_for_envelopes(heading)).into()
    }

    fn progress(&self) -> Option<usize> {
        Some(self.batch.items.len())
    }

    fn row(&mut self, headings: &[Heading], row: &Row) -> anyhow::Result<()> {
        let subjects = self.subjects(headings, row);
        self.add(&row.place, subjects)
    }

    fn aside(&mut self, kind: Aside, row: &Row) -> anyhow::Result<()> {
        // A line of wrapped base64 may start with two slashes.
        if self.has_envelopes && row.cell(0).starts_with("//") && !row.cell(0).contains(' ') {
            return self.row(&[], row);
        }
        let file = if self.name.is_empty() { String::new() } else { format!(" of {}", self.name) };
        self.batch.report.skip(format_args!("{}{file}", row.place), format_args!("it is {kind}"))
    }

    fn surroundings(&mut self, headings: &[Heading], row: &Row) -> anyhow::Result<()> {
        memo::refuse_if_apart(headings, row)?;
        if row.has_data(self) || headings.iter().any(|key| self.is_data(&key.text)) {
            self.row(headings, row)
        } else {
            Ok(())
        }
    }

    fn broken(&mut self, place: &Place) -> anyhow::Result<()> {
        self.add(place, vec![BatchSubject::Unreadable("it is not valid JSON".into())])
    }

    fn sheet(&mut self, _: &str, _: bool) -> anyhow::Result<()> {
        self.has_envelopes = false;
        Ok(())
    }
}

impl Rows<'_> {
    fn subjects(&mut self, headings: &[Heading], row: &Row) -> Vec<BatchSubject> {
        let words =
            row.filled().flat_map(|text| text.split(|c| c == '\n' || DELIMITERS.contains(&c)));
        let candidates = Vec::from_iter(
            words.chain(row.filled()).map(trim).filter(|one| may_be_an_envelope(one)),
        );
        // Results and ledger entries start as envelopes do.
        let mut envelopes = Vec::from_iter(candidates.iter().filter(|one| is_envelope(one)));
        if envelopes.is_empty() {
            envelopes.extend(candidates.first());
        }
        self.has_envelopes |= !envelopes.is_empty() || headings.iter().any(is_for_envelopes);
        if !envelopes.is_empty() {
            return envelopes
                .into_iter()
                .map(|text| BatchSubject::Envelope((*text).into()))
                .collect();
        }
        if self.has_envelopes && !headings.is_empty() {
            return vec![BatchSubject::Unreadable("its envelope is missing".into())];
        }
        // An object may have addresses for its keys.
        let keys = headings
            .iter()
            .map(|key| &*key.text)
            .filter(|key| row.place.is_value && self.is_data(key));
        let mut text = row.text();
        text.extend(keys.flat_map(|key| ["\t", key]));
        let memo = headings.iter().any(memo::is_heading).then(|| memo::in_row(headings, row));
        let found = subjects_in(&text, memo.as_ref());
        // The lines of a wrapped envelope may look like mistyped addresses.
        let has_address = found.iter().any(|one| matches!(one, BatchSubject::Address(_)));
        if !has_address && (self.has_envelopes || found.is_empty() && text.contains("AAAA")) {
            vec![BatchSubject::Envelope(text)]
        } else if found.is_empty() {
            vec![BatchSubject::Unreadable("it has no address".into())]
        } else {
            found
        }
    }

    /// Each once, in order.
    fn add(&mut self, place: &Place, subjects: Vec<BatchSubject>) -> anyhow::Result<()> {
        let origin = match place.entry {
            Some(entry) => format!("{}:{entry}", self.name),
            None if place.is_value || place.section.is_empty() => {
                format!("{}:{}", self.name, place.line)
            }
            None => format!("{}:{}:{}", self.name, place.section, place.line),
        };
        let mut seen = HashSet::default();
        let distinct = subjects.into_iter().filter(|subject| seen.insert(subject.clone()));
        let items = &mut self.batch.items;
        items.extend(distinct.map(|subject| BatchItem { origin: origin.clone(), subject }));
        let most = self.max_items;
        ensure!(items.len() <= most, "it is too long; check up to {most} things at a time");
        Ok(())
    }
}

/// `memo` is what a column says. Without one, any number may be meant as the memo.
fn subjects_in(text: &str, memo: Option<&Scope>) -> Vec<BatchSubject> {
    let mut scan = Scan::of(text);
    if scan.mentions.is_empty() {
        let other = || "its chain is not Stellar, Ethereum or Bitcoin".to_owned();
        let cause = scan.is_any().then(other).or_else(|| attempt_in(text));
        return Vec::from_iter(cause.map(BatchSubject::Unreadable));
    }
    let has_a_number = memo.is_none() && scan.note.contains(char::is_numeric);
    scan.doubt_memos(|_| has_a_number);
    let memo = memo.unwrap_or(&Scope::Account);
    let found = scan.mentions.into_iter().map(|mention| mention.found.map(|key| key.within(memo)));
    let all = found.chain(federation_name_in(text).map(Err));
    all.map(|one| one.map_or_else(BatchSubject::Unreadable, BatchSubject::Address)).collect()
}

fn is_for_envelopes(Heading { key, .. }: &Heading) -> bool {
    ["xdr", "envelope", "envelopexdr", "txxdr"].contains(&&**key)
}

/// Whole or not. Every envelope's XDR starts with three zero bytes.
fn may_be_an_envelope(text: &str) -> bool {
    text.starts_with("AAAA") && text.len() >= SHORTEST_ENVELOPE_LINE
}

fn is_envelope(text: &str) -> bool {
    text.parse::<Envelope>().is_ok()
}
