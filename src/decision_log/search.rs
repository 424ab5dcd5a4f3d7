//! Finds decisions. Every filter, alone or with the others, reads a range of an index.

use futures_util::Stream;
use jiff::Timestamp;

use super::{
    Filter, Record,
    index::{self, Key},
    table::{PAGE_BYTES, Table},
};
use crate::{
    policy::Decision,
    store::{Id, Page, Result, Session, Span, Sql, Store},
    support::sync::compute,
};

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

    pub(crate) async fn page(&self, filter: &Filter, page: Page) -> Result<Vec<Record>> {
        let session = &mut self.store.read().await?;
        let mut records = match filter.keys() {
            Some(keys) => by_keys(session, &keys, filter, page).await?,
            None => {
                Table::Records.load(session, filter.ids_by_time(Table::Records, page), page).await?
            }
        };
        records.extend(Table::Decisions.load(session, filter.old_ids(page), page).await?);
        // Together they fill the page no later than either would, so no record is passed over.
        records.sort_by(|one, other| page.compare(one.id, other.id));
        records.truncate(filled_by(&records, page).unwrap_or(usize::MAX));
        Ok(self.shown(records).await)
    }

    pub(crate) async fn get(&self, id: Id) -> Result<Option<Record>> {
        let mut session = self.store.read().await?;
        for table in Table::ALL {
            let found = table.load(&mut session, Sql::list([id]), Page::ALL).await?;
            if !found.is_empty() {
                return Ok(self.shown(found).await.pop());
            }
        }
        Ok(None)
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
        filter: Filter,
        page: Page,
    ) -> impl Stream<Item = Result<Vec<Record>>> + Send + use<> {
        let log = self.clone();
        let read = move |page| {
            let log = log.clone();
            async move { log.page(&filter, page).await }
        };
        page.in_parts(read, |record| record.id)
    }

    pub(crate) async fn count_between(
        &self,
        decision: Decision,
        since: Timestamp,
        until: Timestamp,
    ) -> Result<i64> {
        let count = Sql::new("SELECT").join("+", Table::ALL, |sql, table| {
            sql.push("(SELECT COUNT(*) FROM")
                .push(table.name())
                .push("WHERE decision = ? AND id >= ? AND id < ?)")
                .bind(<&str>::from(decision))
                .bind(Id::first_at(since))
                .bind(Id::first_at(until))
        });
        self.store.read().await?.number(count).await
    }

    /// The number of matches, or somewhat more, however long it takes.
    pub(crate) async fn estimate(&self, filter: &Filter) -> Result<u64> {
        let mut session = self.store.read().await?.patient();
        let count = |ids| Sql::new("SELECT COUNT(*) FROM (").append(ids).push(") AS ids");
        let old = session.number(count(filter.old_ids(Page::ALL))).await?.unsigned_abs();
        let new = match filter.keys() {
            Some(keys) => {
                index::find(&mut session, &keys, filter.span(), Page::ALL).await?.len() as u64
            }
            None => {
                let ids = filter.ids_by_time(Table::Records, Page::ALL);
                session.number(count(ids)).await?.unsigned_abs()
            }
        };
        Ok(old + new)
    }
}

/// At least a page of the matches in `records`, if there are as many.
async fn by_keys(
    session: &mut Session,
    keys: &[Key],
    filter: &Filter,
    mut page: Page,
) -> Result<Vec<Record>> {
    // The index may still have many entries of deleted records.
    let first = index::first_record(session).await?;
    let span = Span { start: filter.span().start.max(first), ..filter.span() };
    let mut found = Vec::new();
    while filled_by(&found, page).is_none() {
        let ids = index::find(session, keys, span, page).await?;
        let (Some(last), has_more) = (ids.last().copied(), ids.len() == page.limit) else { break };
        let candidates = Table::Records.load(session, Sql::list(ids), page).await?;
        let stopped_at = filled_by(&candidates, page).and(candidates.last()).map(|last| last.id);
        found.extend(candidates.into_iter().filter(|record| filter.matches(record)));
        page.cursor = stopped_at.or(has_more.then_some(last));
        if page.cursor.is_none() {
            break;
        }
    }
    Ok(found)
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
