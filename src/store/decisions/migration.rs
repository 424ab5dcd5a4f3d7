//! The part of version 8 that moves earlier decisions into `decisions`, each with what it counted.

use std::{num::NonZero, thread::available_parallelism, time::Duration};

use bytes::Bytes;
use futures_util::future::join_all;
use serde::Deserialize;
use serde_json::{Map, Value};
use tokio::time::Instant;

use super::{
    NewRecord, Numbered,
    details::{StoredAddress, StoredContents, StoredParty},
    index::{IndexEntry, add_run},
    spending::StoredSpending,
};
use crate::{
    policy::{Lifted, Limit},
    store::{Backend, Id, Result, Row, Session, Sql},
    support::sync::compute,
    transaction::{Address, Asset, Envelope, KnownAssets, Network, Pool},
};

/// A step reads up to this many rows, and ends with the one that passes this size.
const STEP_ROWS: usize = 4000;
const STEP_BYTES: usize = 16 << 20;

/// Few large runs keep searches quick from the start.
const RUN: usize = 1 << 18;

/// The target of its log lines, which even a command shows.
pub(crate) const MIGRATION_PROGRESS: &str = module_path!();
const PROGRESS_INTERVAL: Duration = Duration::from_secs(2);

/// A table that is emptied, with the columns that both have in common.
struct OldTable {
    name: &'static str,
    columns: &'static str,
    size: &'static str,
}

/// Versions 1 and 2 wrote the first, and later ones the second.
const OLD_TABLES: [OldTable; 2] = [
    OldTable {
        name: "old_decisions",
        columns: "unhex(inner_hash) AS inner_hash, unhex(outer_hash) AS outer_hash, \
                  CAST(0 AS BIGINT) AS past_words",
        size: "CAST(LENGTH(details) AS BIGINT)",
    },
    OldTable {
        name: "records",
        // Before version 6, the index had no words.
        columns: "inner_hash, outer_hash, id - (SELECT last_without FROM word_index) AS past_words",
        size: "size",
    },
];

/// What is needed of a record's JSON.
#[derive(Deserialize)]
struct Fields {
    network_id: Network,
    #[serde(default)]
    pools: Vec<Pool>,
    findings: Vec<OldFinding>,
}

/// What is needed of a finding.
#[derive(Deserialize)]
struct OldFinding {
    check: String,
    rule: String,
    address: String,
    name: Option<String>,
    asset: Option<String>,
    approval: Option<String>,
}

/// The whole record, as versions 1 and 2 kept it.
#[derive(Deserialize)]
struct Json<'a> {
    envelope_xdr: &'a str,
    #[serde(borrow)]
    parties: Vec<JsonParty<'a>>,
    #[serde(flatten)]
    fields: Map<String, Value>,
}

/// A party of `Json`.
#[derive(Deserialize)]
struct JsonParty<'a> {
    address: &'a str,
    role: &'a str,
    operation: Option<usize>,
}

/// A converted row: its id, whether it had been forwarded before, and the rest.
type Moved = (Id, bool, NewRecord);

/// In the migration's transaction, so a crash leaves the store as it was.
pub(crate) async fn move_old_decisions(session: &mut Session) -> Result<()> {
    let count = "SELECT (SELECT COUNT(*) FROM old_decisions) + (SELECT COUNT(*) FROM records)";
    let total = session.number(Sql::new(count)).await?;
    let mut moved = 0;
    let mut next_report = Instant::now();
    let mut entries = Vec::new();
    for table in &OLD_TABLES {
        let mut rows = table.take(session, Id(i64::MIN)).await?;
        let mut converted = Vec::new();
        while let Some(last) = rows.last().map(|row| row.get("id")).transpose()? {
            if Instant::now() >= next_report {
                tracing::info!(
                    "migrating the decision log: {moved} of {total} decisions are moved"
                );
                next_report = Instant::now() + PROGRESS_INTERVAL;
            }
            moved += rows.len();
            // The database works while the processors do.
            insert(session, &converted, &mut entries);
            let both = tokio::join!(convert_all(rows), table.take(session, last));
            converted = both.0?;
            rows = both.1?;
        }
        insert(session, &converted, &mut entries);
    }
    add_run(session, entries);
    Ok(())
}

impl OldTable {
    async fn take(&self, session: &mut Session, after: Id) -> Result<Vec<Row>> {
        // SQLite then fills the freed pages, so that its file need not double.
        if session.backend == Backend::Sqlite {
            session
                .queue(Sql::new("DELETE FROM").push(self.name).push("WHERE id <= ?").bind(after));
        }
        let sizes = Sql::new("SELECT id,").push(self.size).push("AS size FROM").push(self.name);
        let sizes = sizes.push("WHERE id > ? ORDER BY id LIMIT ?").bind(after).bind(STEP_ROWS);
        let last = Sql::new("SELECT MAX(id) FROM (")
            .push("SELECT id, SUM(size) OVER (ORDER BY id) - size AS earlier FROM (")
            .append(sizes)
            .push(") AS sizes) AS sums WHERE earlier < ?");
        let last = session.number(last.bind(STEP_BYTES)).await?;
        let select = Sql::new("SELECT id, decision, previously_forwarded, details,")
            .push(self.columns)
            .push("FROM")
            .push(self.name)
            .push("WHERE id > ? AND id <= ? ORDER BY id");
        session.rows(select.bind(after).bind(last)).await
    }
}

fn insert(session: &mut Session, moved: &[Moved], entries: &mut Vec<IndexEntry>) {
    let numbered = moved.iter().map(|&(id, previously_forwarded, ref record)| Numbered {
        id,
        time: id.time(),
        previously_forwarded,
        record,
    });
    entries.extend(Numbered::insert(&Vec::from_iter(numbered), session));
    if entries.len() >= RUN {
        add_run(session, std::mem::take(entries));
    }
}

async fn convert_all(rows: Vec<Row>) -> Result<Vec<Moved>> {
    let threads = available_parallelism().map_or(1, NonZero::get);
    let share = rows.len().div_ceil(threads);
    let mut rows = rows.into_iter();
    let parts = (0..threads).map(|_| {
        let part = Vec::from_iter(rows.by_ref().take(share));
        compute(move || Vec::from_iter(part.iter().map(convert)))
    });
    join_all(parts).await.into_iter().flatten().collect()
}

/// Details that are damaged are copied as they are, so that one record does not stop the upgrade.
fn convert(row: &Row) -> Result<Moved> {
    let stored = row.get("details").or_else(|_| row.get::<String>("details").map(Bytes::from))?;
    let mut record = NewRecord {
        decision: row.parse("decision")?,
        inner_hash: row.get("inner_hash")?,
        outer_hash: row.get("outer_hash")?,
        size: stored.len(),
        details: stored.clone(),
        keys: Vec::new(),
    };
    let needs_keys = row.get::<i64>("past_words")? <= 0;
    let is_whole = match &*stored {
        [1, packed @ ..] => from_format_1(&mut record, packed, needs_keys),
        text => from_json(&mut record, text),
    };
    if is_whole.is_none() {
        record.index_by(&[], [].into_iter(), [].into_iter());
    }
    Ok((row.get("id")?, row.get("previously_forwarded")?, record))
}

fn from_format_1(record: &mut NewRecord, packed: &[u8], needs_keys: bool) -> Option<()> {
    let plain = lz4_flex::decompress_size_prepended(packed).ok()?;
    fill(record, &postcard::from_bytes(&plain).ok()?, needs_keys)
}

fn from_json(record: &mut NewRecord, text: &[u8]) -> Option<()> {
    let Json { envelope_xdr, parties, fields } = serde_json::from_slice(text).ok()?;
    let parties = parties.into_iter().map(|JsonParty { address, role, operation }| {
        let address =
            address.parse::<Address>().map_or(StoredAddress::Foreign(address), Into::into);
        StoredParty { role, operation, address }
    });
    let contents = StoredContents {
        envelope: &base64_simd::STANDARD.decode_to_vec(envelope_xdr).ok()?,
        fields: &serde_json::to_string(&fields).ok()?,
        parties: parties.collect(),
    };
    fill(record, &contents, true)
}

fn fill(record: &mut NewRecord, contents: &StoredContents<'_>, needs_keys: bool) -> Option<()> {
    let Fields { network_id: network, pools, findings } =
        serde_json::from_str(contents.fields).ok()?;
    let envelope = base64_simd::STANDARD.encode_to_string(contents.envelope).parse().ok();
    let read = envelope.map(|envelope: Envelope| (envelope.parties(network), envelope));

    let cleared = read.as_ref().filter(|_| !record.decision.stops_transaction());
    let spending = cleared.map(|(parties, envelope)| {
        let known = KnownAssets { pools, ..KnownAssets::new(network, Default::default()) };
        let debits = envelope.debits(&envelope.effects(parties, &known));
        envelope.spending(network, record.inner_hash, debits)
    });
    let lifted = Vec::from_iter(findings.iter().filter_map(OldFinding::lifted_limit));
    record.details = contents.pack(spending.map(|one| StoredSpending::new(&one, &lifted))).ok()?;
    record.size = contents.size();

    if needs_keys {
        let memos = read.map(|(parties, envelope)| envelope.memos(&parties)).unwrap_or_default();
        let names = findings.iter().filter_map(|finding| finding.name.as_deref());
        let suspects = findings.iter().filter_map(|finding| finding.address.parse().ok());
        record.index_by(&contents.parties, suspects, memos.iter().map(String::as_str).chain(names));
    }
    Some(())
}

impl OldFinding {
    fn lifted_limit(&self) -> Option<Lifted> {
        let is_of_fees = self.asset.as_deref() == Some(Asset::FEES);
        let is_lifted = self.check == Limit::CHECK && self.approval.is_some();
        is_lifted.then(|| Lifted { rule: self.rule.clone(), is_of_fees })
    }
}
