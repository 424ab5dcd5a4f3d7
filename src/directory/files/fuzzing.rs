//! The fuzz targets for files. Each panics if a property fails.
#![allow(missing_docs, unreachable_pub, clippy::unwrap_used)]

use std::io::{Cursor, Write};

use flate2::{Compression, write::GzEncoder};
use zip::{CompressionMethod, ZipWriter, write::SimpleFileOptions};

use super::{BatchLimits, Kind, Parsed, parse, read_batch, read_domains};
use crate::directory::{Domains, domain, loaded_source::LoadedSource, saved_format};

/// Small, so that a run is not spent on unpacking zeros.
const LARGEST: u64 = 1 << 20;

pub(super) fn list(column: Option<&str>, is_lenient: bool) -> Kind {
    Kind::List { tags: ["x"].into_iter().collect(), column: column.map(str::to_owned), is_lenient }
}

fn read(file: &[u8], comments: Option<&[u8]>, kind: &Kind) -> Option<Parsed> {
    let parsed = parse(&mut Cursor::new(file), LARGEST, comments, kind).ok()?;
    let is_tagged = parsed.index.keyed().all(|(_, listing)| listing.tags.contains("x"));
    assert!(is_tagged || *kind == Kind::Directory);
    Some(parsed)
}

/// A list's addresses all get its tag, and read leniently it loses none.
pub(crate) fn lists(file: &[u8], comments: Option<&[u8]>) {
    read(file, comments, &Kind::Directory);
    read(file, comments, &list(Some("name"), false));
    let [strict, lenient] = [false, true].map(|lenient| read(file, comments, &list(None, lenient)));
    if let (Some(strict), Some(lenient)) = (strict, lenient) {
        let keeps = |(key, _)| lenient.index.listing(&key).is_some();
        assert!(lenient.report.skipped > 0 || strict.index.keyed().all(keeps));
    }
}

/// What is read can be saved, and comes back the same.
pub fn published(file: &[u8]) {
    let Some(Parsed { index, .. }) = read(file, None, &list(None, false)) else { return };
    let loaded = LoadedSource { index: index.into(), read_at: Default::default() };
    let mut saved = Vec::new();
    saved_format::write(&mut saved, &loaded, &Domains::default()).unwrap();
    assert_eq!(
        saved_format::read(&saved, "".into()).unwrap().loaded.index.digest,
        loaded.index.digest
    );
}

/// The input is read as it is, and then packed, which changes nothing.
pub fn archive(file: &[u8]) {
    let digest =
        |file: &[u8]| read(file, None, &list(None, true)).map(|parsed| parsed.index.digest);
    let plain = digest(file);
    if !file.starts_with(b"PK") && !file.starts_with(b"\x1f\x8b") {
        assert_eq!(digest(&gzipped(file)), plain);
        assert_eq!(digest(&zipped([("list", file)])), plain);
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
    for column in [None, Some("Cases!Wallet")] {
        read(&file, None, &list(column, true));
    }
    domains(&file);
    batch(&file);
}

/// Whatever is blocked is a domain.
pub fn domains(file: &[u8]) {
    if let Ok((domains, _)) = read_domains(&mut Cursor::new(file), LARGEST) {
        assert!(domains.iter().all(|name| name.contains('.') && domain(name).is_some()));
    }
}

pub fn batch(file: &[u8]) {
    let limits = BatchLimits { bytes: LARGEST, items: 1000 };
    let items = read_batch(&mut Cursor::new(file), limits, "f").unwrap_or_default();
    assert!(items.iter().all(|item| item.origin.starts_with("f:")));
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
