//! Finds records by hash, address or word, at a cost of writing that does not grow with the log.
//!
//! A database's own index would change one page, anywhere in the file, for each hash and address.
//! Here each commit appends its entries as one sorted run, and runs are merged later. A
//! search reads one block of each run. Entries are committed with their records, and a search
//! reads all runs in one statement, so it never misses a record.

mod entry;
mod merge;
mod runs;
#[cfg(test)]
mod tests;

use bytes::Bytes;
use foldhash::HashMap;

use self::runs::BLOCK;
pub(crate) use self::{
    entry::{IndexEntry, IndexKey},
    merge::{first_record, merge_runs},
    runs::add_run,
};
use crate::{
    directory::Order,
    store::{Id, Page, Result, Row, Session, Span, Sql},
    transaction::TransactionHash,
};

/// A page of the records that have one of `keys`. A key is only a digest, and an entry can outlive
/// its record, so the caller must check each of them.
pub(crate) async fn find(
    session: &mut Session,
    keys: &[IndexKey],
    span: Span,
    mut page: Page,
) -> Result<Vec<Id>> {
    let mut found = Vec::new();
    while found.len() < page.limit && !keys.is_empty() {
        let rest = page.narrow(span);
        let blocks = session.all(select_blocks(keys, rest, page.order), Block::read).await?;
        // Beyond this id, a block that was not read may have an entry.
        let edges = blocks.iter().filter_map(|block| block.open_edge(rest, page.order));
        let edge = edges.min_by(|one, other| page.compare(*one, *other));

        let ids = blocks.iter().flat_map(|block| block.ids(rest));
        let is_certain = |id: &Id| edge.is_none_or(|edge| page.compare(*id, edge).is_le());
        let mut ids = Vec::from_iter(ids.filter(is_certain));
        ids.sort_by(|one, other| page.compare(*one, *other));
        ids.dedup();
        found.extend(ids);
        page.cursor = edge;
        if edge.is_none() {
            break;
        }
    }
    found.truncate(page.limit);
    Ok(found)
}

/// For each of `keys` that the index has, some of its records in order, with the first among them.
/// It takes one statement, however many records they have.
pub(crate) async fn earliest(
    session: &mut Session,
    keys: &[IndexKey],
    span: Span,
) -> Result<HashMap<IndexKey, Vec<Id>>> {
    let mut found: HashMap<IndexKey, Vec<Id>> = HashMap::default();
    for block in session.all(select_blocks(keys, span, Order::Asc), Block::read).await? {
        found.entry(block.key).or_default().extend(block.ids(span));
    }
    found.retain(|_, ids| !ids.is_empty());
    found.values_mut().for_each(|ids| ids.sort_unstable());
    Ok(found)
}

/// The keys that the index has for the hashes from `first` to `last`. `None` if they lie among too
/// many other keys.
pub(crate) async fn hashes_between(
    session: &mut Session,
    [first, last]: [TransactionHash; 2],
) -> Result<Option<Vec<IndexKey>>> {
    const MAX_READS: usize = 20;
    let mut wanted = IndexKey::of_hash(first, false)..=IndexKey::of_hash(last, true);
    let mut found = Vec::new();
    for _ in 0..MAX_READS {
        let select = Sql::new("SELECT (SELECT entries FROM index_blocks WHERE run = index_runs.id")
            .push("AND last_entry >= ? ORDER BY last_entry LIMIT 1) AS entries FROM index_runs")
            .bind(IndexEntry::pack(&[wanted.start().entry(Span::ALL.start)]));
        // Beyond this key, a block that was not read may have one.
        let mut edge = *wanted.end();
        for block in session.all(select, Row::first::<Option<Bytes>>).await?.iter().flatten() {
            let keys = Vec::from_iter(IndexEntry::unpack(block)?.map(IndexEntry::key));
            edge = keys.last().map_or(edge, |last| edge.min(*last));
            found.extend(keys.into_iter().filter(|key| wanted.contains(key) && key.is_of_a_hash()));
        }
        let Some(next) = edge.next().filter(|next| wanted.contains(next)) else {
            found.sort_unstable();
            found.dedup();
            return Ok(Some(found));
        };
        wanted = next..=*wanted.end();
    }
    Ok(None)
}

/// For each key and run, the block in which a page begins. It is left out if it lacks the key.
fn select_blocks(keys: &[IndexKey], span: Span, order: Order) -> Sql {
    const AT_OR_AFTER: &str = "last_entry >= bound ORDER BY last_entry";
    const BEFORE: &str = "last_entry < bound ORDER BY last_entry DESC";
    // Going backwards, the block that reaches past the bound may have nothing before it.
    let (bound, sides) = match order {
        Order::Asc => (span.start, &[AT_OR_AFTER][..]),
        Order::Desc => (span.end, &[AT_OR_AFTER, BEFORE][..]),
    };
    Sql::new("WITH sought (prefix, bound) AS (VALUES")
        .join(",", keys, |sql, key| {
            sql.push("(?, ?)").bind(key.to_bytes()).bind(IndexEntry::pack(&[key.entry(bound)]))
        })
        .push("), nearest AS MATERIALIZED (")
        .join("UNION ALL", sides, |sql, side| {
            sql.push("SELECT prefix, size, (")
                .push("SELECT CASE WHEN has_bytes(entries, prefix) THEN entries END")
                .push("FROM index_blocks WHERE run = index_runs.id AND")
                .push(side)
                .push("LIMIT 1) AS entries FROM index_runs CROSS JOIN sought")
                .push("WHERE newest >= ? AND oldest < ?")
                .bind(span.start)
                .bind(span.end)
        })
        .push(") SELECT * FROM nearest WHERE entries IS NOT NULL")
}

/// A block that was read for one key.
struct Block {
    key: IndexKey,
    entries: Vec<IndexEntry>,
    is_whole_run: bool,
}

impl Block {
    fn read(row: &Row) -> Result<Self> {
        Ok(Self {
            key: IndexKey::from_bytes(&row.get::<Bytes>("prefix")?)?,
            entries: IndexEntry::unpack(&row.get::<Bytes>("entries")?)?.collect(),
            is_whole_run: row.get::<usize>("size")? <= BLOCK,
        })
    }

    fn ids(&self, span: Span) -> impl Iterator<Item = Id> {
        self.entries.iter().filter_map(move |entry| self.matched(entry, span))
    }

    /// The last match, if the next block may have more.
    fn open_edge(&self, span: Span, order: Order) -> Option<Id> {
        let edge = match order {
            Order::Asc => self.entries.last(),
            Order::Desc => self.entries.first(),
        };
        self.matched(edge?, span).filter(|_| !self.is_whole_run)
    }

    fn matched(&self, entry: &IndexEntry, span: Span) -> Option<Id> {
        Some(entry.id()).filter(|id| entry.key() == self.key && span.contains(*id))
    }
}
