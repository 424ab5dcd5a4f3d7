//! Entries as JSON, for a saved copy or an uploaded list. docs/directory.md gives the format.

use std::{io, sync::Arc};

use jiff::Timestamp;
use serde::{Deserialize, Serialize, Serializer};

use super::{Domains, index::Index, loaded_source::LoadedSource, provenance::Provenance};
use crate::{
    lists::{EntryKey, ListEntry, Scope},
    policy::Listing,
    transaction::{AnyAddress, Credit, Foreign},
};

const FORMAT_VERSION: u32 = 1;

/// The format has types of its own, so that no change elsewhere can alter it.
#[derive(Serialize, Deserialize)]
struct Stored<Entries> {
    version: u32,
    read_at: Timestamp,
    /// Only if it was before `read_at`.
    #[serde(skip_serializing_if = "Option::is_none")]
    first_read_at: Option<Timestamp>,
    entries: Entries,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    blocked_domains: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    assets: Vec<String>,
}

/// One entry in the file.
#[derive(Serialize, Deserialize)]
struct StoredEntry {
    address: String,
    /// Empty if it could not be read.
    #[serde(skip_serializing_if = "Option::is_none")]
    memo: Option<Box<str>>,
    name: Box<str>,
    domain: Box<str>,
    tags: Vec<String>,
    /// Only if it came after the first read.
    #[serde(skip_serializing_if = "Option::is_none")]
    since: Option<Timestamp>,
}

/// Converts each entry as it is written, rather than copying them all first.
struct Streamed<'a>(&'a Index);

impl Serialize for Streamed<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.keyed().map(|(key, listing)| StoredEntry {
            address: key.address.to_string(),
            since: self.0.provenance.added.get(&key).copied(),
            memo: match key.scope {
                Scope::Account => None,
                Scope::Customer(memo) => Some(memo),
                Scope::Unclear => Some("".into()),
            },
            name: listing.name.clone(),
            domain: listing.domain.clone(),
            tags: listing.tags.iter().map(str::to_owned).collect(),
        }))
    }
}

/// The content has a format that this guard must not overwrite.
#[derive(Debug, thiserror::Error)]
#[error("it is of version {0}, and this guard reads {FORMAT_VERSION}")]
pub(super) struct OtherVersion(u32);

/// What was saved of one source.
pub(super) struct Saved {
    pub(super) loaded: LoadedSource,
    pub(super) domains: Domains,
    pub(super) assets: Vec<Credit>,
}

/// What a source has beside its entries.
#[derive(Clone, Copy, Default)]
pub(super) struct References<'a> {
    pub(super) domains: Option<&'a Domains>,
    pub(super) assets: &'a [Credit],
}

pub(super) fn write(
    out: impl io::Write,
    LoadedSource { index, read_at }: &LoadedSource,
    References { domains, assets }: References<'_>,
) -> io::Result<()> {
    let stored = Stored {
        version: FORMAT_VERSION,
        read_at: *read_at,
        first_read_at: Some(index.provenance.first_read).filter(|first| first < read_at),
        entries: Streamed(index),
        blocked_domains: domains.into_iter().flat_map(Domains::iter).map(str::to_owned).collect(),
        assets: assets.iter().map(|Credit { code, issuer }| format!("{code}:{issuer}")).collect(),
    };
    Ok(serde_json::to_writer(out, &stored)?)
}

pub(super) fn read(bytes: &[u8], source: Arc<str>) -> anyhow::Result<Saved> {
    /// The one field that every version of the format has.
    #[derive(Deserialize)]
    struct Versioned {
        version: u32,
    }
    let Versioned { version } = serde_json::from_slice(bytes)?;
    anyhow::ensure!(version == FORMAT_VERSION, OtherVersion(version));
    let stored: Stored<Vec<StoredEntry>> = serde_json::from_slice(bytes)?;
    let first_read = stored.first_read_at.unwrap_or(stored.read_at);
    let mut provenance = Provenance { source, first_read, added: Default::default() };
    let mut entries = Vec::with_capacity(stored.entries.len());
    for StoredEntry { address, memo, name, domain, tags, since } in stored.entries {
        let address = match address.parse() {
            Ok(address) => AnyAddress::Stellar(address),
            Err(error) => AnyAddress::Foreign(Foreign::recognise(&address).ok_or(error)?),
        };
        let scope = if memo.as_deref() == Some("") { Scope::Unclear } else { memo.into() };
        let key = EntryKey { address, scope };
        provenance.added.extend(since.map(|since| (key.clone(), since)));
        let listing = Listing { name, domain, tags: tags.into_iter().collect() };
        entries.push(ListEntry { key, listing });
    }
    let mut index = Index::of_list(entries);
    index.provenance = provenance;
    let loaded = LoadedSource { index: Arc::new(index), read_at: stored.read_at };
    let assets = stored.assets.iter().map(|asset| asset.parse()).collect::<Result<_, _>>()?;
    Ok(Saved { loaded, domains: stored.blocked_domains.into_iter().collect(), assets })
}
