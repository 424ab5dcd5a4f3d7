//! The fuzz targets for files. Each panics if a property fails.
#![allow(missing_docs, unreachable_pub, clippy::unwrap_used)]

use std::{
    collections::BTreeSet,
    io::{Cursor, Write},
};

use flate2::{Compression, write::GzEncoder};
use zip::{CompressionMethod, ZipWriter, write::SimpleFileOptions};

use super::{
    BatchLimits, Choice, EntryKey, Parsed, Purpose, Reading, read_assets, read_batch, read_domains,
    read_entries,
};
use crate::support::domain::domain;

/// Small, so that a run is not spent on unpacking zeros.
const LARGEST: u64 = 1 << 20;

pub(super) fn list(choice: &str, is_lenient: bool) -> Reading {
    let choice = choice.parse().unwrap_or_default();
    Reading { purpose: Purpose::Block, tags: ["x"].into_iter().collect(), choice, is_lenient }
}

fn keys(file: &[u8], comments: Option<&[u8]>, reading: &Reading) -> Option<BTreeSet<EntryKey>> {
    let parsed = read_entries(&mut Cursor::new(file), LARGEST, comments, reading).ok()?;
    let Parsed { entries, .. } = parsed.flawless().ok()?;
    let is_tagged = entries.iter().all(|entry| entry.listing.tags.contains("x"));
    assert!(is_tagged || reading.purpose == Purpose::Directory);
    Some(entries.into_iter().map(|entry| entry.key).collect())
}

/// What a strict reading accepts, a lenient one reads alike. An allow-list has no more than that.
pub(crate) fn lists(file: &[u8], comments: Option<&[u8]>) {
    keys(file, comments, &Reading::default());
    keys(file, comments, &list("name[status!=x]", false));
    let allowed = keys(file, comments, &Reading { purpose: Purpose::Allow, ..list("", false) });
    let [strict, lenient] = [false, true].map(|lenient| keys(file, comments, &list("", lenient)));
    for other in [lenient, allowed] {
        assert!(strict.is_none() || other.is_none() || strict == other);
    }
}

/// The input is read as it is, and then packed, which changes nothing.
pub fn archive(file: &[u8]) {
    let keys = |file: &[u8]| keys(file, None, &list("", true));
    let plain = keys(file);
    if !file.starts_with(b"PK") && !file.starts_with(b"\x1f\x8b") {
        assert_eq!(keys(&gzipped(file)), plain);
        assert_eq!(keys(&zipped([("list", file)])), plain);
    }
}

/// Whatever is pinned can be saved.
pub fn assets(file: &[u8]) {
    for asset in read_assets(&mut Cursor::new(file)).map(|(all, _)| all).unwrap_or_default() {
        assert_eq!(format!("{}:{}", asset.code, asset.issuer).parse(), Ok(asset));
    }
}

/// Form feeds part the input into the names and contents of a workbook's files, since a fuzzer
/// could not get past the checksums of a zip.
pub fn workbook(data: &[u8]) {
    let parts = Vec::from_iter(data.split(|byte| *byte == 0x0c));
    let named = parts
        .as_chunks()
        .0
        .iter()
        .filter_map(|[name, content]| Some((str::from_utf8(name).ok()?, *content)));
    let file = zipped(named);
    for choice in ["", "Cases!Wallet"] {
        keys(&file, None, &list(choice, true));
    }
    domains(&file);
    batch(&file);
}

/// Whatever is blocked is a domain.
pub fn domains(file: &[u8]) {
    if let Ok((domains, _)) = read_domains(&mut Cursor::new(file), LARGEST, &Choice::default()) {
        assert!(domains.iter().all(|name| name.contains('.') && domain(name).is_some()));
    }
}

pub fn batch(file: &[u8]) {
    let limits = BatchLimits { bytes: LARGEST, items: 1000 };
    let batch = read_batch(&mut Cursor::new(file), limits, "f").unwrap_or_default();
    assert!(batch.items.iter().all(|item| item.origin.starts_with("f:")));
}

pub(super) fn gzipped(content: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(content).unwrap();
    encoder.finish().unwrap()
}

/// A name that the zip already has is left out.
pub(super) fn zipped<'a>(files: impl IntoIterator<Item = (&'a str, &'a [u8])>) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    for (name, content) in files {
        if zip.start_file(name, options).is_ok() {
            zip.write_all(content).unwrap();
        }
    }
    zip.finish().unwrap().into_inner()
}
