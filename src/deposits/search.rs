//! Finds deposits. Every filter reads a range of an index.

use std::sync::Arc;

use futures_util::Stream;
use jiff::Timestamp;

use super::{
    cursor::Cursor,
    deposit::{Deposit, key_of, ledger_of},
};
use crate::{
    policy::Decision,
    store::{Id, MemoKey, Page, Result, Row, Session, Span, Sql, Store},
    transaction::{Address, HashStart, Holder, Payee, ShortAddress},
};

/// The index has this many bytes of each hash.
pub(super) const HASH_PREFIX: usize = 6;

/// Reads the deposits. A command can have one without a running guard.
#[derive(Clone)]
pub(crate) struct Deposits {
    pub(super) store: Store,
}

/// Which deposits to find. All of its conditions must hold.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct DepositFilter {
    pub(crate) hash: Option<HashStart>,
    pub(crate) from: Option<Holder>,
    pub(crate) to: Option<Address>,
    pub(crate) memo: Option<MemoKey>,
    pub(crate) decision: Option<Decision>,
    /// By the close of their ledger.
    pub(crate) since: Option<Timestamp>,
    /// Exclusive.
    pub(crate) until: Option<Timestamp>,
}

impl Deposits {
    pub(crate) fn new(store: Store) -> Self {
        Self { store }
    }

    /// The last ledger that the watcher has read.
    pub(crate) async fn last_ledger(&self) -> Result<Option<u32>> {
        Ok(Cursor::read(&mut self.store.read().await?).await?.ledger)
    }

    async fn page(&self, filter: &DepositFilter, page: Page) -> Result<Vec<Deposit>> {
        let session = &mut self.store.read().await?;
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

    /// The deposits that any of `filters` finds.
    pub(crate) async fn page_of_any(
        &self,
        filters: &[DepositFilter],
        page: Page,
    ) -> Result<Vec<Deposit>> {
        let mut found = Vec::new();
        for filter in filters {
            found.extend(self.page(filter, page).await?);
            found.sort_by(|one, other| page.compare(one.paging_token, other.paging_token));
            found.dedup_by_key(|deposit| deposit.paging_token);
            found.truncate(page.limit);
        }
        Ok(found)
    }

    /// As `page_of_any`, for any `page.limit`, in little memory.
    pub(crate) fn pages(
        &self,
        filters: Arc<[DepositFilter]>,
        page: Page,
    ) -> impl Stream<Item = Result<Vec<Deposit>>> + Send + use<> {
        let deposits = self.clone();
        let read = move |page| {
            let deposits = deposits.clone();
            let filters = Arc::clone(&filters);
            async move { deposits.page_of_any(&filters, page).await }
        };
        page.in_parts(read, |deposit| deposit.paging_token)
    }

    /// Some of the senders and recipients that have these ends, `most` of each at most.
    pub(crate) async fn parties_like(
        &self,
        short: &ShortAddress,
        most: usize,
    ) -> Result<Vec<Address>> {
        let session = &mut self.store.read().await?;
        let mut found = Vec::new();
        for column in ["sender", "recipient"] {
            let [mut after, last] = short.bounds();
            for _ in 0..most {
                let select = Sql::new("SELECT party FROM (SELECT")
                    .push(column)
                    .push("AS party FROM deposits) AS parties")
                    .push("WHERE party > ? AND party <= ? AND party LIKE ? ORDER BY party LIMIT 1")
                    .bind(after)
                    .bind(last.as_str())
                    .bind(short.pattern());
                let next = session.all(select, |row| row.parse::<Address>("party")).await?.pop();
                let Some(address) = next else { break };
                after = address.to_string();
                found.push(address);
            }
        }
        Ok(found)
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
        let in_ledger = self.store.read().await?.all(select, Deposit::read).await?;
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
    /// For `to`, or for its one customer if it is muxed. `None` if `memo` is another customer's.
    pub(crate) fn of_customer(to: Option<Payee>, memo: Option<&str>) -> Option<Self> {
        let memo = memo.map(MemoKey::of);
        let muxed = to.and_then(|to| to.muxed_id).map(|id| MemoKey::of(&id.to_string()));
        let agree = memo.zip(muxed).is_none_or(|(memo, muxed)| memo == muxed);
        agree.then(|| Self { to: to.map(|to| to.address), memo: memo.or(muxed), ..Self::default() })
    }

    /// What both find. `None` if they ask for different things in one field.
    pub(crate) fn and(self, other: Self) -> Option<Self> {
        fn both<T: PartialEq>(one: Option<T>, other: Option<T>) -> Option<Option<T>> {
            (one.is_none() || other.is_none() || one == other).then(|| one.or(other))
        }
        Some(Self {
            hash: both(self.hash, other.hash)?,
            from: both(self.from, other.from)?,
            to: both(self.to, other.to)?,
            memo: both(self.memo, other.memo)?,
            decision: both(self.decision, other.decision)?,
            since: self.since.max(other.since),
            until: self.until.into_iter().chain(other.until).min(),
        })
    }

    /// Only the narrowest condition may use its index: `|| ''` and `+ 0` keep the planner off the
    /// others.
    fn select(&self) -> Sql {
        let Self { hash, from, to, memo, decision, since, until } = *self;
        let by_hash = hash.map(|HashStart { first, last }| {
            Sql::new("AND substr(hash, 1, 6) BETWEEN ? AND ? AND hash BETWEEN ? AND ?")
                .bind(first.0.get(..HASH_PREFIX))
                .bind(last.0.get(..HASH_PREFIX))
                .bind(first)
                .bind(last)
        });
        let select = Sql::new("SELECT * FROM deposits WHERE 1 = 1")
            .append(by_hash.unwrap_or_default())
            .maybe(
                "AND id IN (SELECT deposit FROM deposit_memos WHERE memo = ?)",
                memo.as_ref().map(MemoKey::bytes),
            )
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
            let is_narrowest = place == 0 && hash.is_none() && memo.is_none();
            select.push(column).push(if is_narrowest { "= ?" } else { "|| '' = ?" }).bind(value)
        })
    }
}
