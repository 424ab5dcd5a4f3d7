//! Finds decisions. Every filter, alone or with the others, reads a range of an index.

use futures_util::{Stream, stream};
use jiff::Timestamp;

use super::Record;
use crate::{
    directory::Order,
    policy::Decision,
    store::{Id, Page, Result, Sql, Store},
    transaction::{Address, TransactionHash},
};

const STREAM_PAGE: usize = 200;

/// A page ends early past this size: one record can name thousands of parties.
const PAGE_BYTES: usize = 4 << 20;

/// Which decisions to find. All of its conditions must hold.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Filter {
    /// Of the transaction, or of its fee bump.
    pub(crate) hash: Option<TransactionHash>,
    pub(crate) address: Option<Address>,
    pub(crate) decision: Option<Decision>,
    pub(crate) since: Option<Timestamp>,
    /// Exclusive.
    pub(crate) until: Option<Timestamp>,
}

/// Reads the decision log. A command can have one without a running guard.
#[derive(Clone)]
pub(crate) struct Records {
    pub(super) store: Store,
}

impl Records {
    pub(crate) fn new(store: Store) -> Self {
        Self { store }
    }

    pub(crate) async fn page(&self, filter: &Filter, page: Page) -> Result<Vec<Record>> {
        let select = Sql::new("SELECT * FROM decisions WHERE id IN (SELECT id FROM (SELECT id,")
            .push("SUM(LENGTH(details)) OVER (ORDER BY id")
            .push(if page.order == Order::Desc { "DESC" } else { "" })
            .push(") - LENGTH(details) AS earlier FROM decisions WHERE id IN (");
        let select =
            push_ids(select, filter, page).push(")) AS sizes WHERE earlier < ?)").bind(PAGE_BYTES);
        self.store.read().await?.all(select.ordered(page), Record::read).await
    }

    pub(crate) async fn get(&self, id: Id) -> Result<Option<Record>> {
        let select = Sql::new("SELECT * FROM decisions WHERE id = ?").bind(id);
        Ok(self.store.read().await?.all(select, Record::read).await?.pop())
    }

    /// Up to `page.limit` records, however many that is, in little memory.
    pub(crate) fn pages(
        &self,
        filter: Filter,
        page: Page,
    ) -> impl Stream<Item = Result<Vec<Record>>> + Send + use<> {
        stream::try_unfold((self.clone(), page), move |(log, left)| async move {
            let page = Page { limit: left.limit.min(STREAM_PAGE), ..left };
            let records = log.page(&filter, page).await?;
            let Some(last) = records.last() else { return Ok(None) };
            let left = Page { cursor: Some(last.id), limit: left.limit - records.len(), ..left };
            Result::Ok(Some((records, (log, left))))
        })
    }

    pub(crate) async fn count_between(
        &self,
        decision: Decision,
        since: Timestamp,
        until: Timestamp,
    ) -> Result<i64> {
        let count =
            Sql::new("SELECT COUNT(*) FROM decisions WHERE decision = ? AND id >= ? AND id < ?");
        let count =
            count.bind(<&str>::from(decision)).bind(Id::first_at(since)).bind(Id::first_at(until));
        self.store.read().await?.number(count).await
    }

    /// However long it takes.
    pub(crate) async fn count(&self, filter: &Filter) -> Result<u64> {
        let count =
            push_ids(Sql::new("SELECT COUNT(*) FROM ("), filter, Page::ALL).push(") AS ids");
        Ok(self.store.read().await?.patient().await?.number(count).await?.unsigned_abs())
    }
}

/// Selects the ids of a page, and perhaps some more.
fn push_ids(sql: Sql, filter: &Filter, page: Page) -> Sql {
    let decision = filter.decision.map(<&str>::from);
    let address = filter.address.map(|address| address.to_string());
    let span = [filter.since, filter.until].map(|time| time.map(Id::first_at));
    match (filter.hash, address) {
        // A hash has few records. `|| ''` and `+ 0` keep the planner off the other indexes.
        (Some(hash), address) => sql
            .push("SELECT id FROM (SELECT id, decision FROM decisions WHERE inner_hash = ?")
            .push("UNION SELECT id, decision FROM decisions WHERE outer_hash = ?) AS d")
            .push("WHERE 1 = 1")
            .bind(hash.to_string())
            .bind(hash.to_string())
            .maybe("AND decision || '' = ?", decision)
            .maybe(
                "AND EXISTS (SELECT 1 FROM parties AS p \
                     WHERE p.address = ? AND p.decision = d.decision AND p.id = d.id)",
                address,
            )
            .within(span, page, ["AND id + 0 >= ?", "AND id + 0 < ?"]),
        // An address's index is by decision first, so each decision is a range of its own.
        (None, Some(address)) => {
            let is_wanted = |one: &Decision| filter.decision.is_none_or(|only| only == *one);
            sql.join("UNION ALL", Decision::ALL.into_iter().filter(is_wanted), |sql, decision| {
                sql.push("SELECT id FROM (SELECT id FROM parties")
                    .push("WHERE address = ? AND decision = ?")
                    .bind(address.as_str())
                    .bind(<&str>::from(decision))
                    .paged_within(span, page)
                    .push(") AS p")
            })
        }
        (None, None) => sql
            .push("SELECT id FROM decisions WHERE 1 = 1")
            .maybe("AND decision = ?", decision)
            .paged_within(span, page),
    }
}
