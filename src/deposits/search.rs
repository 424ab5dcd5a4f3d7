//! Finds deposits. Every filter reads a range of an index.

use futures_util::Stream;
use jiff::Timestamp;

use super::{
    cursor::Cursor,
    deposit::{Deposit, key_of, ledger_of},
};
use crate::{
    policy::Decision,
    store::{Id, Page, Result, Row, Session, Span, Sql, Store},
    transaction::{Address, Holder, TransactionHash},
};

/// The index has this many bytes of each hash.
pub(super) const HASH_PREFIX: usize = 6;

/// Reads the deposits. A command can have one without a running guard.
#[derive(Clone)]
pub(crate) struct Deposits(Store);

/// Which deposits to find. All of its conditions must hold.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct DepositFilter {
    pub(crate) hash: Option<TransactionHash>,
    pub(crate) from: Option<Holder>,
    pub(crate) to: Option<Address>,
    pub(crate) decision: Option<Decision>,
    /// By the close of their ledger.
    pub(crate) since: Option<Timestamp>,
    /// Exclusive.
    pub(crate) until: Option<Timestamp>,
}

impl Deposits {
    pub(crate) fn new(store: Store) -> Self {
        Self(store)
    }

    /// The last ledger that the watcher has read.
    pub(crate) async fn last_ledger(&self) -> Result<Option<u32>> {
        Ok(Cursor::read(&mut self.0.read().await?).await?.ledger)
    }

    pub(crate) async fn page(&self, filter: &DepositFilter, page: Page) -> Result<Vec<Deposit>> {
        let session = &mut self.0.read().await?;
        let mut span = Span::ALL;
        if let Some(since) = filter.since {
            span.start = first_from(session, since).await?;
        }
        if let Some(until) = filter.until {
            let late =
                Sql::new("SELECT MAX(id) FROM late_deposits WHERE closed_at < ?").bind(until);
            let after_late = Id(session.number(late).await?.saturating_add(1));
            span.end = first_from(session, until).await?.max(after_late);
        }
        session.all(filter.select().paged_within(span, page), Deposit::read).await
    }

    /// Up to `page.limit` deposits, however many that is, in little memory.
    pub(crate) fn pages(
        &self,
        filter: DepositFilter,
        page: Page,
    ) -> impl Stream<Item = Result<Vec<Deposit>>> + Send + use<> {
        let deposits = self.clone();
        let read = move |page| {
            let deposits = deposits.clone();
            async move { deposits.page(&filter, page).await }
        };
        page.in_parts(read, |deposit| deposit.paging_token)
    }

    /// An id begins with a number that has the ledger in its upper half.
    pub(crate) async fn get(&self, id: &str) -> Result<Option<Deposit>> {
        let position = id.split_once('-').and_then(|(position, _)| position.parse().ok());
        let Some(ledger) = position.map(ledger_of) else { return Ok(None) };
        let select = Sql::new("SELECT * FROM deposits WHERE id >= ? AND id <= ?");
        let select = select
            .push("UNION ALL SELECT * FROM deposits")
            .push("WHERE id IN (SELECT id FROM late_deposits WHERE ledger = ?) ORDER BY id DESC")
            .bind(key_of(ledger, 0))
            .bind(key_of(ledger, u32::MAX))
            .bind(ledger);
        let in_ledger = self.0.read().await?.all(select, Deposit::read).await?;
        Ok(in_ledger.into_iter().find(|deposit| deposit.id == id))
    }
}

/// The lowest key that a deposit from `time` on can have. Only late deposits have a higher key and
/// an earlier time.
async fn first_from(session: &mut Session, time: Timestamp) -> Result<Id> {
    let before = Sql::new("SELECT id FROM deposits WHERE closed_at < ?")
        .push("AND NOT EXISTS (SELECT 1 FROM late_deposits WHERE late_deposits.id = deposits.id)")
        .push("ORDER BY closed_at DESC, id DESC LIMIT 1");
    let last = session.all(before.bind(time), Row::first).await?.pop();
    Ok(last.map_or(Span::ALL.start, |Id(last)| Id(last.saturating_add(1))))
}

impl DepositFilter {
    /// Only the narrowest condition may use its index: `|| ''` and `+ 0` keep the planner off the
    /// others.
    fn select(&self) -> Sql {
        let Self { hash, from, to, decision, since, until } = *self;
        let prefix = hash.as_ref().and_then(|hash| hash.0.get(..HASH_PREFIX));
        let select = Sql::new("SELECT * FROM deposits WHERE 1 = 1")
            .maybe("AND substr(hash, 1, 6) = ?", prefix)
            .maybe("AND hash = ?", hash)
            .maybe("AND closed_at + 0 >= ?", since)
            .maybe("AND closed_at + 0 < ?", until);
        let sender = ("AND sender", from.map(|from| from.to_string()));
        let recipient = ("AND recipient", to.map(|to| to.to_string()));
        let is_rare = decision.is_some_and(Decision::has_findings);
        let decision = ("AND decision", decision.map(|decision| decision.to_string()));
        let conditions =
            if is_rare { [sender, decision, recipient] } else { [sender, recipient, decision] };
        let given = conditions.into_iter().filter_map(|(column, value)| Some((column, value?)));
        given.enumerate().fold(select, |select, (place, (column, value))| {
            let is_narrowest = place == 0 && hash.is_none();
            select.push(column).push(if is_narrowest { "= ?" } else { "|| '' = ?" }).bind(value)
        })
    }
}
