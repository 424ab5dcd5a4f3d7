//! OpenSanctions' exports. Most of each is about people and companies, so they are read line by line.

use std::io::{BufRead, Read};

use anyhow::{Context, bail, ensure};
use memchr::memmem;
use serde::de::IgnoredAny;
use serde_json::Value;

use super::{Sink, cell, header, rows};
use crate::policy::{Tags, category};

const WALLET: &str = "CryptoWallet";
const LONGEST_LINE: u64 = 16 << 20;

/// The columns of `targets.simple.csv` that are read.
struct Columns {
    id: usize,
    schema: usize,
    name: usize,
    identifiers: Option<usize>,
    dataset: Option<usize>,
    width: usize,
}

/// `entities.ftm.json`, in the FollowTheMoney format.
pub(super) fn starts_entities(start: &[u8]) -> bool {
    let line = first_line(start);
    let has = |key: &str| memmem::find(line, key.as_bytes()).is_some();
    line.starts_with(b"{") && ["\"id\"", "\"schema\"", "\"properties\""].into_iter().all(has)
}

/// `targets.simple.csv`
pub(super) fn starts_targets(start: &[u8]) -> bool {
    let headings = String::from_utf8_lossy(first_line(start));
    let has = |name: &str| headings.split(rows::DELIMITERS).any(|own| header::is_named(own, name));
    ["id", "schema", "name"].into_iter().all(has) && !has("address")
}

fn first_line(start: &[u8]) -> &[u8] {
    let start = start.strip_prefix("\u{feff}".as_bytes()).unwrap_or(start).trim_ascii_start();
    start.split(|byte| b"\r\n".contains(byte)).next().unwrap_or_default()
}

pub(super) fn read_entities(mut file: impl BufRead, sink: &mut Sink) -> anyhow::Result<()> {
    let mut buffer = Vec::new();
    let mut whole_lines = 0;
    let mut ends_broken = false;
    sink.is_published = true;
    for number in 1_usize.. {
        buffer.clear();
        match file.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut buffer)? as u64 {
            0 => break,
            LONGEST_LINE => bail!("line {number} is too long"),
            _ => {}
        }
        let line = buffer.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&buffer).trim_ascii();
        let entity = match memmem::find(line, WALLET.as_bytes()) {
            _ if line.is_empty() => continue,
            Some(_) => serde_json::from_slice(line),
            None => serde_json::from_slice(line).map(|IgnoredAny| Value::Null),
        };
        ends_broken = entity.is_err();
        match entity {
            Ok(entity) => add_wallets_in(&entity, sink).map(|()| whole_lines += 1)?,
            Err(_) => sink.report.skip(format_args!("line {number}"), "it is not valid JSON"),
        }
    }
    ensure!(!ends_broken, "its last line is not valid JSON; is the file cut short?");
    sink.report.refuse_if_mostly_skipped(whole_lines + sink.entries.len())
}

/// `targets.nested.json` has wallets inside their holders too.
fn add_wallets_in(entity: &Value, sink: &mut Sink) -> anyhow::Result<()> {
    let texts = |pointer| {
        let values = entity.pointer(pointer).and_then(Value::as_array).into_iter().flatten();
        values.filter_map(Value::as_str)
    };
    if entity.get("schema").is_some_and(|schema| schema == WALLET) {
        let id = entity.get("id").and_then(Value::as_str).unwrap_or_default();
        let datasets = Vec::from_iter(texts("/datasets").take(10)).join(", ");
        let currency = texts("/properties/currency").next().unwrap_or_default();
        for key in texts("/properties/publicKey").flat_map(keys_in) {
            sink.add_published(key, currency, &name(id, &datasets), categories(&datasets))?;
        }
    }
    let properties = entity.get("properties").and_then(Value::as_object).into_iter().flatten();
    let mut nested = properties.filter_map(|(_, values)| values.as_array()).flatten();
    nested.try_for_each(|inner| add_wallets_in(inner, sink))
}

pub(super) fn read_targets(mut file: impl BufRead, sink: &mut Sink) -> anyhow::Result<()> {
    let delimiter = file.fill_buf()?.iter().find(|byte| b",;\t|".contains(byte)).copied();
    let mut builder = csv::ReaderBuilder::new();
    builder.flexible(true).delimiter(delimiter.unwrap_or(b','));
    let mut reader = builder.from_reader(file.take(LONGEST_LINE));
    let columns =
        Columns::of(reader.byte_headers()?).context("it lacks OpenSanctions' headings")?;
    let mut row = csv::ByteRecord::new();
    sink.is_published = true;
    while reader.read_byte_record(&mut row)? {
        let line = row.position().map_or(0, csv::Position::line);
        ensure!(reader.get_ref().limit() > 0, "line {line} is too long");
        reader.get_mut().set_limit(LONGEST_LINE);
        if row.iter().all(|cell| cell.trim_ascii().iter().all(|byte| *byte == 0x1a)) {
            continue;
        }
        ensure!(
            row.len() == columns.width,
            "line {line}: its cells do not match the headings; is the file cut short?"
        );
        if row.get(columns.schema).is_some_and(|schema| schema.trim_ascii() == WALLET.as_bytes()) {
            columns.add_wallet(&row, sink)?;
        }
    }
    Ok(())
}

impl Columns {
    fn of(headings: &csv::ByteRecord) -> Option<Self> {
        let place = |name: &str| {
            headings
                .iter()
                .position(|heading| header::is_named(&String::from_utf8_lossy(heading), name))
        };
        Some(Self {
            id: place("id")?,
            schema: place("schema")?,
            name: place("name")?,
            identifiers: place("identifiers"),
            dataset: place("dataset"),
            width: headings.len(),
        })
    }

    /// The name is a wallet's first key, or else a label. Its identifiers have all of its keys.
    fn add_wallet(&self, row: &csv::ByteRecord, sink: &mut Sink) -> anyhow::Result<()> {
        let [id, own, identifiers, datasets] =
            [Some(self.id), Some(self.name), self.identifiers, self.dataset].map(|column| {
                String::from_utf8_lossy(column.and_then(|n| row.get(n)).unwrap_or(b""))
            });
        let others = keys_in(&identifiers).filter(|key| !own.contains(key));
        let others = others.filter(|key| cell::has_the_shape_of_an_address(key));
        let own = keys_in(&own).filter(|key| cell::is_address_like(key));
        let name = name(&id, &datasets);
        own.chain(others)
            .try_for_each(|key| sink.add_published(key, "", &name, categories(&datasets)))
    }
}

/// Some sources put several in one value.
fn keys_in(text: &str) -> impl Iterator<Item = &str> {
    text.split([',', ';']).map(str::trim).filter(|key| !key.is_empty())
}

/// A wallet has no name of its own. Its id finds its holder on OpenSanctions' site.
fn name(id: &str, datasets: &str) -> String {
    match datasets {
        "" => format!("OpenSanctions {id:.80}"),
        _ => format!("OpenSanctions {id:.80} ({datasets:.100})"),
    }
}

fn categories(datasets: &str) -> Tags {
    datasets.to_lowercase().contains(category::OFAC).then_some(category::OFAC).into_iter().collect()
}
