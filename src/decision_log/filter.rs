//! Which decisions a search wants, and how each table's indexes find them.

use jiff::Timestamp;

use super::{Record, index::Key, table::Table};
use crate::{
    policy::Decision,
    store::{Id, Page, Span, Sql},
    transaction::{Address, TransactionHash},
};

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

impl Filter {
    pub(crate) fn from_time(since: Timestamp) -> Self {
        Self { since: Some(since), ..Self::default() }
    }

    pub(super) fn span(&self) -> Span {
        Span {
            start: self.since.map_or(Span::ALL.start, Id::first_at),
            end: self.until.map_or(Span::ALL.end, Id::first_at),
        }
    }

    /// What to look for in the index of `records`. `None` if that is of no help.
    pub(super) fn keys(&self) -> Option<Vec<Key>> {
        let key = |decision: Decision| match self.hash {
            Some(hash) => Some(Key::of_hash(hash, decision.stops_transaction())),
            None => Some(Key::of_address(&self.address?, decision)),
        };
        let mut keys: Vec<_> = self.decisions().map(key).collect::<Option<_>>()?;
        keys.dedup();
        Some(keys)
    }

    pub(crate) fn matches(&self, record: &Record) -> bool {
        self.span().contains(record.id)
            && self.decision.is_none_or(|decision| decision == record.decision)
            && self.hash.is_none_or(|hash| [record.hash, record.inner_hash].contains(&hash))
            && self.address.is_none_or(|address| record.names(address))
    }

    /// Selects the ids of a page by time and decision alone.
    pub(super) fn ids_by_time(&self, table: Table, page: Page) -> Sql {
        Sql::new("SELECT id FROM")
            .push(table.name())
            .push("WHERE 1 = 1")
            .maybe("AND decision = ?", self.decision.map(<&str>::from))
            .paged_within(self.span(), page)
    }

    /// Selects the ids of a page of `decisions`, and perhaps some more.
    pub(super) fn old_ids(&self, page: Page) -> Sql {
        match (self.hash, self.address.map(|address| address.to_string())) {
            // A hash has few records. `|| ''` and `+ 0` keep the planner off the other indexes.
            (Some(hash), address) => {
                Sql::new("SELECT id FROM (SELECT id, decision FROM decisions WHERE inner_hash = ?")
                    .push("UNION SELECT id, decision FROM decisions WHERE outer_hash = ?) AS d")
                    .push("WHERE 1 = 1")
                    .bind(hash.to_string())
                    .bind(hash.to_string())
                    .maybe("AND decision || '' = ?", self.decision.map(<&str>::from))
                    .maybe(
                        "AND EXISTS (SELECT 1 FROM parties AS p \
                             WHERE p.address = ? AND p.decision = d.decision AND p.id = d.id)",
                        address,
                    )
                    .within(page.narrow(self.span()), ["AND id + 0 >= ?", "AND id + 0 < ?"])
            }
            // An address's index is by decision first, so each decision is a range of its own.
            (None, Some(address)) => {
                Sql::default().join("UNION ALL", self.decisions(), |sql, decision| {
                    sql.push("SELECT id FROM (SELECT id FROM parties")
                        .push("WHERE address = ? AND decision = ?")
                        .bind(address.as_str())
                        .bind(<&str>::from(decision))
                        .paged_within(self.span(), page)
                        .push(") AS p")
                })
            }
            (None, None) => self.ids_by_time(Table::Decisions, page),
        }
    }

    pub(super) fn decisions(&self) -> impl Iterator<Item = Decision> {
        Decision::ALL.into_iter().filter(|one| self.decision.is_none_or(|only| only == *one))
    }
}
