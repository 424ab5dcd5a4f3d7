//! OpenSanctions' exports. Most of each is about people and companies, and is passed over.

use std::collections::BTreeMap;

use anyhow::{Context, ensure};
use memchr::{memchr3_iter, memmem};
use serde::de::IgnoredAny;
use serde_json::Value;

use super::{
    delimited::Delimited,
    mention::Scan,
    row::{DELIMITERS, is_same_text},
    sink::{MAX_PUBLISHED, Sink},
    text::{Lines, Text},
};
use crate::policy::category;

const WALLET: &str = "CryptoWallet";
const LONGEST_LINE: usize = 16 << 20;

/// In a line with a wallet, which takes many times its size once it is parsed.
const MAX_VALUES: usize = 200_000;

/// The columns of `targets.simple.csv` that tell it from a plain table.
const TARGETS: [&str; 3] = ["id", "schema", "name"];

/// A wallet's key, as an export has it.
struct Wallet {
    key: String,
    currency: String,
    id: String,
}

/// The wallets of one dataset that are no target, until it is known what that means there.
#[derive(Default)]
struct Dataset {
    /// Whether it marks any wallet as a target. France's marks only their holders.
    marks_wallets: bool,
    unmarked: Vec<Wallet>,
}

/// What the lines of `entities.ftm.json` have shown so far.
#[derive(Default)]
struct Entities {
    datasets: BTreeMap<String, Dataset>,
    wallets: usize,
    /// Those whose order has ended.
    ended: usize,
}

pub(super) fn starts(text: &Text<'_>) -> bool {
    let line = text.first_line();
    let has_heading = |name| line.split(DELIMITERS).any(|own| is_same_text(own, name));
    starts_entities(line) || TARGETS.into_iter().all(has_heading) && !has_heading("address")
}

/// In the FollowTheMoney format.
fn starts_entities(line: &str) -> bool {
    line.starts_with('{')
        && ["\"id\"", "\"schema\"", "\"properties\""].iter().all(|key| line.contains(key))
}

pub(super) fn read(text: Text<'_>, sink: &mut Sink<'_>) -> anyhow::Result<()> {
    sink.begin_published()?;
    let text = text.up_to(u64::MAX);
    match starts_entities(text.first_line()) {
        true => read_entities(text.lines(), sink),
        false => read_targets(Delimited::after_first_cell(text), sink),
    }
}

fn read_entities(mut lines: Lines<'_>, sink: &mut Sink<'_>) -> anyhow::Result<()> {
    lines.longest = LONGEST_LINE;
    let mut entities = Entities::default();
    let mut whole_lines = 0;
    let mut ends_broken = false;
    while let Some((number, line)) = lines.next()? {
        let entity = match memmem::find(line.as_bytes(), WALLET.as_bytes()) {
            _ if line.trim().is_empty() => continue,
            Some(_) => {
                let values = memchr3_iter(b',', b'[', b'{', line.as_bytes()).count();
                ensure!(values <= MAX_VALUES, "line {number} has over {MAX_VALUES} values");
                serde_json::from_str(line)
            }
            None => serde_json::from_str(line).map(|IgnoredAny| Value::Null),
        };
        ends_broken = entity.is_err();
        match entity {
            Ok(entity) => entities.add(&entity, sink).map(|()| whole_lines += 1)?,
            Err(_) => sink.report.skip(format_args!("line {number}"), "it is not valid JSON")?,
        }
    }
    ensure!(!ends_broken, "its last line is not valid JSON; is the file cut short?");
    entities.finish(sink)?;
    sink.report.refuse_if_mostly_skipped(whole_lines + sink.read)
}

impl Entities {
    /// `targets.nested.json` has wallets inside their holders too.
    fn add(&mut self, entity: &Value, sink: &mut Sink<'_>) -> anyhow::Result<()> {
        if entity.get("schema").is_some_and(|schema| schema == WALLET) {
            self.add_wallet(entity, sink)?;
        }
        let properties = entity.get("properties").and_then(Value::as_object).into_iter().flatten();
        let mut nested = properties.filter_map(|(_, values)| values.as_array()).flatten();
        nested.try_for_each(|inner| self.add(inner, sink))
    }

    /// When its order ends, a wallet stays in the export, and loses its topics and its `target`.
    fn add_wallet(&mut self, entity: &Value, sink: &mut Sink<'_>) -> anyhow::Result<()> {
        let values =
            |pointer| entity.pointer(pointer).and_then(Value::as_array).into_iter().flatten();
        let texts = |pointer| values(pointer).filter_map(Value::as_str);
        let target = entity.get("target").and_then(Value::as_bool);
        let is_marked = target == Some(true) || values("/properties/topics").next().is_some();
        let has_ended = target == Some(false) && values("/properties/holder").next().is_none();
        let names = format!("{:.100}", Vec::from_iter(texts("/datasets").take(10)).join(", "));
        let dataset = self.datasets.entry(names.clone()).or_default();
        dataset.marks_wallets |= is_marked;
        for key in texts("/properties/publicKey") {
            let wallet = Wallet {
                key: key.to_owned(),
                currency: format!(
                    "{:.20}",
                    texts("/properties/currency").next().unwrap_or_default()
                ),
                id: format!("{:.80}", entity.get("id").and_then(Value::as_str).unwrap_or_default()),
            };
            // One that is held back counts by its size.
            self.wallets += 1 + if is_marked { 0 } else { key.len() / 100 };
            if is_marked {
                wallet.add(&names, sink)?;
            } else if has_ended {
                self.ended += 1;
            } else {
                dataset.unmarked.push(wallet);
            }
        }
        let count = self.wallets.max(self.datasets.len());
        ensure!(count <= MAX_PUBLISHED, "it has over {MAX_PUBLISHED} addresses");
        Ok(())
    }

    fn finish(mut self, sink: &mut Sink<'_>) -> anyhow::Result<()> {
        for (names, Dataset { marks_wallets, unmarked }) in self.datasets {
            match marks_wallets {
                true => self.ended += unmarked.len(),
                false => unmarked.iter().try_for_each(|wallet| wallet.add(&names, sink))?,
            }
        }
        if let count @ 1.. = self.ended {
            sink.report.warn(format!("left out {count} of its wallets, whose orders have ended"));
        }
        Ok(())
    }
}

/// It has only targets. A wallet's name is its first key or a label, and its identifiers have all
/// of its keys.
fn read_targets(mut rows: Delimited<'_>, sink: &mut Sink<'_>) -> anyhow::Result<()> {
    rows.lines.longest = LONGEST_LINE;
    let headings = rows.next(|_| false)?.context("it lacks OpenSanctions' headings")?.cells;
    let columns = ["id", "schema", "name", "identifiers", "dataset"]
        .map(|name| headings.iter().position(|heading| is_same_text(heading, name)));
    while let Some(row) = rows.next(|_| false)? {
        let is_whole = row.cells.len() == headings.len();
        ensure!(
            is_whole,
            "{}: its cells do not match the headings; is the file cut short?",
            row.place
        );
        let [id, schema, name, identifiers, datasets] =
            columns.map(|column| column.map_or("", |column| row.cell(column).trim()));
        if schema == WALLET {
            let others = identifiers.split(';').filter(|key| !name.contains(key));
            for key in [name].into_iter().chain(others).filter(|key| Scan::of(key).is_any()) {
                let wallet = Wallet { key: key.into(), currency: String::new(), id: id.into() };
                wallet.add(datasets, sink)?;
            }
        }
    }
    Ok(())
}

impl Wallet {
    /// A wallet has no name of its own. Its id finds its holder on OpenSanctions' site.
    fn add(&self, datasets: &str, sink: &mut Sink<'_>) -> anyhow::Result<()> {
        let name = match datasets {
            "" => format!("OpenSanctions {:.80}", self.id),
            _ => format!("OpenSanctions {:.80} ({datasets:.100})", self.id),
        };
        let is_ofacs = datasets.to_lowercase().contains(category::OFAC);
        let categories = is_ofacs.then_some(category::OFAC).into_iter().collect();
        sink.add_published(&self.key, &self.currency, &name, &categories)
    }
}
