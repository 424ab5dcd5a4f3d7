//! Finds decisions. Every filter, alone or with the others, reads a range of an index.

use futures_util::Stream;

use super::{DecisionFilter, Record, upstream_outcome::WITH_OUTCOMES};
use crate::{
    directory::Order,
    store::{
        Id, Page, Result, Session, Sql, Store,
        decisions::index::{self, IndexKey},
    },
    support::sync::compute,
};

/// A page ends early past this size: one record can name thousands of parties.
const PAGE_BYTES: usize = 4 << 20;

/// The keys in one statement.
pub(super) const KEYS_AT_ONCE: usize = 200;

/// Reads the decision log. A command can have one without a running guard.
#[derive(Clone)]
pub(crate) struct Records {
    pub(super) store: Store,
    hides_signatures: bool,
}

impl Records {
    pub(crate) fn new(store: Store) -> Self {
        Self { store, hides_signatures: false }
    }

    /// For a reader who must not be able to submit what was rejected.
    pub(crate) fn without_signatures(self) -> Self {
        Self { hides_signatures: true, ..self }
    }

    pub(crate) async fn page(
        &self,
        filter: &DecisionFilter,
        mut page: Page,
    ) -> Result<Vec<Record>> {
        let keys = filter.keys();
        let mut found = Vec::new();
        loop {
            let (candidates, cursor) = self.candidates(keys.as_deref(), filter, page).await?;
            found.extend(candidates.into_iter().filter(|record| filter.matches(record)));
            let count = filled_by(&found, page);
            if count.is_some() || cursor.is_none() {
                found.truncate(count.unwrap_or(usize::MAX));
                return Ok(self.shown(found).await);
            }
            page.cursor = cursor;
        }
    }

    pub(crate) async fn get(&self, id: Id) -> Result<Option<Record>> {
        let found = load(&mut self.store.read().await?, Sql::list([id]), Page::ALL).await?;
        Ok(self.shown(found).await.pop())
    }

    /// The next records that may match, and the cursor after them if there may be more. Without
    /// `keys`, every record of the filter's time and decision is one.
    pub(super) async fn candidates(
        &self,
        keys: Option<&[IndexKey]>,
        filter: &DecisionFilter,
        page: Page,
    ) -> Result<(Vec<Record>, Option<Id>)> {
        let session = &mut self.store.read().await?;
        let mut span = filter.span(session).await?;
        let mut last_sought = None;
        let ids = match keys {
            None => filter.ids_by_time(span, page),
            Some(keys) => {
                // The index may still have many entries of deleted records.
                span.start = span.start.max(index::first_record(session).await?);
                let mut ids = Vec::new();
                for some in keys.chunks(KEYS_AT_ONCE) {
                    ids.extend(index::find(session, some, span, page).await?);
                }
                ids.sort_by(|one, other| page.compare(*one, *other));
                ids.dedup();
                ids.truncate(page.limit);
                if ids.is_empty() {
                    return Ok((Vec::new(), None));
                }
                last_sought = ids.last().copied().filter(|_| ids.len() == page.limit);
                Sql::list(ids)
            }
        };
        let records = load(session, ids, page).await?;
        let cut_at = filled_by(&records, page).and(records.last()).map(|last| last.id);
        Ok((records, cut_at.or(last_sought)))
    }

    pub(super) async fn shown(&self, mut records: Vec<Record>) -> Vec<Record> {
        if !self.hides_signatures {
            return records;
        }
        compute(move || {
            records.iter_mut().for_each(Record::remove_signatures);
            records
        })
        .await
    }

    /// Up to `page.limit` records, however many that is, in little memory.
    pub(crate) fn pages(
        &self,
        filter: DecisionFilter,
        page: Page,
    ) -> impl Stream<Item = Result<Vec<Record>>> + Send + use<> {
        let log = self.clone();
        let read = move |page| {
            let log = log.clone();
            async move { log.page(&filter, page).await }
        };
        page.in_parts(read, |record| record.id)
    }

    /// The number of matches, however long it takes. With a hash or an address, it may be too high.
    pub(crate) async fn count(&self, filter: &DecisionFilter) -> Result<u64> {
        let mut session = self.store.read().await?.patient();
        let span = filter.span(&mut session).await?;
        if let Some(keys) = filter.keys() {
            return Ok(index::find(&mut session, &keys, span, Page::ALL).await?.len() as u64);
        }
        let count = Sql::new("SELECT COUNT(*) FROM (").append(filter.ids_by_time(span, Page::ALL));
        Ok(session.number(count.push(") AS ids")).await?.unsigned_abs())
    }
}

/// The records whose ids `ids` gives, up to the one that passes `PAGE_BYTES`.
async fn load(session: &mut Session, ids: Sql, page: Page) -> Result<Vec<Record>> {
    let select = Sql::new("SELECT *").push(WITH_OUTCOMES).push("WHERE id IN (");
    let select = select.append(within_page_bytes(ids, page.order)).push(")").ordered(page);
    session.all(select, Record::read).await
}

/// Selects the first of `ids`, up to the one whose record passes `PAGE_BYTES`.
pub(super) fn within_page_bytes(ids: Sql, order: Order) -> Sql {
    Sql::new("SELECT id FROM (SELECT id, SUM(size) OVER (ORDER BY id")
        .push(if order == Order::Desc { "DESC" } else { "" })
        .push(") - size AS earlier FROM decisions WHERE id IN (")
        .append(ids)
        .push(")) AS sums WHERE earlier < ?")
        .bind(PAGE_BYTES)
}

/// How many of `records` fill a page, if they do.
pub(super) fn filled_by(records: &[Record], page: Page) -> Option<usize> {
    let mut bytes = 0;
    let mut counted = (1..).zip(records);
    let last = counted.find(|(count, record)| {
        bytes += record.size;
        *count >= page.limit || bytes >= PAGE_BYTES
    });
    last.map(|(count, _)| count)
}
